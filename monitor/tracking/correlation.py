"""Errors as a sum of Gauss-Markov terms, each with the correlation exp(-2 t / interval).

Functions of x take x = 2 * window / interval, and give shares of a term's variance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats

LOW_PASS_SHARE = 1 / 30
"""The time constant of the filter that measures correlation, as a share of the window."""
_SMALL_X = 0.05


class Shares(NamedTuple):
    """Of the whole variance, by window."""

    constant: Floats
    slope: Floats
    residual: Floats
    fast: Floats
    """What the low-pass filter takes out."""


def mean_share(x: Floats) -> Floats:
    """What stays in the window's mean."""
    return np.asarray(2 * (x + np.expm1(-x)) / x**2)


def slope_share(x: Floats) -> Floats:
    """What looks like a drift: the variance of slope * window / sqrt(12)."""
    y = 1 / np.maximum(x, _SMALL_X)
    exact = 2 * y - 6 * y**2 + 24 * y**4 - np.exp(-1 / y) * 6 * y**2 * (1 + 2 * y) ** 2
    return np.where(x < _SMALL_X, x / 5 - x**2 / 12, exact)


def _residual_share(x: Floats) -> Floats:
    return 1 - mean_share(x) - slope_share(x)


def _fast_share(x: Floats) -> Floats:
    return LOW_PASS_SHARE * x / (LOW_PASS_SHARE * x + 1)


class ErrorModel:
    def __init__(self, sigmas: Sequence[float], intervals_s: Sequence[float]) -> None:
        """The sigmas count only in proportion."""
        weights = np.square(sigmas) / np.square(sigmas).sum()
        # Tabulated, because a window's length changes with every epoch until it is full.
        self._log_windows = np.linspace(-4, 12, 801)
        x = 2 * np.exp(self._log_windows)[:, None] / np.array(intervals_s)
        self._tables = [
            share(x) @ weights for share in (mean_share, slope_share, _residual_share, _fast_share)
        ]

    def shares(self, window_s: Floats) -> Shares:
        at = np.log(window_s)
        return Shares(*(np.interp(at, self._log_windows, table) for table in self._tables))


def _slow_share_table() -> tuple[Floats, Floats]:
    """For intervals as shares of the window: what the filter passes of the detrended variance."""
    interval = np.geomspace(1e-5, 2.0, 200)
    own, lag = interval / 2, LOW_PASS_SHARE
    # The filtered term's covariance is a sum of two exponentials.
    passed = (
        own
        * (own * _residual_share(1 / own) - lag * _residual_share(np.array(1 / lag)))
        / (own**2 - lag**2)
    )
    return passed / _residual_share(1 / own), interval


_SLOW_SHARES, _INTERVALS = _slow_share_table()


def interval_s(slow_share: Floats, window_s: Floats) -> Floats:
    """The correlation interval of the one term that would show this share; at most two windows."""
    return np.asarray(np.interp(slow_share, _SLOW_SHARES, _INTERVALS) * window_s)
