"""Solution separation: the position under each fault hypothesis, and the bound that follows.

The notation is that of the ARAIM algorithm description of the EU-US Working Group C.
Everything here serves one epoch, or with a leading axis a block.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, counts, dots, times
from monitor.gnss.statistics import normal_quantile, normal_quantiles, normal_tail
from monitor.position.model import LinearModel
from monitor.position.solver import Fit, covariances_m2, fit
from monitor.settings import IntegritySettings

_TOLERANCE_M = 1e-3
_PAIRS_SHARE = 0.1


class Solutions(NamedTuple):
    """A row an axis, a column a hypothesis."""

    shift_m: Floats
    """From the solution of all the ranges in use."""
    sigma_m: Floats
    bias_m: Floats
    shift_sigma_m: Floats
    """Of the shift when there is no fault."""


class Separator:
    """The solutions that leave out some of the ranges in use."""

    def __init__(self, model: LinearModel, kept: Mask) -> None:
        self._model, self._weight = model, kept / model.bound_m2
        self.fit: Fit = fit(model, self._weight)
        self._variance_m2 = self.fit.covariance_m2.diagonal(0, -2, -1)[..., :3, None]

    @cached_property
    def _whole_gain(self) -> Floats:
        return self.fit.covariance_m2 @ (self._model.design * self._weight[..., None]).mT

    @property
    def _gain(self) -> Floats:
        return self._whole_gain[..., :3, :]

    def all_in_view(self) -> Solutions:
        bias_m = np.abs(self._gain) @ self._model.bias_m[..., None]
        return Solutions(0 * bias_m, np.sqrt(np.abs(self._variance_m2)), bias_m, 0 * bias_m)

    def without_each(self) -> Solutions:
        """Rank-one updates. A range that nothing checks gives a huge sigma, unless it is a
        system's last, which moves only its own clock."""
        model, gain = self._model, self._gain
        # I - H S: how each residual answers to each range.
        response = np.eye(gain.shape[-1]) - model.design @ self._whole_gain
        lever = gain / np.maximum(response.diagonal(0, -2, -1), 1e-12)[..., None, :]
        # By far the largest array, and seven digits are plenty for a bias.
        gains = _single(lever)[..., None] * _single(response)[..., None, :, :]
        gains -= _single(gain)[..., None, :]
        return Solutions(
            -lever * self.fit.residual_m[..., None, :],
            np.sqrt(np.abs(self._variance_m2 + lever * gain * model.bound_m2[..., None, :])),
            times(np.abs(gains, out=gains), _single(model.bias_m)[..., None, :]).astype(float),
            np.abs(lever) * np.sqrt(times(response**2, model.variance_m2))[..., None, :],
        )

    def keeping(self, kept: Mask) -> Solutions:
        """Any sets of ranges, also ones that are not in use."""
        model = self._model
        weights = kept / model.bound_m2[..., None, :]
        covariance_m2 = covariances_m2(model, weights)
        rows = np.ascontiguousarray(covariance_m2[..., :3, :].swapaxes(-3, -2))
        gains = (rows @ model.design.mT[..., None, :, :]) * weights[..., None, :, :]
        change = gains - self._gain[..., None, :]
        return Solutions(
            times(change, model.misfit_m[..., None, :]),
            np.sqrt(np.abs(covariance_m2.diagonal(0, -2, -1)[..., :3].mT)),
            times(np.abs(gains), model.bias_m[..., None, :]),
            np.sqrt(times(change**2, model.variance_m2[..., None, :])),
        )


def _single(values: Floats) -> Any:
    return values.astype(np.float32)


def stack(*parts: Solutions) -> Solutions:
    return Solutions(*(np.concatenate(same, axis=-1) for same in zip(*parts, strict=True)))


def thresholds_m(
    modes: Solutions, prior: Floats, pairs: int, settings: IntegritySettings
) -> Floats:
    """The last `pairs` hypotheses are of two faults. Being many and unlikely, they get a small
    share of the false alarms, which keeps the thresholds of the likely ones low."""

    def factors(share: float, count: int) -> list[list[float]]:
        level = normal_quantile(share * settings.horizontal_false_alarm_rate / (4 * count))
        return [
            [level],
            [level],
            [normal_quantile(share * settings.vertical_false_alarm_rate / (2 * count))],
        ]

    likely, share = counts(prior > 0) - pairs, 1 - _PAIRS_SHARE * bool(pairs)
    each = np.array([factors(share, max(count, 1)) for count in likely.ravel().tolist()])
    found_m: Floats = modes.shift_sigma_m * each.reshape(*likely.shape, 3, 1)
    if pairs:
        found_m[:, -pairs:] = modes.shift_sigma_m[:, -pairs:] * factors(_PAIRS_SHARE, pairs)
    return found_m


def protection_levels_m(
    prior: Floats,
    offset_m: Floats,
    sigma_m: Floats,
    unmonitored: Floats,
    settings: IntegritySettings,
) -> Floats:
    """Solve sum(prior * Q((level - offset) / sigma)) = risk on each axis: HPL and VPL."""
    horizontal, vertical = settings.horizontal_risk, settings.vertical_risk
    share = 1 - unmonitored / (horizontal + vertical)
    risk = share[..., None] * np.array([horizontal / 2, horizontal / 2, vertical])
    prior = prior[..., None, :]
    real = prior > 0
    offset_m, sigma_m = np.where(real, offset_m, 0.0), np.where(real, sigma_m, 1.0)
    # No hypothesis may use up the risk alone, and the level is safe if each takes an equal share.
    alone = risk[..., None] / np.maximum(prior, 1e-100)
    low_m = ((offset_m + sigma_m * normal_quantiles(alone)) * (alone < 1)).max(axis=-1)
    high_m = (offset_m + sigma_m * normal_quantiles(alone / counts(real)[..., None])).max(axis=-1)
    level_m, density = low_m, prior / (sigma_m * math.sqrt(math.tau))
    for _ in range(40):
        # Beyond the tail's table a term is nothing, and would only underflow slowly.
        z = np.minimum((level_m[..., None] - offset_m) / sigma_m, 30.0)
        total, slope = dots(normal_tail(z), prior), dots(np.exp(-0.5 * z * z), density)
        step_m = np.log(total / risk) * total / np.maximum(slope, 1e-200)
        settled = np.abs(step_m).max(axis=-1, keepdims=True) < 10 * _TOLERANCE_M
        if settled.all():
            break
        low_m, high_m = np.where(step_m > 0, [level_m, high_m], [low_m, level_m])
        next_m = level_m + step_m
        next_m = np.where((low_m <= next_m) & (next_m <= high_m), next_m, (low_m + high_m) / 2)
        level_m = np.where(settled, level_m, next_m)
    level_m = np.where(settled, level_m + step_m + _TOLERANCE_M, high_m)
    level_m[..., 1] = np.hypot(level_m[..., 0], level_m[..., 1])
    return np.asarray(level_m[..., 1:])
