"""Array types, and the few reductions whose numpy versions are too slow on 10 elements."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

MAD_TO_SIGMA = 1 / 0.6745


def median(values: Floats) -> float:
    """The median of a short array without NaN; 0 for an empty one."""
    count = len(values)
    if not count:
        return 0.0
    ordered: list[float] = sorted(values.tolist())
    return (ordered[count // 2] + ordered[(count - 1) // 2]) / 2


def group_medians(values: Floats, group: Ints, groups: int) -> Floats:
    """The median of the finite values of each group; NaN for a group that has none."""
    members: list[list[float]] = [[] for _ in range(groups)]
    for index, value in zip(group.tolist(), values.tolist(), strict=True):
        if value - value == 0:
            members[index].append(value)
    for row in members:
        row.sort()
    return np.array(
        [(row[len(row) // 2] + row[(len(row) - 1) // 2]) / 2 if row else np.nan for row in members]
    )
