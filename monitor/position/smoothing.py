"""Carrier smoothing, and the code noise that it measures on the way.

With two carriers the ionosphere's change is known, and the filter may be long. With one, code and
carrier drift apart by twice that change, and the filter must be short.
"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask, median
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
        self._table = np.full((7, 2, TABLE_SIZE), np.nan)
        self._table[4:] = 0.0

    def update(
        self, time_s: float, satellite: Ints, columns: Ints, code_m: Floats, carrier_m: Floats,
        lock_s: Floats, scale: Floats, expected_m2: Floats,
    ) -> Smoothed:  # fmt: skip
        """`scale` is the ionosphere's delay on each signal relative to L1's."""
        last_s, last_column, last_code_m, last_carrier_m, correction_m, age_s, noise_m2 = (
            self._table[:, :, satellite]
        )
        step_s = time_s - last_s
        follows = (step_s > 0) & (step_s < LONGEST_STEP_S) & (columns == last_column)
        moved_m = np.where(follows & ~(lock_s < step_s / 2), carrier_m - last_carrier_m, np.nan)

        spread = np.where(scale[1] != scale[0], scale[1] - scale[0], np.nan)
        ionosphere_m = (moved_m[0] - moved_m[1]) / spread
        dual = np.isfinite(ionosphere_m)
        slipped = np.abs(ionosphere_m) > _IONOSPHERE_JUMP_M + _IONOSPHERE_RATE_M_S * step_s[0]
        parted_m = code_m - last_code_m - moved_m - 2 * scale * np.where(dual, ionosphere_m, 0.0)
        parted_m[:, slipped] = np.nan
        measured = np.isfinite(parted_m)
        surprise_m = correction_m + parted_m
        # What all codes do alike is the receiver: some step or steer its clock in the code alone.
        surprise_m -= median(surprise_m[0, measured[0]])

        # Too large a surprise is a slip or a code fault. Either way the code is taken as it is.
        limit_m2 = np.maximum(
            _BREAK_SIGMAS**2 * np.maximum(noise_m2, expected_m2), _LEAST_BREAK_M**2
        )
        unbroken = surprise_m**2 < limit_m2
        noise_m2 = np.where(step_s < 10 * _NOISE_MEMORY_S + LONGEST_STEP_S, noise_m2, 0.0)
        gain = np.minimum(step_s / _NOISE_MEMORY_S, _FASTEST_NOISE_GAIN)
        sample_m2 = np.minimum(surprise_m**2, limit_m2 / 2)
        noise_m2 = noise_m2 + np.where(measured, gain * (sample_m2 - noise_m2), 0.0)

        longest_s = np.where(dual, self._dual_s, self._single_s)
        age_s = np.where(
            unbroken, np.minimum(age_s + step_s, np.maximum(longest_s - step_s, 0.0)), 0.0
        )
        correction_m = np.where(
            unbroken, surprise_m * age_s / (age_s + np.where(unbroken, step_s, 1.0)), 0.0
        )
        self._table[0][:, satellite] = time_s
        self._table[1:, :, satellite] = columns, code_m, carrier_m, correction_m, age_s, noise_m2
        return Smoothed(
            correction_m,
            1 / (1 + age_s / _CODE_CORRELATION_S),
            noise_m2,
            surprise_m,
            unbroken,
            dual,
        )
