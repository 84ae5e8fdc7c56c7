"""Weighted least squares: one fit, many at once, a first fix from nothing, velocity and DOP."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.gnss.frames import EARTH_ROTATION_RAD_S
from monitor.gnss.signals import LIGHT_M_S
from monitor.position.model import CLOCKS, LinearModel
from monitor.report import Dop

_IDENTITY = np.eye(3 + CLOCKS)
UNSOLVABLE_VARIANCE_M2 = 1e10

_DOPPLER_PER_CODE_SIGMA_HZ = 0.08


class Fit(NamedTuple):
    """A solution. Every field has a leading axis more when there are many."""

    solution_m: Floats
    covariance_m2: Floats
    residual_m: Floats
    """Of every range, whatever its weight."""


def fit(model: LinearModel, weight: Floats) -> Fit:
    weighted = model.design.T * weight
    covariance = inverse(weighted @ model.design)
    solution = covariance @ (weighted @ model.misfit_m)
    return Fit(solution, covariance, model.misfit_m - model.design @ solution)


def fit_many(model: LinearModel, weights: Floats) -> Fit:
    """A fit for each row of `weights`."""
    design, size = model.design, model.design.shape[1]
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    covariance = inverse((weights @ products).reshape(-1, size, size))
    solution = (covariance @ ((weights * model.misfit_m) @ design)[:, :, None])[:, :, 0]
    return Fit(solution, covariance, model.misfit_m - solution @ design.T)


def freedom(model: LinearModel, kept: Mask) -> int:
    """How many more ranges there are than unknowns."""
    clocks = model.clock[kept].tolist()
    return len(clocks) - 3 - len(set(clocks))


def freedoms(model: LinearModel, kept: Mask) -> Floats:
    """`freedom` for each row of `kept`."""
    per_clock = kept @ model.design[:, 3:]
    spare: Floats = np.maximum(per_clock - 1, 0).sum(axis=1) - 3
    return spare


def cold_fix(satellite_m: Floats, range_m: Floats, rotate: bool = True) -> Floats | None:
    """A position with one clock and no atmosphere, from a start at the Earth's centre."""
    estimate_m = np.zeros(4)
    spin_per_m = EARTH_ROTATION_RAD_S / LIGHT_M_S * rotate
    for _ in range(20):
        offset_m = satellite_m - estimate_m[:3]
        distance_m = np.linalg.norm(offset_m, axis=1)
        sagnac_m = satellite_m[:, :2] @ [estimate_m[1], -estimate_m[0]] * spin_per_m
        design = np.column_stack([-offset_m / distance_m[:, None], np.ones(len(range_m))])
        misfit_m = range_m - distance_m - sagnac_m - estimate_m[3]
        step_m, _, rank, _ = np.linalg.lstsq(design, misfit_m)
        estimate_m += step_m
        if rank < 4 or np.linalg.norm(estimate_m[:3]) > 1e8:
            return None
        if np.linalg.norm(step_m) < 1e-3:
            return estimate_m[:3]
    return None


def dop(model: LinearModel, kept: Mask) -> Dop:
    """The time part is that of the best-determined clock."""
    east, north, up, *clocks = fit(model, kept.astype(float)).covariance_m2.diagonal().tolist()
    squares = east + north + up + min(clocks), east + north + up, east + north, up, min(clocks)
    return Dop(*(round(math.sqrt(abs(square)), 3) for square in squares))


def velocity_m_s(
    model: LinearModel, kept: Mask, rate_misfit_m_s: Floats, code_noise_m2: Floats
) -> Floats | None:
    """East, north and up from Doppler. One oscillator drives every system's clock."""
    (rows,) = (kept & np.isfinite(rate_misfit_m_s)).nonzero()
    if len(rows) < 4:
        return None
    design, misfit_m_s = model.design[rows, :4], rate_misfit_m_s[rows]
    design[:, 3] = 1.0
    sigma_m_s = _DOPPLER_PER_CODE_SIGMA_HZ * np.sqrt(code_noise_m2[rows])
    weight = sigma_m_s**-2
    for _ in range(8):
        weighted = design.T * weight
        solution = inverse(weighted @ design) @ (weighted @ misfit_m_s)
        excess = np.abs(misfit_m_s - design @ solution) / (4 * sigma_m_s)
        if (excess * weight * sigma_m_s**2).max() <= 1:
            break
        weight = sigma_m_s**-2 / np.maximum(excess, 1.0) ** 2
    return np.asarray(solution[:3], float)


def inverse(normal: Floats) -> Floats:
    """A tiny ridge gives an unknown that no range determines a huge variance, and no error."""
    size = normal.shape[-1]
    ridge = 1e-13 + 1e-15 * float(normal.max(initial=0.0))
    return np.asarray(np.linalg.inv(normal + ridge * _IDENTITY[:size, :size]), float)
