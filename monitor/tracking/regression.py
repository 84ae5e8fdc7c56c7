"""Straight lines through the last minutes, for several windows at once, at a fixed cost an epoch.

Samples are weighted by the time that they stand for, so a change of rate does not tilt the result.
"""

import math
import struct
from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.tracking.correlation import LOW_PASS_SHARE

_RAW, _LOW_PASSED, _SQUARED = slice(2, 5), slice(5, 8), slice(8, 11)

Sample = tuple[float, ...]
"""1, time, value, low-passed value, squared distance from the mean, weight."""
_NO_SAMPLE = (0.0,) * 12
# Packed, an hour at 10 Hz takes 3.5 MB and not 15.
_PACKED = struct.Struct("12d")
_FEWEST_STEPS = 20


class Sums(NamedTuple):
    """Of one epoch, a row a window."""

    epochs: list[int]
    origins: Floats
    products: Floats


class Lines(NamedTuple):
    """By epoch, window and axis. Counts and times have one value for all axes."""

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
        self._windows_s: list[float] = windows_s.tolist()
        self._samples = [bytearray() for _ in windows_s]
        self._origins = np.zeros((len(windows_s), 11))
        self._products = np.zeros((len(windows_s), 3, 11))

    def clear(self) -> None:
        for samples in self._samples:
            samples.clear()

    def add(self, time_s: float, value: Floats, weight_s: float) -> Sums:
        values, origins, totals = value.tolist(), self._origins.tolist(), self._products[:, 0]
        new, gone, stale = [], [], []
        for row, total in enumerate(totals.tolist()):
            samples, window_s = self._samples[row], self._windows_s[row]
            expired = []
            while (
                samples and (oldest := _PACKED.unpack_from(samples))[1] <= time_s - window_s + 0.01
            ):
                expired.append(oldest)
                del samples[: _PACKED.size]
            if samples:
                last = _PACKED.unpack_from(samples, -_PACKED.size)
                sample = _next(last, origins[row], total, time_s, values, weight_s)
            else:
                sample = (1.0, time_s, *values, *values, 0.0, 0.0, 0.0, weight_s)
            # Once a window the sums start afresh, so that rounding errors cannot pile up.
            if not samples or time_s - origins[row][1] > max(window_s, _FEWEST_STEPS * weight_s):
                stale.append(row)
            samples += _PACKED.pack(*sample)
            new.append(sample)
            gone.append(expired)
        olds = zip_longest(*gone, fillvalue=_NO_SAMPLE)
        added, *removed = _products(np.array([new, *olds]), self._origins)
        self._products = reduce(np.subtract, removed, self._products + added)
        for row in stale:
            self._origins = self._origins.copy()
            self._origins[row, 1:8] = new[row][1:8]
            self._products[row] = _summed(self._samples[row], self._origins[row])
        epochs = [len(samples) // _PACKED.size for samples in self._samples]
        return Sums(epochs, self._origins, self._products)


def lines_of(block: Sequence[Sums]) -> Lines:
    count, origins, products = (np.array(part, float) for part in zip(*block, strict=True))
    count, covered_s = count[..., None], products[:, :, 0, :1]
    means, by_time, squares = (products / covered_s[..., None]).transpose(2, 0, 1, 3)
    by_time = by_time - means[..., 1:2] * means
    slope = by_time / np.maximum(by_time[..., 1:2], 1e-12)
    variance = np.maximum(squares - means**2 - slope * by_time, 1e-12)
    return Lines(
        count,
        covered_s,
        origins[..., _RAW] + means[..., _RAW],
        slope[..., _RAW],
        variance[..., _RAW] * count / np.maximum(count - 2, 1.0),
        variance[..., _LOW_PASSED] / variance[..., _RAW],
        squares[..., _SQUARED] / np.maximum(means[..., _SQUARED], 1e-12) ** 2 - 3,
    )


def _next(
    last: Sample, origin: list[float], total: list[float],
    time_s: float, values: list[float], weight_s: float,
) -> Sample:  # fmt: skip
    (x, y, z), (low_x, low_y, low_z), covered_s = values, last[_LOW_PASSED], total[0]
    gain = -math.expm1(-weight_s / (LOW_PASS_SHARE * (covered_s + weight_s)))
    return (
        1.0, time_s, x, y, z,
        low_x + gain * (x - low_x), low_y + gain * (y - low_y), low_z + gain * (z - low_z),
        (x - origin[2] - total[2] / covered_s) ** 2,
        (y - origin[3] - total[3] / covered_s) ** 2,
        (z - origin[4] - total[4] / covered_s) ** 2,
        weight_s,
    )  # fmt: skip


def _summed(packed: bytearray, origin: Floats) -> Floats:
    samples = np.frombuffer(packed).reshape(-1, 12)
    parts = (samples[start : start + 2000] for start in range(0, len(samples), 2000))
    return np.asarray(sum(_products(part, origin).sum(axis=0) for part in parts))


def _products(samples: Floats, origins: Floats) -> Floats:
    """Each sample's weighted values, those times its time, and their squares."""
    values = samples[..., :11] - origins
    weighted = values * samples[..., 11:]
    products: Floats = np.array([weighted, weighted * values[..., 1:2], weighted * values])
    return products.transpose(*range(1, values.ndim), 0, -1)
