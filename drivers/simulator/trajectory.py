"""Where the simulated antenna is."""

import math
from collections.abc import Sequence

import numpy as np

from drivers.simulator.scenario import Antenna, Leg
from monitor.gnss.arrays import Floats
from monitor.gnss.frames import local_axes, to_ecef, to_geodetic

_STEP_S = 0.02


class Trajectory:
    """The legs repeat, each lap starting with the speed and heading that the last one left."""

    def __init__(self, antenna: Antenna, legs: Sequence[Leg]) -> None:
        self._position_m = to_ecef(antenna.lat_deg, antenna.lon_deg, antenna.height_m)
        self._elapsed_s = 0.0
        self._moves = bool(legs)
        knots = [*legs[-1:], *legs]
        self._times_s = np.cumsum([0.0, *(leg.duration_s for leg in legs)])
        self._headings_rad = np.radians(
            np.cumsum([antenna.heading_deg, *(leg.turn_deg for leg in legs)])
        )
        self._speeds_m_s = [leg.speed_m_s for leg in knots]
        self._climbs_m_s = [leg.climb_m_s for leg in knots]

    def advance(self, elapsed_s: float) -> tuple[Floats, Floats]:
        """The Earth-fixed position, and the velocity east, north and up."""
        if not self._moves:
            return self._position_m, np.zeros(3)
        steps = max(math.ceil((elapsed_s - self._elapsed_s) / _STEP_S), 1)
        times_s = np.linspace(self._elapsed_s, elapsed_s, steps + 1)
        velocity_m_s = self._velocity_m_s(times_s)
        moved_m = np.trapezoid(velocity_m_s, times_s)
        halfway_m = self._position_m + moved_m / 2 @ local_axes(to_geodetic(self._position_m))
        self._position_m = self._position_m + moved_m @ local_axes(to_geodetic(halfway_m))
        self._elapsed_s = elapsed_s
        return self._position_m, velocity_m_s[:, -1]

    def _velocity_m_s(self, times_s: Floats) -> Floats:
        laps, into_s = np.divmod(times_s, self._times_s[-1])
        heading_rad = np.interp(into_s, self._times_s, self._headings_rad)
        heading_rad += laps * (self._headings_rad[-1] - self._headings_rad[0])
        speed_m_s = np.interp(into_s, self._times_s, self._speeds_m_s)
        climb_m_s = np.interp(into_s, self._times_s, self._climbs_m_s)
        return np.array(
            [speed_m_s * np.sin(heading_rad), speed_m_s * np.cos(heading_rad), climb_m_s]
        )
