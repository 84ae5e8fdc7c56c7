"""The position's error, split over a window."""

import math

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.frames import local_axes, to_geodetic
from monitor.report import Basis, ErrorSplit, triple
from monitor.tracking.kalman import LevelFilter
from monitor.tracking.regression import SlidingRegression

# The radius that holds 95% of a horizontal error, in RMS errors, when it lies along one axis.
_RMS_TO_95 = 1.96
_LONGEST_DEAD_RECKONING_S = 2.5


class PositionTracker:
    def __init__(self, window_s: float, reference_m: Floats | None, static: bool) -> None:
        self._window_s, self._anchor_m = window_s, reference_m
        self.basis: Basis = "surveyed" if reference_m is not None else "moving"
        if static and reference_m is None:
            self.basis = "static"
        self._regression = SlidingRegression(window_s)
        self._filter: LevelFilter | None = None
        self._time_s = -math.inf
        self._velocity_m_s: Floats | None = None

    def update(
        self, time_s: float, position_m: Floats, velocity_m_s: Floats | None, sigma_m: Floats
    ) -> ErrorSplit:
        """Position and velocity are Earth-fixed; `sigma_m` is the model's, east, north and up."""
        step_s, self._time_s = time_s - self._time_s, time_s
        if step_s <= 0 or not self._carry_anchor(step_s, velocity_m_s):
            self._regression.clear()
            self._filter = None
            self._anchor_m = None if self.basis == "moving" else self._anchor_m
        if self._anchor_m is None:
            self._anchor_m = position_m
        offset_m = local_axes(to_geodetic(self._anchor_m)) @ (position_m - self._anchor_m)
        self._regression.add(time_s, offset_m)
        line = self._regression.line()

        fluctuation_m = line.residual_rms if line else sigma_m
        noise_m2 = fluctuation_m**2 + 1e-6
        if self._filter is None:
            self._filter = LevelFilter(offset_m, noise_m2)
        else:
            self._filter.update(offset_m, noise_m2, sigma_m**2 * min(step_s / self._window_s, 1.0))

        surveyed = self.basis == "surveyed"
        # Measurements may raise the model's total, never lower it.
        slow_m2 = self._filter.level**2 if surveyed else 0.0
        total_m2 = np.maximum(sigma_m**2, slow_m2 + self._filter.variance + fluctuation_m**2)
        return ErrorSplit(
            basis=self.basis,
            window_s=self._window_s,
            fluctuation_m=triple(line.residual_rms.tolist()) if line else None,
            constant_m=triple(self._regression.mean().tolist()) if surveyed else None,
            horizontal_95_m=round(_RMS_TO_95 * math.sqrt(total_m2[0] + total_m2[1]), 3),
            drift_m_s=triple(line.slope_per_s.tolist(), 6)
            if line and self.basis != "moving"
            else None,
        )

    def _carry_anchor(self, step_s: float, velocity_m_s: Floats | None) -> bool:
        """Move a vehicle's anchor by its Doppler displacement. False if that is not known."""
        before_m_s, self._velocity_m_s = self._velocity_m_s, velocity_m_s
        if self.basis != "moving" or self._anchor_m is None:
            return True
        if before_m_s is None or velocity_m_s is None or step_s > _LONGEST_DEAD_RECKONING_S:
            return False
        self._anchor_m = self._anchor_m + (before_m_s + velocity_m_s) * step_s / 2
        return True
