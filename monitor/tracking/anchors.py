"""What a position is measured against: a reference, its own long-run mean, or its carriers."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.frames import local_axes, to_ecef, to_geodetic
from monitor.integrity.indicators import LONGEST_DOPPLER_STEP_S
from monitor.report import Basis, Levels

FAR_M = 1000.0


class Observation(NamedTuple):
    """Vectors are Earth-fixed, but for the sigma."""

    time_s: float
    position_m: Floats
    sigma_m: Floats
    """East, north and up, by the noise model."""
    velocity_m_s: Floats | None = None
    moved_m: Floats | None = None
    """Since the last observation, from the carriers."""
    has_height: bool = True


class Anchor:
    basis: Basis

    def __init__(self, point_m: Floats) -> None:
        self.point_m, self.axes = point_m, local_axes(to_geodetic(point_m))
        self.mean_m = np.zeros(3)
        """The long-run mean's offset from the point, if one is kept."""

    def offset_m(self, position_m: Floats) -> Floats:
        return self.axes @ (position_m - self.point_m)

    def follow(self, seen: Observation, before: Observation) -> bool:
        """Move with the antenna. False if it is not known how far that went."""
        return True

    def objections(self, position_m: Floats, sigma_m: Floats, levels_m: Levels) -> list[str]:
        """The reasons for an alarm, if any."""
        return []


class Surveyed(Anchor):
    basis: Basis = "surveyed"
    _borne_out = False

    def objections(self, position_m: Floats, sigma_m: Floats, levels_m: Levels) -> list[str]:
        if not _is_beyond(self.offset_m(position_m), levels_m):
            self._borne_out = True
            return []
        return ["beyond_reference", *filter(None, [self.mistake(position_m)])]

    def mistake(self, position_m: Floats) -> str | None:
        """How the reference seems to be mistyped, if no fix has ever agreed with it."""
        east_m, north_m, up_m = self.offset_m(position_m).tolist()
        if self._borne_out or math.hypot(east_m, north_m, up_m) < 10:
            return None
        if math.hypot(east_m, north_m, up_m) < FAR_M:
            return "reference_height" if abs(up_m) > 5 * math.hypot(east_m, north_m) else None
        place = to_geodetic(self.point_m)
        lat_deg, lon_deg = math.degrees(place.lat_rad), math.degrees(place.lon_rad)
        meant = [
            ("reference_swapped", lon_deg, lat_deg),
            *(
                ("reference_sign", north * lat_deg, east * lon_deg)
                for north, east in ((1, -1), (-1, 1), (-1, -1))
            ),
        ]
        near = (
            name
            for name, *angles in meant
            if np.linalg.norm(to_ecef(angles[0], angles[1], place.height_m) - position_m) < FAR_M
        )
        return next(near, "reference_far")


class Static(Anchor):
    """The point stays at the first fix; the long-run mean is kept as an offset from it."""

    basis: Basis = "static"

    def __init__(self, point_m: Floats) -> None:
        super().__init__(point_m)
        self._weight = np.zeros(3)
        self._best_levels_m = np.full(2, np.inf)

    def objections(self, position_m: Floats, sigma_m: Floats, levels_m: Levels) -> list[str]:
        away_m = self.offset_m(position_m) - self.mean_m
        # The mean has an error too, which its best fix bounds.
        horizontal_m, vertical_m = np.hypot(levels_m, self._best_levels_m / 2).tolist()
        if _is_beyond(away_m, (horizontal_m, vertical_m)):
            return ["left_static_mean"]
        # Doubtful fixes are not learnt, or a slow walk would take the mean along.
        if not _is_beyond(away_m, (horizontal_m / 3, vertical_m / 3)):
            self._weight += sigma_m**-2
            self.mean_m = self.mean_m + away_m * sigma_m**-2 / self._weight
            self._best_levels_m = np.minimum(self._best_levels_m, levels_m)
        return []


class Moving(Anchor):
    basis: Basis = "moving"

    def follow(self, seen: Observation, before: Observation) -> bool:
        step_s, moved_m = seen.time_s - before.time_s, seen.moved_m
        if moved_m is None and seen.velocity_m_s is not None and before.velocity_m_s is not None:
            trapezoid_m = (seen.velocity_m_s + before.velocity_m_s) * step_s / 2
            moved_m = trapezoid_m if 0 < step_s <= LONGEST_DOPPLER_STEP_S else None
        # Where the motion is not known, the error is taken to have stayed as it was.
        self.point_m = self.point_m + (
            seen.position_m - before.position_m if moved_m is None else moved_m
        )
        self.axes = local_axes(to_geodetic(seen.position_m))
        return moved_m is not None


def _is_beyond(offset_m: Floats, levels_m: Levels) -> bool:
    east_m, north_m, up_m = offset_m.tolist()
    return math.hypot(east_m, north_m) > levels_m[0] or abs(up_m) > levels_m[1]
