"""Range and direction from a receiver to satellites."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.frames import EARTH_ROTATION_RAD_S, Geodetic, local_axes, to_geodetic
from monitor.gnss.orbits import POSITION, VELOCITY
from monitor.gnss.signals import LIGHT_M_S


class Sky(NamedTuple):
    """The satellites as seen from one place."""

    place: Geodetic
    axes: Floats
    range_m: Floats
    range_rate_m_s: Floats
    """For a receiver at rest."""
    direction: Floats
    """Unit vectors towards the satellites, east, north and up."""
    elevation_rad: Floats
    azimuth_rad: Floats


def look(receiver_m: Floats, states: Floats) -> Sky:
    """`states` are those at transmission; the Earth turns while the signal travels."""
    place = to_geodetic(receiver_m)
    axes = local_axes(place)
    offset_m = states[:, POSITION] - receiver_m
    distance_m = np.sqrt((offset_m * offset_m).sum(axis=1))
    unit = offset_m / distance_m[:, None]
    sagnac = np.array([receiver_m[1], -receiver_m[0], 0.0]) * (EARTH_ROTATION_RAD_S / LIGHT_M_S)
    direction = unit @ axes.T
    east, north, up = direction.T
    return Sky(
        place,
        axes,
        distance_m + states[:, POSITION] @ sagnac,
        ((unit + sagnac) * states[:, VELOCITY]).sum(axis=1),
        direction,
        np.arctan2(up, np.hypot(east, north)),
        np.arctan2(east, north),
    )
