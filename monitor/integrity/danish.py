"""The Danish method, from a start that several faults cannot pull."""

import numpy as np

from monitor.gnss.arrays import MAD_TO_SIGMA, Floats, Mask, median
from monitor.integrity import subsets
from monitor.integrity.consistency import Trial, normalised_residuals, trial
from monitor.position.model import CLOCKS, LinearModel
from monitor.position.solver import fit, fit_many, freedom, freedoms, has_no_clock

THRESHOLD = 3.0
SOUND_SIGMAS = 4.0
"""A range that was dropped comes back if it lies this close to the others' solution."""

_STARTS = 100
_MOST_ITERATIONS = 20
_COLLAPSED = 0.1


def propose(model: LinearModel, everyone: Trial, false_alarm_rate: float) -> Trial:
    """The ranges to keep. If no set passes the test, those that are not gross outliers."""
    if everyone.passes or everyone.freedom < 2:
        return everyone
    among = everyone.kept
    start_m = consensus_residuals_m(model, among)
    proposed = trial(model, reweight(model, among, start_m, scale=1.0), false_alarm_rate)
    for _ in range(2):  # Faults too small to stand out can still fail the test together.
        if proposed.passes or proposed.freedom < 2:
            break
        worst = np.abs(normalised_residuals(model, proposed) * proposed.kept).argmax()
        proposed = trial(model, _flipped(proposed.kept, worst), false_alarm_rate)
    if proposed.passes and proposed.freedom >= 0:
        proposed = _restore(model, among, proposed, false_alarm_rate)
        if proposed.freedom >= 1:
            tidied = without_remnants(model, proposed.kept)
            return proposed if tidied is proposed.kept else trial(model, tidied, false_alarm_rate)
    # Far from the true position the model itself is bent, so judge by the residuals' own spread.
    scale = MAD_TO_SIGMA * median(np.abs(start_m / np.sqrt(model.variance_m2))[among])
    lenient = trial(model, reweight(model, among, start_m, max(scale, 1.0)), false_alarm_rate)
    return lenient if lenient.freedom >= 1 else everyone


def without_remnants(model: LinearModel, kept: Mask) -> Mask:
    """Drop the last one or two of a system that is mostly faulty: they may agree by chance."""
    if kept.all():
        return kept
    left, gone = (np.bincount(model.clock[rows], minlength=CLOCKS) for rows in (kept, ~kept))
    remnant = kept & (((left == 1) & (gone > 0)) | ((left == 2) & (gone > 2)))[model.clock]
    return kept & ~remnant if remnant.any() and freedom(model, kept & ~remnant) >= 1 else kept


def consensus_residuals_m(model: LinearModel, among: Mask) -> Floats:
    """The residuals of the solution that the most ranges agree with."""
    weight, spare = among / model.variance_m2, freedom(model, among)
    starts = np.concatenate(
        [subsets.elemental(model, among, _STARTS), subsets.without_each_system(model, among)]
    )
    starts = starts[freedoms(model, starts) >= 0]
    rough_m = fit_many(model, starts * weight).residual_m
    # A bare fit is noisy. Refit each on the better half of the ranges that it did not need.
    trusted = int(among.sum()) - spare + max(spare // 2, 1)
    best = subsets.smallest(np.where(among, rough_m**2 * weight, np.inf), trusted)
    residual_m = np.concatenate([fit_many(model, best * weight).residual_m, rough_m])
    squares = residual_m**2 * weight
    loss = np.minimum(squares, SOUND_SIGMAS**2).sum(axis=1)
    agreeing = freedoms(model, among & (squares < SOUND_SIGMAS**2))
    if agreeing[loss.argmin()] < max(spare // 4, 1):
        # Nothing agrees at the expected noise: fall back on least trimmed squares.
        loss = np.sort(squares[:, among], axis=1)[:, :trusted].sum(axis=1)
    chosen_m: Floats = residual_m[loss.argmin()]
    return chosen_m


def reweight(model: LinearModel, among: Mask, residual_m: Floats, scale: float) -> Mask:
    """Run the weights to convergence, and keep the ranges whose weight has not collapsed."""
    limit_m = THRESHOLD * scale * np.sqrt(model.variance_m2)
    factor = among.astype(float)
    for _ in range(_MOST_ITERATIONS):
        excess = np.abs(residual_m) / limit_m
        factor *= np.where(excess > 1, np.exp(-np.minimum(excess, 100.0)), 1.0)
        if not ((excess > 1) & (factor > 1e-3)).any():
            break
        residual_m = fit(model, factor / model.variance_m2).residual_m
    return factor > _COLLAPSED


def _restore(model: LinearModel, among: Mask, proposed: Trial, false_alarm_rate: float) -> Trial:
    """Take back, best first, the ranges that were dropped without need."""
    while (dropped := among & ~proposed.kept).sum() > 1:
        sigmas = np.where(dropped, np.abs(normalised_residuals(model, proposed)), np.inf)
        # A range whose system is gone would pass any test, as it brings its own clock.
        sigmas[has_no_clock(model, proposed.kept)] = np.inf
        if sigmas.min() > SOUND_SIGMAS:
            break
        larger = trial(model, _flipped(proposed.kept, sigmas.argmin()), false_alarm_rate)
        if not larger.passes:
            break
        proposed = larger
    return proposed


def _flipped(kept: Mask, row: np.intp) -> Mask:
    kept = kept.copy()
    kept[row] = ~kept[row]
    return kept
