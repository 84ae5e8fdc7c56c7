"""Each satellite's bias, noise and multipath, as fading means over the window."""

import numpy as np

from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.memory import Memory
from monitor.gnss.satellites import TABLE_SIZE

_STEP_SIGMAS, _LEAST_STEP_M = 6.0, 20.0
_FEWEST_SAMPLES = 3


class SatelliteTracker:
    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._seen_s = Memory(1, 0.0)
        self._table = np.zeros((6, TABLE_SIZE))

    def update(
        self, time_s: Floats, satellite: Ints, residual_m: Floats, parted_m: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Of a block. `parted_m` is the code less its carrier; NaN after a slip.

        Too few samples give NaN.
        """
        step_s = time_s - self._seen_s.exchange(satellite, (time_s + 0 * satellite)[None])[0]
        ongoing = (step_s > 0) & (step_s < self._window_s)
        # With this memory the mean has the variance of a plain mean over the window.
        memory = np.maximum(self._window_s / 2 / np.maximum(step_s, 1e-3), _FEWEST_SAMPLES)
        locked = np.isfinite(parted_m)
        drive = np.array([residual_m, np.where(locked, parted_m**2, 0.0), locked, ongoing, memory])
        found = np.array(list(map(self._step, satellite, drive.swapaxes(0, 1)))).swapaxes(0, 1)
        noise_m, multipath_m = np.where(found[1:3] >= _FEWEST_SAMPLES - 1, found[4:], np.nan) ** 0.5
        return found[3], noise_m, multipath_m

    def _step(self, satellite: Ints, drive: Floats) -> Floats:
        residual_m, parted_now_m2, locked, ongoing, memory = drive
        state = self._table.take(satellite, axis=1)
        bias_count, noise_count, parted_count, bias_m, variance_m2, parted_m2 = state
        surprise_m = residual_m - bias_m
        square_m2 = surprise_m * surprise_m
        # After a step the old mean says nothing, while the noise is presumably what it was.
        steady = square_m2 < np.maximum(_STEP_SIGMAS**2 * variance_m2, _LEAST_STEP_M**2)
        counts = ongoing * (steady | (bias_count < 2))
        np.minimum(bias_count * counts + 1, memory, out=bias_count)
        np.minimum(noise_count * ongoing + counts, memory, out=noise_count)
        np.minimum(parted_count * ongoing + locked, memory, out=parted_count)
        bias_gain, noise_gain, parted_gain = 1 / np.maximum(state[:3], 1.0)
        bias_m += bias_gain * surprise_m
        variance_m2 *= ongoing
        variance_m2 += counts * noise_gain * (square_m2 - square_m2 * bias_gain - variance_m2)
        parted_m2 += locked * parted_gain * (parted_now_m2 - parted_m2)
        self._table[:, satellite] = state
        return state
