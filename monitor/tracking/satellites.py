"""Each satellite's bias, noise and multipath, as fading means over the window."""

import numpy as np

from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.satellites import TABLE_SIZE

_STEP_SIGMAS, _LEAST_STEP_M = 6.0, 20.0
_FEWEST_SAMPLES = 3


class SatelliteTracker:
    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._table = np.zeros((7, TABLE_SIZE))

    def update(
        self, time_s: float, satellite: Ints, residual_m: Floats, parted_m: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """`parted_m` is the code less its carrier; NaN after a slip. Too few samples give NaN."""
        last_s, bias_count, noise_count, bias_m, variance_m2, parted_count, parted_m2 = self._table[
            :, satellite
        ]
        step_s = time_s - last_s
        ongoing = (step_s > 0) & (step_s < self._window_s)
        surprise_m = residual_m - bias_m
        # After a step the old mean says nothing, while the noise is presumably what it was.
        steady = surprise_m**2 < np.maximum(_STEP_SIGMAS**2 * variance_m2, _LEAST_STEP_M**2)
        counts = ongoing & (steady | (bias_count < 2))
        # With this memory the mean has the variance of a plain mean over the window.
        memory = np.maximum(self._window_s / 2 / np.maximum(step_s, 1e-3), _FEWEST_SAMPLES)
        bias_count = np.minimum(bias_count * counts + 1, memory)
        noise_count = np.minimum(noise_count * ongoing + counts, memory)
        bias_m = bias_m + surprise_m / bias_count
        sample_m2 = surprise_m**2 * (1 - 1 / bias_count)
        variance_m2 = variance_m2 * ongoing
        variance_m2 += counts * (sample_m2 - variance_m2) / np.maximum(noise_count, 1.0)
        locked = np.isfinite(parted_m)
        parted_count = np.minimum(parted_count * ongoing + locked, memory)
        parted_m2 = parted_m2 + np.where(locked, parted_m**2 - parted_m2, 0.0) / np.maximum(
            parted_count, 1.0
        )
        self._table[0, satellite] = time_s
        self._table[1:, satellite] = (
            bias_count,
            noise_count,
            bias_m,
            variance_m2,
            parted_count,
            parted_m2,
        )
        known = np.array([noise_count, parted_count]) >= _FEWEST_SAMPLES - 1
        noise_m, multipath_m = np.where(known, np.sqrt([variance_m2, parted_m2]), np.nan)
        return bias_m, noise_m, multipath_m
