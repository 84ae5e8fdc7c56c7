"""A straight line through the last few minutes, at a cost that does not grow with the window."""

from collections import deque
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats


class Line(NamedTuple):
    """One value an axis."""

    mean: Floats
    slope_per_s: Floats
    residual_rms: Floats


class SlidingRegression:
    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._samples: deque[tuple[float, Floats]] = deque()
        self._origin_s, self._origin = 0.0, np.zeros(3)
        self._moments = np.zeros((5, 5))

    @property
    def span_s(self) -> float:
        return self._samples[-1][0] - self._samples[0][0] if self._samples else 0.0

    def clear(self) -> None:
        self._samples.clear()

    def add(self, time_s: float, value: Floats) -> None:
        samples = self._samples
        while samples and samples[0][0] <= time_s - self._window_s:
            self._moments -= self._products(*samples.popleft())
        samples.append((time_s, value))
        if len(samples) > 1 and time_s - self._origin_s < self._window_s:
            self._moments += self._products(time_s, value)
            return
        # Once a window the sums start afresh, so that rounding errors cannot pile up.
        self._origin_s, self._origin = time_s, value
        self._moments = np.sum([self._products(*sample) for sample in samples], axis=0)

    def mean(self) -> Floats:
        mean: Floats = self._origin + self._moments[0, 2:] / len(self._samples)
        return mean

    def line(self) -> Line | None:
        count = len(self._samples)
        if count < 3:
            return None
        sums = self._moments[0, 1:]
        central = self._moments[1:, 1:] - np.outer(sums, sums) / count
        slope = central[0, 1:] / central[0, 0]
        squares = np.maximum(central.diagonal()[1:] - slope * central[0, 1:], 0.0)
        return Line(self.mean(), slope, np.sqrt(squares / (count - 2)))

    def _products(self, time_s: float, value: Floats) -> Floats:
        row = np.array([1.0, time_s - self._origin_s, *(value - self._origin).tolist()])
        return np.asarray(row[:, None] * row)
