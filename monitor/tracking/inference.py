"""Bounds and tests that count a window's independent samples, and not its epochs."""

from collections import deque
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, counts
from monitor.gnss.statistics import chi_square_quantile, normal_quantile
from monitor.settings import TrackingSettings
from monitor.tracking.correlation import ErrorModel, interval_s
from monitor.tracking.regression import Lines

FEWEST_EPOCHS, _FEWEST_TO_TEST = 3, 10
_FREEDOMS = np.array([1, 2, 3, 4, 5, 7, 10, 14, 20, 30, 50, 100, 300, 1000.0])
_LOW_CHI2, _HIGH_CHI2 = (
    [chi_square_quantile(p, int(n)) for n in _FREEDOMS] / _FREEDOMS for p in (0.95, 0.05)
)
# Smoothing and the changing sky vary the fluctuation by this much with nothing wrong.
_LEAST_VARIANCE_RATIO, _LEAST_SHARE_OF_PRIOR = 4.0, 0.5


class Split(NamedTuple):
    """By epoch, window and axis."""

    fluctuation_m: Floats
    fluctuation_lower_m: Floats
    fluctuation_upper_m: Floats
    interval_s: Floats
    samples: Floats
    constant_sigma_m: Floats
    """Of the window's mean error, if there is no bias."""
    total_sigma_m: Floats
    """One for all windows: the prior, or more if the fluctuation calls for it."""
    drifting: Mask
    biased: Mask
    noise_changed: Mask
    """One an epoch: in the first window, against the one before it."""


class _Noise(NamedTuple):
    time_s: Floats
    total_m2: Floats
    variance_m2: Floats
    interval_s: Floats
    freedom: Floats


class Inference:
    def __init__(self, settings: TrackingSettings, windows_s: Floats) -> None:
        terms = settings.error_model
        self._model = ErrorModel([t.sigma for t in terms], [t.correlation_s for t in terms])
        self._systematic, self._window_s = settings.systematic_share, float(windows_s[0])
        self._longest = int(windows_s.argmax())
        self._z = normal_quantile(settings.significance / 2)
        self._history: deque[tuple[float, Floats]] = deque()
        self._start_s = 0.0

    def clear(self) -> None:
        self._history.clear()

    def split(self, time_s: Floats, lines: Lines, prior_m: Floats) -> Split:
        """Of a block. All arrays have its three axes."""
        covered_s, shares = lines.covered_s, self._model.shares(lines.covered_s)
        enough = lines.epochs >= FEWEST_EPOCHS
        tau_s = interval_s(lines.slow_share, covered_s)
        samples = np.minimum(1 + covered_s / tau_s, lines.epochs)
        freedom = np.maximum(samples - 2, 1.0)
        # The line has taken two of the independent samples, not just two of the epochs.
        whole_m2 = (
            lines.variance * (1 + 2 / freedom) * np.maximum(lines.epochs - 2, 1.0) / lines.epochs
        )
        prior_m2, systematic_m2 = prior_m**2, (self._systematic * prior_m) ** 2
        shown_m2 = enough * lines.variance / shares.residual
        total_m2 = np.maximum(prior_m2, shown_m2[:, self._longest, None])

        # A drift or a step that begins inside the window would pass for noise, and hide itself.
        # So the tests take the noise from earlier, and from the present only its fast part.
        now = _Noise(time_s, total_m2, whole_m2, tau_s, freedom)
        then = self._earlier(now)
        fast_m2 = (lines.variance * (1 - lines.slow_share) / shares.fast)[:, :1]
        usual_m2 = np.maximum(np.maximum(then.total_m2, prior_m2), fast_m2)
        # The model knows of terms too slow for a window to show; the samples know of noise that
        # the model lacks. A test takes the larger.
        sampled_m2 = then.variance_m2 / np.minimum(1 + covered_s / then.interval_s, lines.epochs)
        tilt_m2 = (lines.slope_per_s * covered_s) ** 2 / 12
        testable = lines.epochs >= _FEWEST_TO_TEST
        usual_mean_m2 = np.maximum(usual_m2 * shares.constant + systematic_m2, sampled_m2)
        upper_m2 = whole_m2 / np.interp(freedom, _FREEDOMS, _LOW_CHI2)
        return Split(
            np.sqrt(lines.variance),
            np.sqrt(lines.variance / np.interp(freedom, _FREEDOMS, _HIGH_CHI2)),
            np.sqrt(np.maximum(upper_m2, lines.variance)),
            tau_s,
            samples,
            np.sqrt(total_m2 * shares.constant + systematic_m2),
            np.sqrt(total_m2),
            testable & (tilt_m2 > self._z**2 * np.maximum(usual_m2 * shares.slope, sampled_m2)),
            testable & (lines.mean**2 > self._z**2 * usual_mean_m2),
            counts(self._has_changed(now, then, prior_m2)[:, 0]) > 0,
        )

    def _earlier(self, noise: _Noise) -> _Noise:
        """For each epoch, the state one window ago; early in a run, halfway back."""
        history, found = self._history, []
        table = np.empty((len(noise.time_s), len(noise), *noise.freedom.shape[1:]))
        for column, part in enumerate(noise):
            table[:, column] = part
        for row, time_s in enumerate(noise.time_s.ravel().tolist()):
            if not history:
                self._start_s = time_s
            lag_s = min(self._window_s, (time_s - self._start_s) / 2)
            if not history or time_s - history[-1][0] >= lag_s / 20:
                history.append((time_s, table[row].copy()))
            while len(history) > 1 and time_s - history[1][0] >= lag_s:
                history.popleft()
            found.append(history[0][1])
        return _Noise(*np.array(found).swapaxes(0, 1))

    def _has_changed(self, now: _Noise, then: _Noise, prior_m2: Floats) -> Mask:
        """Fisher's test, by Paulson's normal approximation of the F distribution."""
        ratio = now.variance_m2 / then.variance_m2
        marked: Mask = np.maximum(ratio, 1 / ratio) > _LEAST_VARIANCE_RATIO
        marked &= (
            np.maximum(now.variance_m2, then.variance_m2) > _LEAST_SHARE_OF_PRIOR**2 * prior_m2
        )
        marked &= now.time_s - then.time_s >= self._window_s
        if marked[:, 0].any():
            root, a, b = np.cbrt(ratio), 2 / (9 * now.freedom), 2 / (9 * then.freedom)
            marked &= np.abs((1 - b) * root - (1 - a)) > self._z * np.sqrt(b * root**2 + a)
        return marked
