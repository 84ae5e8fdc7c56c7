"""Range and direction from a receiver to satellites."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, times
from monitor.gnss.frames import EARTH_ROTATION_RAD_S, Geodetic, local_axes, to_geodetic
from monitor.gnss.orbits import POSITION, VELOCITY
from monitor.gnss.signals import LIGHT_M_S

_SAGNAC_PER_M = np.array([1.0, -1.0, 0.0]) * EARTH_ROTATION_RAD_S / LIGHT_M_S


class Sky(NamedTuple):
    """The satellites as seen from one place, or with a leading axis from one place an epoch."""

    places: list[Geodetic]
    lat_rad: Floats
    lon_rad: Floats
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
    frames = [_frame(*point_m) for point_m in receiver_m.reshape(-1, 3).tolist()]
    numbers = np.array([frame[1] for frame in frames]).reshape(*receiver_m.shape[:-1], -1)
    axes = numbers[..., 2:].reshape(*receiver_m.shape, 3)
    offset_m = states[..., POSITION] - receiver_m[..., None, :]
    distance_m = np.sqrt(_sum_of_three(offset_m * offset_m))
    unit = offset_m / distance_m[..., None]
    sagnac = receiver_m[..., [1, 0, 2]] * _SAGNAC_PER_M
    direction = np.ascontiguousarray(unit) @ axes.mT
    east, north, up = direction[..., 0], direction[..., 1], direction[..., 2]
    return Sky(
        [frame[0] for frame in frames],
        numbers[..., :1],
        numbers[..., 1:2],
        axes,
        distance_m + _sum_of_three(states[..., POSITION] * sagnac[..., None, :]),
        _sum_of_three((unit + sagnac[..., None, :]) * states[..., VELOCITY]),
        direction,
        np.arctan2(up, np.sqrt(east * east + north * north)),
        np.arctan2(east, north),
    )


def earth_fixed(sky: Sky, local: Floats) -> Floats:
    return times(sky.axes.mT, local)


@lru_cache(maxsize=256)
def _frame(*point_m: float) -> tuple[Geodetic, Floats]:
    place = to_geodetic(np.array(point_m))
    return place, np.concatenate([place[:2], local_axes(place).ravel()])


def _sum_of_three(parts: Floats) -> Floats:
    return parts[..., 0] + parts[..., 1] + parts[..., 2]
