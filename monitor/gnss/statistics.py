"""The distributions that the tests need, without the weight of scipy."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from monitor.gnss.arrays import Floats

# Interpolating log Q on this grid is good to 3 parts in a million.
_Z = np.linspace(-6.0, 30.0, 7201)
_MINUS_LOG_TAIL = -np.log([math.erfc(z / math.sqrt(2)) / 2 for z in _Z])


def normal_tail(z: Floats) -> Floats:
    """Q(z): the chance that a standard normal variable exceeds z."""
    return np.exp(-np.interp(z, _Z, _MINUS_LOG_TAIL))


def normal_quantiles(tail: Floats) -> Floats:
    """The inverse of `normal_tail`."""
    return np.interp(-np.log(tail), _MINUS_LOG_TAIL, _Z)


@lru_cache(maxsize=1024)
def normal_quantile(tail: float) -> float:
    return _falling_root(lambda z: math.erfc(z / math.sqrt(2)) / 2 - tail, -40.0, 40.0)


def chi_square_tail(value: float, freedom: int) -> float:
    """The chance that a chi-square variable exceeds `value`."""
    half, odd = value / 2, freedom % 2
    if half <= 0:
        return 1.0
    orders = (odd / 2 + step for step in range(freedom // 2))
    series = sum(math.exp(k * math.log(half) - half - math.lgamma(k + 1)) for k in orders)
    return series + odd * math.erfc(math.sqrt(half))


@lru_cache(maxsize=1024)
def chi_square_quantile(tail: float, freedom: int) -> float:
    """The value that is exceeded with chance `tail`. With no freedom, nothing can be tested."""
    if freedom < 1:
        return math.inf
    return _falling_root(lambda x: chi_square_tail(x, freedom) - tail, 0.0, 4.0 * freedom + 400)


def _falling_root(function: Callable[[float], float], low: float, high: float) -> float:
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return high
