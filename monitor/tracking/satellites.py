"""Each satellite's bias, noise and multipath, as fading means over the window."""

import numpy as np

from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.memory import Memory
from monitor.gnss.satellites import TABLE_SIZE

_STEP_SIGMAS, _LEAST_STEP_M = 6.0, 20.0
_FEWEST_SAMPLES = 3
_BIAS, _NOISE, _PARTED = range(3)


class SatelliteTracker:
    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._seen_s = Memory(1, 0.0)
        self._table = np.zeros((2, 3, TABLE_SIZE))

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
        drive = np.ones((len(satellite), 4, 3, satellite.shape[1]))
        kept, added, limit, sample = drive.swapaxes(0, 1)
        kept[:], added[:, _PARTED], limit[:] = ongoing[:, None], locked, memory[:, None]
        sample[:, _BIAS], sample[:, _PARTED] = residual_m, np.where(locked, parted_m**2, 0.0)
        count, mean = np.array(list(map(self._step, satellite, drive))).transpose(1, 2, 0, 3)
        noise_m, multipath_m = np.sqrt(np.where(count[1:] >= _FEWEST_SAMPLES - 1, mean[1:], np.nan))
        return mean[_BIAS], noise_m, multipath_m

    def _step(self, satellite: Ints, drive: Floats) -> Floats:
        """The three means at once. Each keeps its count or not, and adds a sample or not."""
        state = self._table.take(satellite, axis=2)
        count, mean, kept, added, sample = state[0], state[1], drive[0], drive[1], drive[3]
        square_m2, variance_m2 = np.square(sample[_BIAS] - mean[_BIAS]), mean[_NOISE]
        # After a step the old mean says nothing, while the noise is presumably what it was.
        steady = square_m2 < np.maximum(_STEP_SIGMAS**2 * variance_m2, _LEAST_STEP_M**2)
        variance_m2 *= kept[_NOISE]
        kept[_BIAS] = added[_NOISE] = kept[_NOISE] * (steady | (count[_BIAS] < 2.0))
        np.minimum(count * kept + added, drive[2], out=count)
        gain = added / np.maximum(count, 1.0)
        sample[_NOISE] = square_m2 - square_m2 * gain[_BIAS]
        mean += gain * (sample - mean)
        self._table[:, :, satellite] = state
        return state
