"""Satellite position, velocity and clock from broadcast ephemerides, many at a time.

A state is a row of x, y, z, clock and their four rates: Earth-fixed, in metres and metres a
second. The clock includes the relativistic term and no group delay.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.ephemeris import GLONASS_REACH_S, Ephemeris, GlonassEphemeris, KeplerEphemeris
from monitor.gnss.frames import EARTH_ROTATION_RAD_S, PZ90
from monitor.gnss.gpstime import BEIDOU_LAG_S, WEEK_S
from monitor.gnss.satellites import PER_SYSTEM, TABLE_SIZE, System, system_of
from monitor.gnss.signals import LIGHT_M_S

POSITION, CLOCK, VELOCITY, CLOCK_RATE = slice(0, 3), 3, slice(4, 7), 7

GM_M3_S2 = {
    System.GPS: 3.986005e14,
    System.QZSS: 3.986005e14,
    System.GALILEO: 3.986004418e14,
    System.BEIDOU: 3.986004418e14,
    System.GLONASS: 3.986004418e14,
}
_CGCS2000_PZ90_ROTATION_RAD_S = 7.292115e-5
_GLONASS_J2 = 1.08262575e-3
GEO_TILT_RAD = math.radians(-5)
_KEPLER_TERMS, _RELATIVITY_TERM = 23, 21
_COAST_STEP_S = 300
_IS_GLONASS = np.arange(TABLE_SIZE) // PER_SYSTEM == System.GLONASS.value

# A GLONASS record is integrated once, and a polynomial through the steps serves every epoch.
_ARC_STEPS, _ARC_TERMS = 15, 10
_ARC_FIT = np.linalg.pinv(
    np.vander(np.linspace(-1, 1, 2 * _ARC_STEPS + 1), _ARC_TERMS, increasing=True)
)


class Orbits(NamedTuple):
    """Of a row of satellites."""

    terms: Floats
    """Of a GLONASS satellite, only the first is there: toe."""
    arcs: Floats
    """Of the GLONASS satellites alone."""

    def states(self, satellite: Ints, time_s: Floats) -> Floats:
        """Each satellite's state at its own time; NaN without an ephemeris."""
        terms = np.ascontiguousarray(self.terms.T)
        states = kepler_states(terms, time_s)
        if len(self.arcs):
            rows = _IS_GLONASS[satellite]
            states[rows] = arc_states(self.arcs, time_s[rows] - terms[0, rows])
        return states


class OrbitTable:
    """One ephemeris a satellite, laid out so that many are evaluated at once."""

    def __init__(self) -> None:
        self._terms = np.full((TABLE_SIZE, _KEPLER_TERMS), np.nan)
        self._arcs = np.full((PER_SYSTEM, _ARC_TERMS, 8), np.nan)

    def set(self, ephemeris: Ephemeris) -> None:
        if isinstance(ephemeris, KeplerEphemeris):
            self._terms[ephemeris.satellite] = kepler_terms(ephemeris)
        else:
            self._terms[ephemeris.satellite, 0] = ephemeris.toe_s
            self._arcs[ephemeris.satellite % PER_SYSTEM] = glonass_arc(ephemeris)

    def clear(self, satellite: int) -> None:
        self._terms[satellite] = np.nan

    def of(self, satellite: Ints) -> Orbits:
        """A copy, which later records do not change."""
        slots = satellite[_IS_GLONASS[satellite]] - System.GLONASS.value * PER_SYSTEM
        return Orbits(self._terms.take(satellite, axis=0), self._arcs.take(slots, axis=0))


def states_of(ephemeris: Ephemeris, time_s: Floats) -> Floats:
    """One satellite's states at many times."""
    if isinstance(ephemeris, GlonassEphemeris):
        return arc_states(glonass_arc(ephemeris), time_s - ephemeris.toe_s)
    terms = np.array(kepler_terms(ephemeris))[:, None]
    return kepler_states(np.broadcast_to(terms, (_KEPLER_TERMS, len(time_s))), time_s)


def without_relativity(ephemeris: Ephemeris, time_s: Floats) -> Floats:
    """As `states_of`, but with the clock as precise products give it."""
    if isinstance(ephemeris, KeplerEphemeris):
        terms = np.repeat(np.array(kepler_terms(ephemeris))[:, None], len(time_s), axis=1)
        terms[_RELATIVITY_TERM] = 0.0
        return kepler_states(terms, time_s)
    # GLONASS has the term inside its clock's line, so it is worked out from the orbit.
    before, states, after = (states_of(ephemeris, time_s + step_s) for step_s in (-1, 0, 1))
    before_m, now_m, after_m = (
        -2 * (one[:, POSITION] * one[:, VELOCITY]).sum(axis=1) / LIGHT_M_S
        for one in (before, states, after)
    )
    states[:, CLOCK] -= now_m
    states[:, CLOCK_RATE] -= (after_m - before_m) / 2
    return states


