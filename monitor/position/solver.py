"""Weighted least squares: one fit, many at once, a first fix from nothing, velocity and DOP.

A model may be of one epoch or of a block, unless the function says otherwise.
"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask, counts, times
from monitor.gnss.frames import EARTH_ROTATION_RAD_S
from monitor.gnss.signals import LIGHT_M_S
from monitor.position.model import CLOCKS, LinearModel

_IDENTITY = np.eye(3 + CLOCKS)
UNSOLVABLE_VARIANCE_M2 = 1e10

_DOP_PARTS = np.array([[1, 1, 1, 1], [1, 1, 1, 0], [1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])
_DOPPLER_PER_CODE_SIGMA_HZ = 0.08


class Fit(NamedTuple):
    """A solution. Every field has a leading axis more when there are many."""

    solution_m: Floats
    covariance_m2: Floats
    residual_m: Floats
    """Of every range, whatever its weight."""


def fit(model: LinearModel, weight: Floats) -> Fit:
    return fit_design(model.design, model.misfit_m, weight)


def fit_design(design: Floats, misfit: Floats, weight: Floats) -> Fit:
    weighted = (design * weight[..., None]).mT
    covariance = inverse(weighted @ design)
    solution = covariance @ (weighted @ misfit[..., None])
    return Fit(solution[..., 0], covariance, misfit - (design @ solution)[..., 0])


def covariances_m2(model: LinearModel, weights: Floats) -> Floats:
    """Of the fit for each row of `weights`."""
    design, size = model.design, model.design.shape[-1]
    if weights.shape[-2] <= size:
        return inverse((design[..., None, :, :] * weights[..., None]).mT @ design[..., None, :, :])
    products = (design[..., None] * design[..., None, :]).reshape(*design.shape[:-1], -1)
    return inverse((weights @ products).reshape(*weights.shape[:-1], size, size))


def fit_many(model: LinearModel, weights: Floats) -> Fit:
    """Of one epoch, a fit for each row of `weights`."""
    covariance = covariances_m2(model, weights)
    solution = times(covariance, (weights * model.misfit_m) @ model.design)
    return Fit(solution, covariance, model.misfit_m - solution @ model.design.T)


def fitted_variance_m2(design: Floats, covariance_m2: Floats) -> Floats:
    """Of each range as the solution gives it."""
    return times((design @ covariance_m2) * design, np.ones(design.shape[-1]))


def freedom(model: LinearModel, kept: Mask) -> int:
    """Of one epoch: how many more ranges there are than unknowns."""
    clocks = model.clock[kept].tolist()
    return len(clocks) - 3 - len(set(clocks))


def freedoms(model: LinearModel, kept: Mask) -> Ints:
    """`freedom` for each row of `kept`."""
    return counts(kept) - 3 - counts(kept @ model.design[..., 3:] > 0)


def has_no_clock(model: LinearModel, kept: Mask) -> Mask:
    """Of one epoch: the ranges whose whole system is out."""
    return np.asarray(np.bincount(model.clock[kept], minlength=CLOCKS)[model.clock] == 0)


def cold_fix(satellite_m: Floats, range_m: Floats) -> Floats | None:
    """A position with one clock and no atmosphere, from a start at the Earth's centre."""
    estimate_m = np.zeros(4)
    spin_per_m = EARTH_ROTATION_RAD_S / LIGHT_M_S
    for _ in range(20):
        offset_m = satellite_m - estimate_m[:3]
        distance_m = np.linalg.norm(offset_m, axis=1)
        sagnac_m = satellite_m[:, :2] @ [estimate_m[1], -estimate_m[0]] * spin_per_m
        design = np.column_stack([-offset_m / distance_m[:, None], np.ones(len(range_m))])
        misfit_m = range_m - distance_m - sagnac_m - estimate_m[3]
        if not np.isfinite(misfit_m).all():
            return None
        step_m, _, rank, _ = np.linalg.lstsq(design, misfit_m)
        estimate_m += step_m
        if rank < 4 or np.linalg.norm(estimate_m[:3]) > 1e8:
            return None
        if np.linalg.norm(step_m) < 1e-3:
            return estimate_m[:3]
    return None


def dop(model: LinearModel, kept: Mask) -> Floats:
    """Geometric, position, horizontal, vertical and time. The last is of the best clock."""
    squares = inverse((model.design * kept[..., None]).mT @ model.design).diagonal(0, -2, -1).copy()
    squares[..., 3] = squares[..., 3:].min(axis=-1)
    return np.asarray(np.sqrt(np.abs(times(_DOP_PARTS, squares[..., :4]))))


def with_one_clock(model: LinearModel) -> Floats:
    """The design for changes: one oscillator drives every system's clock."""
    design = model.design[..., :4].copy()
    design[..., 3] = 1.0
    return design


def velocity_m_s(
    model: LinearModel, kept: Mask, rate_misfit_m_s: Floats, code_noise_m2: Floats
) -> Floats:
    """Of a block: east, north and up from Doppler; NaN where there is too little of it."""
    used = kept & np.isfinite(rate_misfit_m_s)
    enough = counts(used) >= 4
    found_m_s, (rows,) = np.full((len(used), 3), np.nan), enough.nonzero()
    design, misfit_m_s = with_one_clock(model), np.where(used, rate_misfit_m_s, 0.0)
    full = np.where(used, 1 / (_DOPPLER_PER_CODE_SIGMA_HZ**2 * code_noise_m2), 0.0)
    share = np.ones((len(rows), used.shape[1]))
    for _ in range(8):
        if not len(rows):
            break
        solved = fit_design(design[rows], misfit_m_s[rows], full[rows] * share)
        found_m_s[rows] = solved.solution_m[:, :3]
        excess = np.abs(solved.residual_m) * np.sqrt(full[rows]) / 4
        again = (excess * share).max(axis=1) > 1
        rows, share = rows[again], np.maximum(excess[again], 1.0) ** -2
    return found_m_s


def inverse(normal: Floats) -> Floats:
    """A tiny ridge gives an unknown that no range determines a huge variance, and no error."""
    size = normal.shape[-1]
    ridge = 1e-13 + 1e-15 * normal.max(axis=(-2, -1), keepdims=True)
    return np.asarray(np.linalg.inv(normal + ridge * _IDENTITY[:size, :size]), float)
