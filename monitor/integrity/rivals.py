"""Other explanations of a fault.

That the test passes after an exclusion does not show that the right ranges went. A rival keeps at
least one of the dropped ranges, drops at most one range more, and passes the test too.
"""

import math

import numpy as np

from monitor.gnss.arrays import Mask
from monitor.gnss.statistics import chi_square_quantile
from monitor.integrity import subsets
from monitor.integrity.consistency import Trial, normalised_residuals, passing
from monitor.integrity.quarantine import CLEAN_SIGMAS
from monitor.position.model import LinearModel
from monitor.position.solver import fit_many, freedom, has_no_clock

_MOST_SETS = 1200


def blamed(model: LinearModel, tried: Trial, convicted: Mask) -> Mask:
    """The exclusions that a rival could undo."""
    # A range that is out only to serve its spell fits, and so explains nothing.
    misfits = np.abs(normalised_residuals(model, tried)) > CLEAN_SIGMAS
    return np.asarray(~tried.kept & ~convicted & (misfits | has_no_clock(model, tried.kept)))


def rivals(model: LinearModel, kept: Mask, dropped: Mask, false_alarm_rate: float) -> Mask:
    """The ranges that each rival keeps."""
    among, size = kept | dropped, int(dropped.sum())
    count = int(among.sum())
    if not size:
        return np.zeros((0, len(kept)), bool)
    if math.comb(count, size) + math.comb(count, size + 1) <= _MOST_SETS:
        left_out = np.concatenate([subsets.all_choices(count, size + more) for more in (0, 1)])
        sets = subsets.spread(~left_out, among)
    else:
        sets = _exchanges(model, kept, dropped, false_alarm_rate)
    sets = np.concatenate([sets, subsets.without_each_system(model, among)])
    # Keeping a dropped range as its system's only one explains nothing: its clock absorbs it.
    company = (sets @ model.design[:, 3:])[:, model.clock] > 1
    sets = sets[(sets & dropped & company).any(axis=1)]
    return sets[passing(model, sets, false_alarm_rate)] if len(sets) else sets


def _exchanges(model: LinearModel, kept: Mask, dropped: Mask, false_alarm_rate: float) -> Mask:
    """Sets that take back one dropped range, drop one or two others, and may pass the test.

    With this many satellites, a rival that needs more exchanges is too unlikely to fit.
    """
    (rows,) = dropped.nonzero()
    bases = kept | (np.arange(len(kept)) == rows[:, None])
    weights = bases / model.variance_m2
    solved = fit_many(model, weights)
    threshold = chi_square_quantile(false_alarm_rate, freedom(model, kept))
    found = []
    for base, weight, covariance, residual_m in zip(bases, weights, *solved[1:], strict=True):
        # What leaving out ranges i and j takes off the statistic, as a rank-two update.
        weighted = model.design * weight[:, None]
        response = np.diag(weight) - weighted @ covariance @ weighted.T
        pull, own = weight * residual_m, response.diagonal() + 1e-12
        left = pull - response * (pull / own)[:, None]
        left_own = np.maximum(own - response**2 / own[:, None], 1e-12)
        relief = (pull**2 / own)[:, None] + left**2 / left_own * ~np.eye(len(own), dtype=bool)
        fits = (pull @ residual_m - relief <= threshold) & kept & kept[:, None]
        first, second = np.triu(fits).nonzero()
        sets = np.tile(base, (len(first), 1))
        sets[np.arange(len(first)), first] = sets[np.arange(len(first)), second] = False
        found.append(sets)
    return np.concatenate(found)
