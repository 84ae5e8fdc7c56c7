"""Protection levels for one set of ranges."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.integrity import separation
from monitor.integrity.hypotheses import hypotheses
from monitor.integrity.separation import Separator
from monitor.position.model import LinearModel
from monitor.position.solver import UNSOLVABLE_VARIANCE_M2
from monitor.settings import IntegritySettings

_LEAST_DETECTION_M = 1e-3


class Bound(NamedTuple):
    levels_m: tuple[float, float] | None
    """Horizontal and vertical; None if the risk cannot be held to its budget."""
    detected: Mask | None
    """If a separation is beyond its threshold, the ranges that the worst hypothesis keeps."""
    thresholds_m: Floats
    unmonitored: float


def bound(
    model: LinearModel,
    kept: Mask,
    separator: Separator,
    rivals: Mask | None,
    settings: IntegritySettings,
) -> Bound:
    """`rivals` is None when no fault has been seen."""
    threats = hypotheses(model, kept, settings, fault_seen=rivals is not None)
    modes = separator.without_one(threats.singles)
    if len(threats.sets):
        modes = separation.stack(modes, separator.keeping(threats.sets))
    thresholds_m = separation.thresholds_m(modes, threats.pairs, settings)

    solvable = (modes.sigma_m**2).max(axis=1) < UNSOLVABLE_VARIANCE_M2
    ratio = (np.abs(modes.shift_m) / (thresholds_m + _LEAST_DETECTION_M)).max(axis=1) * solvable
    unmonitored = threats.unmonitored + float(threats.prior @ ~solvable)
    if ratio.max() > 1:
        worst = int(ratio.argmax()) - len(threats.singles)
        alone = kept & (np.arange(len(kept)) != threats.singles[worst]) if worst < 0 else None
        return Bound(
            None, threats.sets[worst] if alone is None else alone, thresholds_m, unmonitored
        )
    if unmonitored > 0.9 * (settings.horizontal_risk + settings.vertical_risk):
        return Bound(None, None, thresholds_m, unmonitored)

    # With no fault the error may go either way, hence the 2.
    sound = separator.all_in_view()
    prior = [np.array([2.0]), threats.prior[solvable]]
    offset_m = [sound.bias_m, (thresholds_m + modes.bias_m)[solvable]]
    sigma_m = [sound.sigma_m, modes.sigma_m[solvable]]
    if rivals is not None and len(rivals):
        # If a rival is the truth, its solution is the sound one, and ours is off by the shift.
        other = separator.keeping(rivals)
        prior.append(np.where(rivals.sum(axis=1) < kept.sum(), settings.further_fault_prior, 1.0))
        offset_m.append(np.abs(other.shift_m) + other.bias_m)
        sigma_m.append(other.sigma_m)
    levels_m = separation.protection_levels_m(
        np.concatenate(prior),
        np.concatenate(offset_m),
        np.concatenate(sigma_m),
        unmonitored,
        settings,
    )
    bounded = max(levels_m) ** 2 < UNSOLVABLE_VARIANCE_M2
    return Bound(levels_m if bounded else None, None, thresholds_m, unmonitored)
