"""Straight lines through the last minutes, for several windows at once, at a fixed cost an epoch.

Samples are weighted by the time that they stand for, so a change of rate does not tilt the result.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.tracking.correlation import LOW_PASS_SHARE

_RAW, _LOW_PASSED = slice(2, 5), slice(5, 8)


class Lines(NamedTuple):
    """A row a window. Counts and times have one column, the rest one for each axis."""

    epochs: Floats
    covered_s: Floats
    mean: Floats
    slope_per_s: Floats
    variance: Floats
    """About the line."""
    slow_share: Floats
    """Of that variance, what a low-pass filter lets through."""
    excess_kurtosis: Floats


class SlidingRegression:
    def __init__(self, windows_s: Floats) -> None:
        self._windows_s = windows_s
        self._samples: list[deque[tuple[float, Floats]]] = [deque() for _ in windows_s]
        """Of each: 1, time, value, low-passed value, squared distance from the mean, weight."""
        self._sums = np.zeros((len(windows_s), 3, 11))
        self._origins = np.zeros((len(windows_s), 11))
        self._low_passed = self._mean = np.zeros((len(windows_s), 3))

    def clear(self) -> None:
        for samples in self._samples:
            samples.clear()

    def add(self, time_s: float, value: Floats, weight_s: float) -> Lines:
        windows_s, sums, origins = self._windows_s, self._sums, self._origins
        gone = [self._expire(row, time_s) for row in range(len(windows_s))]
        fresh = np.array([[not samples] for samples in self._samples])
        lag_s = LOW_PASS_SHARE * (sums[:, 0, :1] + weight_s)
        gain = np.where(fresh, 1.0, -np.expm1(-weight_s / lag_s))
        self._low_passed = self._low_passed + gain * (value - self._low_passed)

        new = np.empty((len(windows_s), 12))
        new[:, 0], new[:, 1], new[:, _RAW], new[:, _LOW_PASSED] = (
            1.0,
            time_s,
            value,
            self._low_passed,
        )
        new[:, 8:11], new[:, 11] = (value - self._mean) ** 2 * ~fresh, weight_s
        sums += _products(new, origins)
        for row, (samples, old) in enumerate(zip(self._samples, gone, strict=True)):
            samples.append((time_s, new[row]))
            if len(samples) == 1 or time_s - origins[row, 1] > windows_s[row]:
                # Once a window the sums start afresh, so that rounding errors cannot pile up.
                origins[row, 1:8] = new[row, 1:8]
                sums[row] = _products(
                    np.array([sample for _, sample in samples]), origins[row]
                ).sum(axis=0)
            elif old:
                sums[row] -= _products(np.array(old), origins[row]).sum(axis=0)
        return self._lines()

    def _expire(self, row: int, time_s: float) -> list[Floats]:
        samples, gone, oldest_s = self._samples[row], [], time_s - self._windows_s[row] + 0.01
        while samples and samples[0][0] <= oldest_s:
            gone.append(samples.popleft()[1])
        return gone

    def _lines(self) -> Lines:
        count = np.array([[float(len(samples))] for samples in self._samples])
        covered_s = self._sums[:, 0, :1]
        means, by_time, squares = (self._sums / covered_s[:, :, None]).transpose(1, 0, 2)
        by_time = by_time - means[:, 1:2] * means
        slope = by_time / np.maximum(by_time[:, 1:2], 1e-12)
        variance = np.maximum(squares - means**2 - slope * by_time, 1e-12)
        self._mean = self._origins[:, _RAW] + means[:, _RAW]
        return Lines(
            count,
            covered_s,
            self._mean,
            slope[:, _RAW],
            variance[:, _RAW] * count / np.maximum(count - 2, 1.0),
            variance[:, _LOW_PASSED] / variance[:, _RAW],
            squares[:, 8:11] / np.maximum(means[:, 8:11], 1e-12) ** 2 - 3,
        )


def _products(samples: Floats, origins: Floats) -> Floats:
    """Each sample's weighted values, those times its time, and their squares."""
    values = samples[:, :11] - origins
    weighted = values * samples[:, 11:]
    products: Floats = np.array([weighted, weighted * values[:, 1:2], weighted * values])
    return products.transpose(1, 0, 2)
