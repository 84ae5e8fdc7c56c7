"""Sets of ranges to try, as rows of a mask."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.position.model import LinearModel


@lru_cache(maxsize=64)
def all_choices(count: int, size: int) -> Mask:
    """Every way to pick `size` of `count`."""
    picks = np.array(list(combinations(range(count), size)), np.intp)
    chosen = np.zeros((math.comb(count, size), count), bool)
    np.put_along_axis(chosen, picks.reshape(len(chosen), size), True, axis=1)
    return chosen


def spread(rows: Mask, among: Mask) -> Mask:
    """Rows over the members of `among`, as rows over all the ranges."""
    wide = np.zeros((len(rows), len(among)), bool)
    wide[:, among] = rows
    return wide


def elemental(model: LinearModel, among: Mask, most: int) -> Mask:
    """Sets just large enough for a solution: all of them if they are few, else a fixed sample."""
    clock = model.clock[among]
    clocks = sorted(set(clock.tolist()))
    count, size = len(clock), 3 + len(clocks)
    if math.comb(count, size) <= 2 * most:
        return spread(all_choices(count, size), among)
    order = _lottery(most, count).copy()
    for which in clocks:  # Every clock needs a range.
        order[np.arange(most), np.where(clock == which, order, 2.0).argmin(axis=1)] = -1.0
    return spread(smallest(order, size), among)


def without_each_system(model: LinearModel, among: Mask) -> Mask:
    clocks = np.bincount(model.clock[among]).nonzero()[0]
    return np.asarray(among & (model.clock != clocks[:, None]))


def smallest(values: Floats, size: int) -> Mask:
    """The `size` smallest of each row."""
    return values <= np.partition(values, size - 1, axis=1)[:, size - 1 : size]


@lru_cache(maxsize=64)
def _lottery(draws: int, count: int) -> Floats:
    # A fixed seed: the same ranges must always give the same verdict.
    return np.random.default_rng(count).random((draws, count))
