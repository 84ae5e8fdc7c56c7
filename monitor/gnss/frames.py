"""Earth-fixed, geodetic and local east-north-up coordinates."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.satellites import System

EARTH_ROTATION_RAD_S = 7.2921151467e-5
GM_M3_S2 = {
    System.GPS: 3.986005e14,
    System.QZSS: 3.986005e14,
    System.GALILEO: 3.986004418e14,
    System.BEIDOU: 3.986004418e14,
    System.GLONASS: 3.986004418e14,
}
_CGCS2000_PZ90_ROTATION_RAD_S = 7.292115e-5


class Ellipsoid(NamedTuple):
    radius_m: float
    flattening: float

    @property
    def eccentricity2(self) -> float:
        return self.flattening * (2 - self.flattening)


class Geodetic(NamedTuple):
    lat_rad: float
    lon_rad: float
    height_m: float


WGS84 = Ellipsoid(6_378_137.0, 1 / 298.257223563)
PZ90 = Ellipsoid(6_378_136.0, 1 / 298.25784)


def earth_rotation_rad_s(system: System) -> float:
    own = system in (System.BEIDOU, System.GLONASS)
    return _CGCS2000_PZ90_ROTATION_RAD_S if own else EARTH_ROTATION_RAD_S


def to_geodetic(ecef_m: Floats, ellipsoid: Ellipsoid = WGS84) -> Geodetic:
    x_m, y_m, z_m = ecef_m.tolist()
    ring_m, e2 = math.hypot(x_m, y_m), ellipsoid.eccentricity2
    lat_rad = math.atan2(z_m, ring_m * (1 - e2))
    for _ in range(4):
        sine = math.sin(lat_rad)
        normal_m = ellipsoid.radius_m / math.sqrt(1 - e2 * sine * sine)
        lat_rad = math.atan2(z_m + e2 * normal_m * sine, ring_m)
    sine = math.sin(lat_rad)
    surface_m = ellipsoid.radius_m * math.sqrt(1 - e2 * sine * sine)
    height_m = ring_m * math.cos(lat_rad) + z_m * sine - surface_m
    return Geodetic(lat_rad, math.atan2(y_m, x_m), height_m)


def to_ecef(lat_deg: float, lon_deg: float, height_m: float) -> Floats:
    lat_rad, lon_rad, e2 = math.radians(lat_deg), math.radians(lon_deg), WGS84.eccentricity2
    normal_m = WGS84.radius_m / math.sqrt(1 - e2 * math.sin(lat_rad) ** 2)
    ring_m = (normal_m + height_m) * math.cos(lat_rad)
    z_m = (normal_m * (1 - e2) + height_m) * math.sin(lat_rad)
    return np.array([ring_m * math.cos(lon_rad), ring_m * math.sin(lon_rad), z_m])


def either_to_ecef(first: float, second: float, third: float) -> Floats:
    """From X, Y, Z or from latitude, longitude and height: their sizes tell which."""
    if abs(first) <= 90 and -180 <= second <= 360 and -1e3 <= third <= 1e5:
        return to_ecef(first, second, third)
    ecef_m = np.array([first, second, third])
    if np.isfinite(ecef_m).all() and -1e3 <= to_geodetic(ecef_m).height_m <= 1e5:
        return ecef_m
    swapped = 90 < abs(first) <= 180 and abs(second) <= 90
    cure = "latitude comes first" if swapped else "give X,Y,Z in metres or LAT,LON,HEIGHT"
    raise ValueError(f"this is no place on Earth; {cure}")


def local_axes(place: Geodetic) -> Floats:
    """East, north and up as rows, so that `axes @ ecef_vector` is local."""
    sin_lat, cos_lat = math.sin(place.lat_rad), math.cos(place.lat_rad)
    sin_lon, cos_lon = math.sin(place.lon_rad), math.cos(place.lon_rad)
    return np.array(
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )
