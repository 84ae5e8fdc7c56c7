"""Array types, and reductions over the last axis that skip what is NaN."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

MAD_TO_SIGMA = 1 / 0.6745


def times(matrix: Floats, vector: Floats) -> Floats:
    """`matrix @ vector`, where both may have leading axes."""
    product: Floats = (matrix @ vector[..., None])[..., 0]
    return product


def dots(first: Floats, second: Floats) -> Floats:
    product: Floats = np.vecdot(first, second)
    return product


def counts(mask: Mask) -> Ints:
    count: Ints = np.add.reduce(mask, axis=-1, dtype=np.intp)
    return count


def cells(values: Floats) -> Any:
    """As nested lists, with None for NaN."""
    return np.where(values == values, values, None).tolist()  # type: ignore[call-overload]


def median(values: Floats) -> float:
    """Of one short row, for which numpy's own is too slow; 0 if it has no number."""
    ordered: list[float] = sorted([value for value in values.tolist() if value == value])
    return _middle(ordered) if ordered else 0.0


def medians(values: Floats) -> Floats:
    """`median` of each row, as a column."""
    if len(values) == 1:
        return np.array([[median(values[0])]])
    ordered, count = np.sort(values), counts(values == values)
    rows = np.arange(len(values))
    middle = (ordered[rows, count // 2] + ordered[rows, (count - 1) // 2]) / 2
    return np.where(count, middle, 0.0)[:, None]


def ranked(values: Floats, rank: Ints) -> Floats:
    """From each row, the number that has `rank` smaller ones."""
    picked: Floats = np.sort(values)[np.arange(len(values)), rank]
    return picked


def group_medians(values: Floats, group: Ints, groups: int) -> Floats:
    """For each value, the `median` of those in its row that have the same `group`."""
    if len(values) == 1:
        members: list[list[float]] = [[] for _ in range(groups)]
        for index, value in zip(group[0].tolist(), values[0].tolist(), strict=True):
            if value == value:
                members[index].append(value)
        return np.array([_middle(sorted(row)) if row else 0.0 for row in members])[group]
    apart = np.where(group[:, None] == np.arange(groups)[:, None], values[:, None], np.nan)
    return medians(apart.reshape(-1, values.shape[1])).take(_across_rows(group, groups))


def group_counts(mask: Mask, group: Ints, groups: int) -> Ints:
    """For each place, how many in its row have the same `group` and are set."""
    key = _across_rows(group, groups)
    return np.bincount(key[mask], minlength=len(group) * groups)[key]


def _across_rows(group: Ints, groups: int) -> Ints:
    return group + np.arange(0, len(group) * groups, groups)[:, None]


def _middle(ordered: list[float]) -> float:
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
