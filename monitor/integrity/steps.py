"""Find ranges that have jumped since the last epoch.

Against the foreseen motion each jump stands alone, so this names several faults at once where
the geometry of a single epoch could not.
"""

import numpy as np

from monitor.gnss.arrays import Floats, Ints, counts, median, medians, times
from monitor.gnss.statistics import chi_square_quantile
from monitor.position.changes import Changes
from monitor.position.displacement import Displacement
from monitor.position.solver import fit_design

STEP_SIGMAS = 6.0
_LEAST_CARRIER_STEP_SIGMAS = 2.5


def steps_m(changes: Changes, foreseen_m: Floats, false_alarm_rate: float) -> Floats:
    """Each candidate's jump; 0 for none. `foreseen_m` is the position's offset from the origin.

    The search ends with the block's first epoch that has a jump.
    """
    found_m = np.zeros(changes.code_m.shape)
    change_m = changes.code_m - times(changes.design[..., :3], foreseen_m)
    change_m -= medians(change_m)
    known = np.isfinite(change_m)
    doubtful = (change_m**2 > STEP_SIGMAS**2 * changes.code_m2).any(axis=1) & (counts(known) >= 5)
    for row in doubtful.nonzero()[0].tolist():
        at = row, known[row]
        found_m[at] = _jumps_m(
            change_m[at],
            changes.code_m2[at],
            changes.design[at],
            changes.clock[at],
            false_alarm_rate,
        )
        if found_m[row].any():
            break
    return found_m


def carrier_steps_m(changes: Changes, moved: Displacement, sigma_m: Floats) -> Floats:
    """Jumps too small to show in the code alone. One that the code does not share is a slip."""
    stray_m = moved.stray_m
    large = np.abs(stray_m) > np.maximum(
        _LEAST_CARRIER_STEP_SIGMAS * sigma_m, STEP_SIGMAS * moved.stray_sigma_m
    )
    if not large.any():
        return np.zeros(large.shape)
    parted_m = changes.code_m - changes.carrier_m
    parted_m -= medians(parted_m)
    return np.where(large & (np.abs(parted_m) < np.abs(stray_m) / 2), stray_m, 0.0)


def _jumps_m(
    change_m: Floats, variance_m2: Floats, design: Floats, clocks: Ints, false_alarm_rate: float
) -> Floats:
    centre_m, scatter_m = _densest_half(change_m)
    change_m -= centre_m
    limit_m = STEP_SIGMAS * np.sqrt(variance_m2 + scatter_m**2)
    for clock in set(clocks.tolist()):
        # A whole system that jumps alike is a step of the receiver's clock for that system.
        members = clocks == clock
        shared_m = median(change_m[members])
        beyond = np.abs([change_m[members], change_m[members] - shared_m]) > limit_m[members]
        if members.sum() > 2 and beyond[0].all() and not beyond[1].any():
            change_m[members] -= shared_m

    # If a move explains the changes, it was the motion that was foreseen wrongly.
    statistic = fit_design(design, change_m, 1 / variance_m2).residual_m ** 2 @ (1 / variance_m2)
    unexplained = statistic > chi_square_quantile(false_alarm_rate, len(change_m) - 4)
    return np.where(unexplained & (np.abs(change_m) > limit_m), change_m, 0.0)


def _densest_half(values_m: Floats) -> tuple[float, float]:
    """The middle of the narrowest half of the values, and a sigma from its width."""
    ordered, half = np.sort(values_m), (len(values_m) + 1) // 2
    widths_m = ordered[half - 1 :] - ordered[: len(ordered) - half + 1]
    first = int(widths_m.argmin())
    return median(ordered[first : first + half]), float(widths_m[first]) * 0.75
