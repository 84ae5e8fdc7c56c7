"""What a stage remembers of each satellite, for a block of epochs at once.

A block has a row an epoch. Its satellites stand in ascending order, and `NOBODY` fills the rest.
"""

import numpy as np

from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.satellites import TABLE_SIZE

NOBODY = TABLE_SIZE - 1
"""Of a system that is never used. What is remembered of it means nothing."""


class Memory:
    """Values have the axes quantity, epoch, satellite."""

    def __init__(self, quantities: int, at_first: float = np.nan) -> None:
        self._table = np.full((quantities, TABLE_SIZE), at_first)

    def recall(self, satellite: Ints, values: Floats) -> Floats:
        """What `values` were when each satellite was last seen, in this block or before it."""
        if len(satellite) == 1:
            return self._table.take(satellite, axis=1)
        order = satellite.ravel().astype(np.int16).argsort(kind="stable")
        source = satellite.flatten()
        again = source[order[1:]] == source[order[:-1]]
        source[order[1:][again]] = TABLE_SIZE + order[:-1][again]
        both = np.concatenate([self._table, values.reshape(len(values), -1)], axis=1)
        return both.take(source.reshape(satellite.shape), axis=1)

    def keep(self, satellite: Ints, values: Floats) -> None:
        self._table[:, satellite.ravel()] = values.reshape(len(values), -1)

    def exchange(self, satellite: Ints, values: Floats) -> Floats:
        before = self.recall(satellite, values)
        self.keep(satellite, values)
        return before


def fading_sums(table: Floats, satellite: Ints, share: Floats, added: Floats) -> Floats:
    """Each epoch keeps a share of a satellite's sum in `table`, and adds to it."""
    sums = np.empty(satellite.shape)
    for row, (who, kept, more) in enumerate(zip(satellite, share, added, strict=True)):
        table[who] = sums[row] = kept * table[who] + more
    return sums
