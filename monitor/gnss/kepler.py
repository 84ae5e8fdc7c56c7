"""The orbits and clocks of GPS, QZSS, Galileo and BeiDou. `orbits` describes a state."""

import cmath
import math

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.ephemeris import KeplerEphemeris
from monitor.gnss.frames import GM_M3_S2, earth_rotation_rad_s
from monitor.gnss.gpstime import BEIDOU_LAG_S, WEEK_S
from monitor.gnss.satellites import System, system_of
from monitor.gnss.signals import LIGHT_M_S

GEO_TILT_RAD = math.radians(-5)
KEPLER_TERMS, RELATIVITY_TERM = 23, 21


def seconds_of_own_week(system: System, time_s: float) -> float:
    return (time_s - (BEIDOU_LAG_S if system == System.BEIDOU else 0)) % WEEK_S


def kepler_terms(eph: KeplerEphemeris) -> tuple[float, ...]:
    """What `kepler_states` needs, with all that does not depend on time worked out."""
    system = system_of(eph.satellite)
    gm, spin_rad_s = GM_M3_S2[system], earth_rotation_rad_s(system)
    # A BeiDou GEO's elements are in a frame that stops turning with the Earth at toe.
    late_spin_rad_s = spin_rad_s if eph.is_beidou_geo else 0.0
    return (
        eph.toe_s, eph.sqrt_a**2, eph.e, eph.m0_rad,
        math.sqrt(gm) / eph.sqrt_a**3 + eph.delta_n_rad_s, eph.omega_rad,
        eph.omega0_rad - spin_rad_s * seconds_of_own_week(system, eph.toe_s),
        eph.omega_dot_rad_s - spin_rad_s + late_spin_rad_s, late_spin_rad_s,
        eph.i0_rad, eph.idot_rad_s,
        eph.cuc_rad, eph.crc_m, eph.cic_rad, eph.cus_rad, eph.crs_m, eph.cis_rad,
        eph.toc_s, LIGHT_M_S * eph.af0_s, LIGHT_M_S * eph.af1_s_s, LIGHT_M_S * eph.af2_s_s2,
        -2 * math.sqrt(gm) * eph.e * eph.sqrt_a / LIGHT_M_S, math.sqrt(1 - eph.e**2),
    )  # fmt: skip


def kepler_states(terms: Floats, time_s: Floats) -> Floats:
    """The user algorithm of IS-GPS-200 and its time derivative. `terms` has a column a state."""
    toe, a, e, m0, motion, perigee, node0, node_rate, late_spin, i0, idot = terms[:11]
    cosine_terms, sine_terms = terms[11:14], terms[14:17]
    toc, af0, af1, af2, relativity, axis_ratio = terms[17:]

    age = time_s - toe
    mean = m0 + motion * age
    eccentric = mean + e * np.sin(mean)
    for _ in range(3):  # Newton's method: below a micrometre up to an eccentricity of 0.3.
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    sin_e, cos_e = np.sin(eccentric), np.cos(eccentric)
    closeness = 1 - e * cos_e
    eccentric_rate = motion / closeness
    argument = np.arctan2(axis_ratio * sin_e, cos_e - e) + perigee
    argument_rate = eccentric_rate * axis_ratio / closeness

    sin2, cos2 = np.sin(2 * argument), np.cos(2 * argument)
    du, dr, di = cosine_terms * cos2 + sine_terms * sin2
    du_rate, dr_rate, di_rate = 2 * argument_rate * (sine_terms * cos2 - cosine_terms * sin2)
    radius = a * closeness + dr
    in_plane = np.exp(1j * (argument + du))
    plane = radius * in_plane
    plane_rate = (a * e * sin_e * eccentric_rate + dr_rate) * in_plane
    plane_rate += 1j * (argument_rate + du_rate) * plane

    tilt, tilt_rate = i0 + di + idot * age, idot + di_rate
    sin_i, cos_i = np.sin(tilt), np.cos(tilt)
    node = np.exp(1j * (node0 + node_rate * age))
    across, z = plane.imag * cos_i, plane.imag * sin_i
    xy = (plane.real + 1j * across) * node
    xy_rate = (plane_rate.real + 1j * (plane_rate.imag * cos_i - z * tilt_rate)) * node
    xy_rate += 1j * node_rate * xy
    z_rate = plane_rate.imag * sin_i + across * tilt_rate

    (geo,) = (late_spin > 0).nonzero()
    if len(geo):
        turn = np.exp(-1j * late_spin[geo] * age[geo])
        for horizontal, vertical in ((xy, z), (xy_rate, z_rate)):
            yz = (horizontal.imag[geo] + 1j * vertical[geo]) * np.exp(-1j * GEO_TILT_RAD)
            horizontal[geo], vertical[geo] = (horizontal.real[geo] + 1j * yz.real) * turn, yz.imag
        xy_rate[geo] -= 1j * late_spin[geo] * xy[geo]

    clock_age = time_s - toc
    clock = af0 + (af1 + af2 * clock_age) * clock_age + relativity * sin_e
    clock_rate = af1 + 2 * af2 * clock_age + relativity * cos_e * eccentric_rate
    return np.array([xy.real, xy.imag, z, clock, xy_rate.real, xy_rate.imag, z_rate, clock_rate]).T


def kepler_place_m(eph: KeplerEphemeris, time_s: float) -> list[float]:
    """The first half of one state, for which numpy would take ten times as long."""
    toe, a, e, m0, motion, perigee, node0, node_rate, late_spin, i0, idot, *rest = kepler_terms(eph)
    cuc, crc, cic, cus, crs, cis, toc, af0, af1, af2, relativity, axis_ratio = rest
    age, clock_age = time_s - toe, time_s - toc
    eccentric = mean = m0 + motion * age
    for _ in range(4):
        eccentric -= (eccentric - e * math.sin(eccentric) - mean) / (1 - e * math.cos(eccentric))
    sin_e, cos_e = math.sin(eccentric), math.cos(eccentric)
    argument = math.atan2(axis_ratio * sin_e, cos_e - e) + perigee
    sin2, cos2 = math.sin(2 * argument), math.cos(2 * argument)
    radius = a * (1 - e * cos_e) + crc * cos2 + crs * sin2
    plane = cmath.rect(radius, argument + cuc * cos2 + cus * sin2)
    tilted = cmath.rect(plane.imag, i0 + cic * cos2 + cis * sin2 + idot * age)
    xy, z = complex(plane.real, tilted.real) * cmath.rect(1, node0 + node_rate * age), tilted.imag
    if late_spin:
        yz = complex(xy.imag, z) * cmath.rect(1, -GEO_TILT_RAD)
        xy, z = complex(xy.real, yz.real) * cmath.rect(1, -late_spin * age), yz.imag
    return [xy.real, xy.imag, z, af0 + (af1 + af2 * clock_age) * clock_age + relativity * sin_e]
