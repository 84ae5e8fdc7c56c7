"""The ranges as a linear model."""

from dataclasses import dataclass

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask

# QZSS keeps GPS time, and is often one satellite, which a clock of its own would waste.
CLOCK_OF_SYSTEM = np.array([0, 1, 2, 3, 0, 0, 0])
CLOCKS = 4
_CLOCK_COLUMNS = np.eye(CLOCKS)


@dataclass(frozen=True, slots=True)
class LinearModel:
    """misfit = design @ (east, north, up, clocks) + error, for the candidate satellites.

    In a block each field has a leading axis of epochs, and the other satellites have rows of zeros.
    """

    satellite: Ints
    clock: Ints
    design: Floats
    misfit_m: Floats
    variance_m2: Floats
    """Realistic, for thresholds: ARAIM's C_acc."""
    bound_m2: Floats
    """An overbound, for the protection levels: C_int."""
    bias_m: Floats
    """The largest bias of a sound range: b_nom."""

    @classmethod
    def of(
        cls, satellite: Ints, clock: Ints, direction: Floats, misfit_m: Floats,
        variance_m2: Floats, bound_m2: Floats, bias_m: Floats,
    ) -> "LinearModel":  # fmt: skip
        design = np.concatenate([-direction, _CLOCK_COLUMNS.take(clock, axis=0)], axis=-1)
        return cls(satellite, clock, design, misfit_m, variance_m2, bound_m2, bias_m)

    def of_epoch(self, row: int, candidate: Mask) -> "LinearModel":
        (columns,) = candidate.nonzero()
        parts = self.design, self.misfit_m, self.variance_m2, self.bound_m2, self.bias_m
        return LinearModel(
            self.satellite[row][columns],
            self.clock[row][columns],
            *(part[row].take(columns, axis=0) for part in parts),
        )
