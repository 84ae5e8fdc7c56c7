"""The places at which the field is computed."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask
from monitor.gnss.frames import Geodetic, local_axes, to_ecef

_TILE_SIDE = 23


class Tile(NamedTuple):
    """Neighbouring nodes: few enough to stay in the processor's cache, and to share a sky."""

    nodes: Ints
    places_m: Floats
    axes: Floats
    """East, north and up of each."""

    def may_see(self, satellites_m: Floats) -> Mask:
        """Whether each satellite is above any node's horizon."""
        up = self.axes[:, 2]
        return np.asarray(
            (up @ satellites_m.T).max(axis=0) >= (up * self.places_m).sum(axis=1).min()
        )


class Region(NamedTuple):
    south_deg: float = -90.0
    west_deg: float = -180.0
    north_deg: float = 90.0
    east_deg: float = 180.0
    """Beyond 180 if the region crosses the date line."""


class Grid(NamedTuple):
    """Nodes run from west to east, row after row from the south."""

    region: Region
    step_deg: float
    height_m: float = 0.0

    @property
    def shape(self) -> tuple[int, int]:
        south, west, north, east = self.region
        rows, columns = (
            math.floor(span / self.step_deg + 1e-9) + 1 for span in (north - south, east - west)
        )
        closes_the_circle = (columns - 1) * self.step_deg >= 360 - 1e-9
        return rows, columns - closes_the_circle

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def degrees(self) -> tuple[Floats, Floats]:
        rows, columns = np.indices(self.shape).reshape(2, -1) * self.step_deg
        return self.region.south_deg + rows, (self.region.west_deg + columns + 180) % 360 - 180

    def weights(self) -> Floats:
        """By area. They add up to 1."""
        cosines = np.maximum(np.cos(np.radians(self.degrees()[0])), 1e-9)
        return np.asarray(cosines / cosines.sum())

    def places_m(self) -> Floats:
        return np.array(
            [to_ecef(lat, lon, self.height_m) for lat, lon in zip(*self.degrees(), strict=True)]
        )

    def tiles(self) -> list[Tile]:
        places_m, angles_rad = self.places_m(), np.radians(self.degrees()).T.tolist()
        axes = np.array([local_axes(Geodetic(lat, lon, 0.0)) for lat, lon in angles_rad])
        rows, columns = np.indices(self.shape).reshape(2, -1) // _TILE_SIDE
        number = rows * self.shape[1] + columns
        members = (np.flatnonzero(number == one) for one in np.unique(number))
        return [Tile(nodes, places_m[nodes], axes[nodes]) for nodes in members]
