"""Carrier smoothing, and the code noise that it measures on the way.

With two carriers the ionosphere's change is known, and the filter may be long. With one, code and
carrier drift apart by twice that change, and the filter must be short.
"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask, counts
from monitor.gnss.memory import Memory
from monitor.gnss.satellites import TABLE_SIZE
from monitor.settings import PositionSettings

LONGEST_STEP_S = 65.0
_BREAK_SIGMAS, _LEAST_BREAK_M = 5.0, 2.0
# The most that the ionosphere changes by itself: at once, and in a second of a severe storm.
_IONOSPHERE_JUMP_M, _IONOSPHERE_RATE_M_S = 0.12, 0.04
_NOISE_MEMORY_S, _FASTEST_NOISE_GAIN = 20.0, 0.15
# Code errors stay alike for about this long, so averaging gains less than the epochs suggest.
_CODE_CORRELATION_S = 60.0


class Smoothed(NamedTuple):
    """Pairs: the first and the second signal."""

    correction_m: Floats
    """To subtract from the code: its multipath and noise, as far as the carrier shows them."""
    reduction: Floats
    """The share of the code's variance that is left."""
    noise_m2: Floats
    """The code's variance about the carrier, as measured; 0 until it has been."""
    surprise_m: Floats
    """Of this epoch's code; NaN without an unbroken carrier."""
    unbroken: Mask
    """The carrier has not slipped since the last epoch."""
    dual: Mask
    """Not a pair: both carriers were there to take out the ionosphere's change."""


class Smoother:
    def __init__(self, settings: PositionSettings) -> None:
        self._dual_s, self._single_s = settings.smoothing_s, settings.single_frequency_smoothing_s
        self._last = Memory(7)
        self._filters = np.zeros((3, 2, TABLE_SIZE))

    def update(
        self, time_s: Floats, satellite: Ints, columns: Ints, code_m: Floats, carrier_m: Floats,
        lock_s: Floats, scale: Floats, expected_m2: Floats,
    ) -> Smoothed:  # fmt: skip
        """`scale` is the ionosphere's delay on each signal relative to L1's."""
        now = np.concatenate([[time_s + 0 * satellite], columns, code_m, carrier_m])
        change = now - self._last.exchange(satellite, now)
        step_s, switched, code_step_m, carrier_step_m = (
            change[0],
            change[1:3],
            change[3:5],
            change[5:],
        )
        follows = (step_s > 0) & (step_s < LONGEST_STEP_S) & (switched == 0)
        moved_m = np.where(follows & ~(lock_s < step_s / 2), carrier_step_m, np.nan)

        spread = np.where(scale[1] != scale[0], scale[1] - scale[0], np.nan)
        ionosphere_m = (moved_m[0] - moved_m[1]) / spread
        dual = np.isfinite(ionosphere_m)
        slipped = np.abs(ionosphere_m) > _IONOSPHERE_JUMP_M + _IONOSPHERE_RATE_M_S * step_s
        parted_m = code_step_m - moved_m - 2 * scale * np.where(dual, ionosphere_m, 0.0)
        parted_m[:, slipped] = np.nan

        measured = np.isfinite(parted_m)
        drive = np.empty((6, *parted_m.shape))
        drive[0], drive[1] = parted_m, np.fmax(_BREAK_SIGMAS**2 * expected_m2, _LEAST_BREAK_M**2)
        drive[2] = step_s < 10 * _NOISE_MEMORY_S + LONGEST_STEP_S
        drive[3] = np.where(measured, np.minimum(step_s / _NOISE_MEMORY_S, _FASTEST_NOISE_GAIN), 0)
        drive[4] = np.where(measured, step_s, 1.0)
        drive[5] = np.maximum(np.where(dual, self._dual_s, self._single_s) - drive[4], 0.0)
        by_epoch = np.ascontiguousarray(drive.transpose(2, 0, 1, 3))
        found = np.array(list(map(self._filter, satellite, counts(measured[0]).tolist(), by_epoch)))
        correction_m, age_s, noise_m2, surprise_m, unbroken = found.transpose(1, 2, 0, 3).copy()
        reduction = 1 / (1 + age_s / _CODE_CORRELATION_S)
        return Smoothed(correction_m, reduction, noise_m2, surprise_m, unbroken > 0, dual)

    def _filter(self, satellite: Ints, measured: int, drive: Floats) -> Floats:
        """One epoch of the recursion."""
        parted_m, least_limit_m2, recent, gain, step_s, oldest_s = drive
        correction_m, age_s, noise_m2 = self._filters.take(satellite, axis=2)
        surprise_m = correction_m + parted_m
        if measured:
            # What all codes do alike is the receiver: some steer its clock in the code alone.
            ordered_m = np.sort(surprise_m[0])
            surprise_m -= (ordered_m[measured // 2] + ordered_m[(measured - 1) // 2]) / 2

        # Too large a surprise is a slip or a code fault. Either way the code is taken as it is.
        square_m2 = surprise_m * surprise_m
        limit_m2 = np.maximum(_BREAK_SIGMAS**2 * noise_m2, least_limit_m2)
        unbroken = square_m2 < limit_m2
        noise_m2 = noise_m2 * recent
        noise_m2 += gain * (np.fmin(square_m2, limit_m2 / 2) - noise_m2)
        age_s = unbroken * np.minimum(age_s + step_s, oldest_s)
        correction_m = np.where(unbroken, surprise_m * age_s / (age_s + step_s), 0.0)
        found = np.array([correction_m, age_s, noise_m2, surprise_m, unbroken])
        self._filters[:, :, satellite] = found[:3]
        return found
