"""Protection levels for one set of ranges: of an epoch, or of each in a block."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, dots
from monitor.integrity import separation
from monitor.integrity.hypotheses import hypotheses
from monitor.integrity.separation import Separator
from monitor.position.model import LinearModel
from monitor.position.solver import UNSOLVABLE_VARIANCE_M2
from monitor.settings import IntegritySettings

_LEAST_DETECTION_M = 1e-3


class Bound(NamedTuple):
    levels_m: Floats
    """Horizontal and vertical; NaN if the risk cannot be held to its budget."""
    ratio: Floats
    """Of each hypothesis, its separation over its threshold."""
    prior: Floats
    sets: Mask
    thresholds_m: Floats
    unmonitored: Floats

    def detected(self, kept: Mask) -> Mask | None:
        """Of one epoch: if a separation is too large, the ranges that its hypothesis keeps."""
        worst = int(self.ratio.argmax())
        if self.ratio[worst] <= 1:
            return None
        if worst < len(kept):
            return np.asarray(kept & (np.arange(len(kept)) != worst))
        return self.sets[worst - len(kept), :]


def bound(
    model: LinearModel,
    kept: Mask,
    separator: Separator,
    settings: IntegritySettings,
    fault_seen: Mask,
    rivals: Mask | None = None,
) -> Bound:
    """Only a single epoch can have `rivals`."""
    threats = hypotheses(model, kept, settings, fault_seen)
    modes = separation.stack(separator.without_each(), separator.keeping(threats.sets))
    thresholds_m = separation.thresholds_m(modes, threats.prior, threats.pairs, settings)

    solvable = modes.sigma_m.max(axis=-2) ** 2 < UNSOLVABLE_VARIANCE_M2
    monitored = threats.prior * solvable
    ratio = (np.abs(modes.shift_m) / (thresholds_m + _LEAST_DETECTION_M)).max(axis=-2)
    ratio *= monitored > 0
    unmonitored = threats.unmonitored + dots(threats.prior, ~solvable * 1.0)
    holds = unmonitored <= 0.9 * (settings.horizontal_risk + settings.vertical_risk)
    holds &= ratio.max(axis=-1) <= 1
    if not holds.any():
        unknown_m = np.full((*holds.shape, 2), np.nan)
        return Bound(unknown_m, ratio, monitored, threats.sets, thresholds_m, unmonitored)

    # With no fault the error may go either way, hence the 2.
    sound = separator.all_in_view()
    prior = [np.full((*holds.shape, 1), 2.0), monitored]
    offset_m = [sound.bias_m, thresholds_m + modes.bias_m]
    sigma_m = [sound.sigma_m, modes.sigma_m]
    if rivals is not None and len(rivals):
        # If a rival is the truth, its solution is the sound one, and ours is off by the shift.
        other = separator.keeping(rivals)
        prior.append(np.where(rivals.sum(axis=1) < kept.sum(), settings.further_fault_prior, 1.0))
        offset_m.append(np.abs(other.shift_m) + other.bias_m)
        sigma_m.append(other.sigma_m)
    levels_m = separation.protection_levels_m(
        np.concatenate(prior, axis=-1),
        np.concatenate(offset_m, axis=-1),
        np.concatenate(sigma_m, axis=-1),
        unmonitored * holds,
        settings,
    )
    holds &= levels_m.max(axis=-1) < UNSOLVABLE_VARIANCE_M2**0.5
    levels_m = np.where(holds[..., None], levels_m, np.nan)
    return Bound(levels_m, ratio, monitored, threats.sets, thresholds_m, unmonitored)
