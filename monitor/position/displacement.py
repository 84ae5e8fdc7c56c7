"""The antenna's displacement from the carriers, and how far each carrier strays from it."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, median
from monitor.position.changes import Changes
from monitor.position.solver import inverse

_OUTLIER_SIGMAS = 5.0
_MOST_OUTLIERS = 6


class Displacement(NamedTuple):
    offset_m: Floats
    """From the origin, east, north and up, as seen from the last epoch's position."""
    sigma_m: Floats
    stray_m: Floats
    """Each carrier's change beyond the others' solution; NaN where that cannot be told."""
    stray_sigma_m: Floats


def displacement(changes: Changes, trusted: Mask) -> Displacement | None:
    """None unless the carriers that are left agree, and are enough to check one another."""
    design, known = changes.design, np.isfinite(changes.carrier_m)
    kept = trusted & known
    misfit_m = np.where(known, changes.carrier_m - median(changes.carrier_m[kept]), 0.0)
    for _ in range(_MOST_OUTLIERS + 1):
        if kept.sum() < 5:
            break
        weighted = design.T * (kept / changes.carrier_m2)
        covariance_m2 = inverse(weighted @ design)
        solution_m = covariance_m2 @ (weighted @ misfit_m)
        residual_m = misfit_m - design @ solution_m
        fitted_m2 = ((design @ covariance_m2) * design).sum(axis=1)
        squares = kept * residual_m**2 / np.maximum(changes.carrier_m2 - fitted_m2, 1e-12)
        if squares.max() <= _OUTLIER_SIGMAS**2:
            sigma_m = np.sqrt(np.abs(covariance_m2.diagonal()[:3]))
            # A kept carrier pulls the solution towards itself, which hides part of its error.
            left_m2 = np.maximum(changes.carrier_m2 + np.where(kept, -fitted_m2, fitted_m2), 1e-12)
            gain = np.where(kept, changes.carrier_m2 / left_m2, 1.0)
            stray_sigma_m = gain * np.sqrt(left_m2)
            checkable = known & (stray_sigma_m**2 < 50 * changes.carrier_m2)
            return Displacement(
                solution_m[:3],
                sigma_m,
                np.where(checkable, gain * residual_m, np.nan),
                stray_sigma_m,
            )
        kept[squares.argmax()] = False
    return None
