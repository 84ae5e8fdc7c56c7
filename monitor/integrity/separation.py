"""Solution separation: the position under each fault hypothesis, and the bound that follows.

The notation is that of the ARAIM algorithm description of the EU-US Working Group C.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask
from monitor.gnss.statistics import normal_quantile, normal_quantiles, normal_tail
from monitor.position.model import LinearModel
from monitor.position.solver import Fit, fit, fit_many
from monitor.settings import IntegritySettings

_TOLERANCE_M = 1e-3
_PAIRS_SHARE = 0.1


class Solutions(NamedTuple):
    """A row a hypothesis, a column an axis."""

    shift_m: Floats
    """From the solution of all the ranges in use."""
    sigma_m: Floats
    bias_m: Floats
    shift_sigma_m: Floats
    """Of the shift when there is no fault."""


class Separator:
    """The solutions that leave out some of the ranges in use."""

    def __init__(self, model: LinearModel, kept: Mask) -> None:
        self._model, self._bias_m, self._bound_weight = model, model.bias_m, 1 / model.bound_m2
        self._weight = kept * self._bound_weight
        self.fit: Fit = fit(model, self._weight)
        gain = (self.fit.covariance_m2 @ model.design.T) * self._weight
        self._gain = gain[:3]
        self._variance_m2 = self.fit.covariance_m2.diagonal()[:3]
        # W - W H S: how the weighted residuals answer to each range.
        self._response = self._weight[:, None] * (np.eye(len(kept)) - model.design @ gain)

    def all_in_view(self) -> Solutions:
        zero = np.zeros((1, 3))
        bias_m = np.abs(self._gain) @ self._bias_m
        return Solutions(zero, np.sqrt(np.abs(self._variance_m2))[None], bias_m[None], zero)

    def accuracy_sigma_m(self) -> Floats:
        return np.sqrt(self._gain**2 @ self._model.variance_m2)

    def without_one(self, rows: Ints) -> Solutions:
        """Rank-one updates. A range that nothing checks gives a huge sigma, unless it is a
        system's last, which moves only its own clock."""
        pivot = np.maximum(self._response[rows, rows], 1e-12 * self._weight[rows])
        gain = self._gain.T[rows]
        lever = gain / pivot[:, None]
        return self._solutions(
            -lever[:, :, None] * self._response[rows, None, :], self._variance_m2 + lever * gain
        )

    def keeping(self, kept: Mask) -> Solutions:
        """Any sets of ranges, also ones that are not in use."""
        weights = kept * self._bound_weight
        covariance = fit_many(self._model, weights).covariance_m2
        gain = (covariance[:, :3] @ self._model.design.T) * weights[:, None, :]
        return self._solutions(gain - self._gain, np.abs(covariance.diagonal(0, 1, 2)[:, :3]))

    def _solutions(self, gain_change: Floats, variance_m2: Floats) -> Solutions:
        return Solutions(
            gain_change @ self._model.misfit_m,
            np.sqrt(np.abs(variance_m2)),
            np.abs(self._gain + gain_change) @ self._bias_m,
            np.sqrt(gain_change**2 @ self._model.variance_m2),
        )


def stack(*parts: Solutions) -> Solutions:
    return Solutions(*map(np.concatenate, zip(*parts, strict=True)))


def thresholds_m(modes: Solutions, pairs: int, settings: IntegritySettings) -> Floats:
    """The last `pairs` hypotheses are of two faults. Being many and unlikely, they get a small
    share of the false alarms, which keeps the thresholds of the likely ones low."""

    def factors(share: float, count: int) -> list[float]:
        horizontal = normal_quantile(share * settings.horizontal_false_alarm_rate / (4 * count))
        return [
            horizontal,
            horizontal,
            normal_quantile(share * settings.vertical_false_alarm_rate / (2 * count)),
        ]

    likely = len(modes.shift_m) - pairs
    found_m = modes.shift_sigma_m * factors(1 - _PAIRS_SHARE * bool(pairs), likely)
    if pairs:
        found_m[likely:] = modes.shift_sigma_m[likely:] * factors(_PAIRS_SHARE, pairs)
    return found_m


def protection_levels_m(
    prior: Floats,
    offset_m: Floats,
    sigma_m: Floats,
    unmonitored: float,
    settings: IntegritySettings,
) -> tuple[float, float]:
    """Solve sum(prior * Q((level - offset) / sigma)) = risk on each axis: HPL and VPL."""
    horizontal, vertical = settings.horizontal_risk, settings.vertical_risk
    share = 1 - unmonitored / (horizontal + vertical)
    risk = share * np.array([horizontal / 2, horizontal / 2, vertical])
    # No hypothesis may use up the risk alone, and the level is safe if each takes an equal share.
    alone = risk / prior[:, None]
    low_m = ((offset_m + sigma_m * normal_quantiles(alone)) * (alone < 1)).max(axis=0)
    high_m = (offset_m + sigma_m * normal_quantiles(alone / len(prior))).max(axis=0)
    level_m = low_m
    for _ in range(40):
        z = (level_m - offset_m) / sigma_m
        total = prior @ normal_tail(z)
        slope = prior @ (np.exp(-0.5 * z * z) / sigma_m) / math.sqrt(math.tau)
        step_m = np.log(total / risk) * total / np.maximum(slope, 1e-200)
        if np.abs(step_m).max() < 10 * _TOLERANCE_M:
            high_m = level_m + step_m + _TOLERANCE_M
            break
        low_m, high_m = np.where(step_m > 0, [level_m, high_m], [low_m, level_m])
        level_m = level_m + step_m
        level_m = np.where((low_m <= level_m) & (level_m <= high_m), level_m, (low_m + high_m) / 2)
    east_m, north_m, up_m = high_m.tolist()
    return math.hypot(east_m, north_m), up_m