def glonass_coast(eph: GlonassEphemeris, time_s: Floats) -> Floats:
    """States far beyond the record's validity, good for a place in the sky only. No clock."""
    eph = replace(eph, acceleration_m_s2=(0.0, 0.0, 0.0))
    state, at_s, states = (
        [*eph.position_m, *eph.velocity_m_s],
        eph.toe_s,
        np.zeros((len(time_s), 8)),
    )
    for row, next_s in enumerate(time_s.tolist()):
        steps = math.ceil(abs(next_s - at_s) / _COAST_STEP_S)
        for _ in range(steps):
            state = _runge_kutta_step(state, eph, (next_s - at_s) / steps)
        states[row, POSITION], states[row, VELOCITY], at_s = state[:3], state[3:], next_s
    return states


def states_of_each(ephemerides: Sequence[Ephemeris], time_s: Floats) -> Floats:
    """Each record's state at its own time."""
    unknown = (math.nan,) * _KEPLER_TERMS
    terms = [kepler_terms(e) if isinstance(e, KeplerEphemeris) else unknown for e in ephemerides]
    states = kepler_states(np.array(terms).T, time_s)
    for row, ephemeris in enumerate(ephemerides):
        if isinstance(ephemeris, GlonassEphemeris):
            states[row] = states_of(ephemeris, time_s[row : row + 1])[0]
    return states


def earth_rotation_rad_s(system: System) -> float:
    own = system in (System.BEIDOU, System.GLONASS)
    return _CGCS2000_PZ90_ROTATION_RAD_S if own else EARTH_ROTATION_RAD_S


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


@lru_cache(maxsize=128)
def glonass_arc(eph: GlonassEphemeris) -> Floats:
    """Polynomial coefficients of the state over the record's validity, for `arc_states`."""
    start = [*eph.position_m, *eph.velocity_m_s]
    path = [start]
    for direction in (-1, 1):
        state = start
        for _ in range(_ARC_STEPS):
            state = _runge_kutta_step(state, eph, direction * GLONASS_REACH_S / _ARC_STEPS)
            path.append(state)
        if direction < 0:
            path.reverse()
    arc = np.zeros((_ARC_TERMS, 8))
    arc[:, [0, 1, 2, 4, 5, 6]] = _ARC_FIT @ np.array(path)
    arc[:2, CLOCK] = -LIGHT_M_S * eph.tau_n_s, LIGHT_M_S * eph.gamma_n * GLONASS_REACH_S
    arc[0, CLOCK_RATE] = LIGHT_M_S * eph.gamma_n
    return arc


def arc_states(arcs: Floats, age_s: Floats) -> Floats:
    powers = np.vander(age_s / GLONASS_REACH_S, _ARC_TERMS, increasing=True)
    return np.asarray(np.matmul(powers[:, None, :], arcs)[:, 0])


def _runge_kutta_step(state: list[float], eph: GlonassEphemeris, step_s: float) -> list[float]:
    def slope_after(slope: tuple[float, ...], span_s: float) -> tuple[float, ...]:
        return _glonass_motion([s + span_s * k for s, k in zip(state, slope, strict=True)], eph)

    k1 = _glonass_motion(state, eph)
    k2 = slope_after(k1, step_s / 2)
    k3 = slope_after(k2, step_s / 2)
    k4 = slope_after(k3, step_s)
    rows = zip(state, k1, k2, k3, k4, strict=True)
    return [s + step_s / 6 * (a + 2 * (b + c) + d) for s, a, b, c, d in rows]


def _glonass_motion(state: list[float], eph: GlonassEphemeris) -> tuple[float, ...]:
    """The equations of motion in the turning Earth frame, with the J2 term."""
    x, y, z, vx, vy, vz = state
    sun_moon_x, sun_moon_y, sun_moon_z = eph.acceleration_m_s2
    spin = _CGCS2000_PZ90_ROTATION_RAD_S
    r2 = x * x + y * y + z * z
    central = GM_M3_S2[System.GLONASS] / (r2 * math.sqrt(r2))
    oblate = 1.5 * _GLONASS_J2 * central * PZ90.radius_m**2 / r2
    pull = -central - oblate * (1 - 5 * z * z / r2)
    return (
        vx,
        vy,
        vz,
        (pull + spin * spin) * x + 2 * spin * vy + sun_moon_x,
        (pull + spin * spin) * y - 2 * spin * vx + sun_moon_y,
        (pull - 2 * oblate) * z + sun_moon_z,
    )
