"""From a satellite's centre of mass to its antenna, by the nominal attitude."""

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.gpstime import DAY_S
from monitor.gnss.precise import spin_velocity_m_s

_J2000_S = 630_763_213.0
_FLAT_ORBIT_COSINE = 0.96


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def orbit_axes(position_m: Floats, velocity_m_s: Floats) -> Floats:
    """Radial, along-track and cross-track, by the inertial velocity."""
    radial = unit(position_m)
    cross = unit(np.cross(radial, velocity_m_s + spin_velocity_m_s(position_m)))
    return np.array([radial, np.cross(cross, radial), cross])


def antenna_offset_m(
    body_m: Floats, position_m: Floats, velocity_m_s: Floats, time_s: Floats
) -> Floats:
    """z looks at the Earth, and x at the Sun's side; a geostationary satellite's x looks ahead."""
    radial, _, cross = orbit_axes(position_m, velocity_m_s)
    panel = unit(np.cross(-radial, sun_direction(time_s)))
    panel = np.where(cross[:, 2:] > _FLAT_ORBIT_COSINE, -cross, panel)
    axes = np.cross(panel, -radial), panel, -radial
    return np.asarray(sum(body_m[:, [at]] * axis for at, axis in enumerate(axes)))


def sun_direction(time_s: Floats) -> Floats:
    """Earth-fixed, to about 0.1°."""
    days = (time_s - _J2000_S) / DAY_S
    anomaly_rad = np.radians(357.528 + 0.9856003 * days)
    centre_deg = 1.915 * np.sin(anomaly_rad) + 0.020 * np.sin(2 * anomaly_rad)
    longitude_rad, tilt_rad = (
        np.radians(280.460 + 0.9856474 * days + centre_deg),
        np.radians(23.437),
    )
    sidereal_rad = np.radians(280.46061837 + 360.98564736629 * days)
    equatorial = np.cos(longitude_rad) + 1j * np.cos(tilt_rad) * np.sin(longitude_rad)
    fixed = equatorial * np.exp(-1j * sidereal_rad)
    return np.column_stack([fixed.real, fixed.imag, np.sin(tilt_rad) * np.sin(longitude_rad)])
