"""The antenna's displacement from the carriers, and how far each carrier strays from it."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, counts, medians
from monitor.position.changes import Changes
from monitor.position.solver import fit_design, fitted_variance_m2

_OUTLIER_SIGMAS = 5.0
_MOST_OUTLIERS = 6


class Displacement(NamedTuple):
    """Of a block. NaN unless an epoch's carriers agree, and are enough to check one another."""

    offset_m: Floats
    """From the origin, east, north and up, as seen from the last epoch's position."""
    stray_m: Floats
    """Each carrier's change beyond the others' solution; NaN where that cannot be told."""
    stray_sigma_m: Floats


def displacement(changes: Changes, trusted: Mask) -> Displacement:
    known = np.isfinite(changes.carrier_m)
    trusted = trusted & known
    centred_m = changes.carrier_m - medians(np.where(trusted, changes.carrier_m, np.nan))
    misfits_m, variances_m2 = (
        np.where(known, centred_m, 0.0),
        np.where(known, changes.carrier_m2, 1),
    )
    found = Displacement(np.full((len(known), 3), np.nan), *np.full((2, *known.shape), np.nan))
    rows = np.arange(len(known))
    for _ in range(_MOST_OUTLIERS + 1):
        if not len(rows := rows[counts(trusted[rows]) >= 5]):
            break
        design, kept, variance_m2 = changes.design[rows], trusted[rows], variances_m2[rows]
        solved = fit_design(design, misfits_m[rows], kept / variance_m2)
        fitted_m2 = fitted_variance_m2(design, solved.covariance_m2)
        # A kept carrier pulls the solution towards itself, which hides part of its error.
        left_m2 = np.maximum(variance_m2 + np.where(kept, -fitted_m2, fitted_m2), 1e-12)
        squares = kept * solved.residual_m**2 / left_m2
        agree = squares.max(axis=1) <= _OUTLIER_SIGMAS**2
        gain = np.where(kept, variance_m2 / left_m2, 1.0)
        sigma_m = gain * np.sqrt(left_m2)
        checkable = known[rows] & (sigma_m**2 < 50 * variance_m2)
        stray_m = np.where(checkable, gain * solved.residual_m, np.nan)
        for whole, part in zip(found, (solved.solution_m[:, :3], stray_m, sigma_m), strict=True):
            whole[rows[agree]] = part[agree]
        if agree.all():
            break
        rows = rows[~agree]
        trusted[rows, squares[~agree].argmax(axis=1)] = False
    return found
