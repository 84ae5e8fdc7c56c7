"""Notice an ionospheric storm with one frequency, from code and carrier drifting apart.

This sees only what has grown while the satellites were tracked.
"""

import math

import numpy as np

from monitor.gnss.arrays import Floats, Mask, median
from monitor.gnss.satellites import TABLE_SIZE
from monitor.position.ionosphere import FEWEST_WITNESSES, disturbance_of
from monitor.position.ranges import Ranges

_MEMORY_S = 7200.0
# Faster than this, the model was replaced or the position has jumped.
_FASTEST_MODEL_M_S = 0.1


class Divergence:
    def __init__(self) -> None:
        self.disturbance = 1.0
        self._table = np.zeros((3, TABLE_SIZE))
        self._time_s = 0.0

    def update(
        self, ranges: Ranges, visible: Mask, modelled_m: Floats, sigma_m: Floats, noise_m2: Floats
    ) -> None:
        """`modelled_m` and `sigma_m` are the model's delay on L1; `noise_m2` is the code's."""
        step_s, self._time_s = abs(ranges.time_s - self._time_s), ranges.time_s
        smoothed, satellite = ranges.smoothed, ranges.satellite
        if (visible & smoothed.dual).sum() >= 2 * FEWEST_WITNESSES:
            self.disturbance = 1.0
            return
        last_s, last_model_m, error_m = self._table[:, satellite]
        foreseen_m = modelled_m - last_model_m
        seen = visible & ~smoothed.dual & smoothed.unbroken[0] & (last_s == ranges.time_s - step_s)
        seen &= np.abs(foreseen_m) < _FASTEST_MODEL_M_S * step_s
        # What the smoother let through of the code's lead is twice the delay's growth.
        growth_m = (smoothed.surprise_m - smoothed.correction_m)[0] / (
            2 * ranges.ionosphere_scale[0]
        ) - foreseen_m
        error_m = math.exp(-step_s / _MEMORY_S) * error_m + np.where(
            seen, growth_m - median(growth_m[seen]), 0.0
        )
        self._table[0, satellite] = ranges.time_s
        self._table[1:, satellite] = modelled_m, error_m * (ranges.time_s - last_s < _MEMORY_S)
        if seen.sum() > FEWEST_WITNESSES:
            self.disturbance = disturbance_of(
                np.maximum(error_m**2 - noise_m2, 0.0)[seen], sigma_m[seen]
            )
