"""GLONASS's orbits and clocks. `orbits` describes a state.

A record is integrated once, and a polynomial through the steps serves every epoch.
"""

import math
from functools import lru_cache

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.ephemeris import GLONASS_REACH_S, GlonassEphemeris
from monitor.gnss.frames import GM_M3_S2, PZ90, earth_rotation_rad_s
from monitor.gnss.satellites import System
from monitor.gnss.signals import LIGHT_M_S

ARC_TERMS, _ARC_STEPS, _COAST_STEP_S = 10, 15, 300
_ARC_FIT = np.linalg.pinv(
    np.vander(np.linspace(-1, 1, 2 * _ARC_STEPS + 1), ARC_TERMS, increasing=True)
)
_GM_M3_S2, _SPIN_RAD_S = GM_M3_S2[System.GLONASS], earth_rotation_rad_s(System.GLONASS)
_OBLATENESS_M2 = 1.5 * 1.08262575e-3 * PZ90.radius_m**2
_MOTION_COLUMNS = [0, 1, 2, 4, 5, 6]

Motion = tuple[float, ...]
"""Position and velocity."""


@lru_cache(maxsize=128)
def glonass_arc(eph: GlonassEphemeris) -> Floats:
    """Polynomial coefficients of the state over the record's validity, for `arc_states`."""
    start, step_s = (*eph.position_m, *eph.velocity_m_s), GLONASS_REACH_S / _ARC_STEPS
    before, after = (_path(start, eph.acceleration_m_s2, s, _ARC_STEPS) for s in (-step_s, step_s))
    arc = np.zeros((ARC_TERMS, 8))
    arc[:, _MOTION_COLUMNS] = _ARC_FIT @ np.array(before[:0:-1] + after)
    arc[:2, 3] = -LIGHT_M_S * eph.tau_n_s, LIGHT_M_S * eph.gamma_n * GLONASS_REACH_S
    arc[0, 7] = LIGHT_M_S * eph.gamma_n
    return arc


def arc_states(arcs: Floats, age_s: Floats) -> Floats:
    powers = np.vander(age_s / GLONASS_REACH_S, ARC_TERMS, increasing=True)
    return np.asarray(np.matmul(powers[:, None, :], arcs)[:, 0])


def glonass_coast(eph: GlonassEphemeris, time_s: Floats) -> Floats:
    """States far beyond the record's validity, good for a place in the sky only. No clock."""
    motion: Motion = (*eph.position_m, *eph.velocity_m_s)
    at_s, states = eph.toe_s, np.zeros((len(time_s), 8))
    for row, next_s in enumerate(time_s.tolist()):
        steps = math.ceil(abs(next_s - at_s) / _COAST_STEP_S)
        motion = _path(motion, (0.0, 0.0, 0.0), (next_s - at_s) / max(steps, 1), steps)[-1]
        states[row, _MOTION_COLUMNS], at_s = motion, next_s
    return states


def _path(start: Motion, sun_moon_m_s2: Motion, step_s: float, steps: int) -> list[Motion]:
    """By Runge and Kutta. x and y are one complex number, which halves the arithmetic."""
    push, push_z = complex(*sun_moon_m_s2[:2]), sun_moon_m_s2[2]
    outward, coriolis = _SPIN_RAD_S**2, -2j * _SPIN_RAD_S

    def acceleration(p: complex, z: float, v: complex) -> tuple[complex, float]:
        """In the turning Earth frame, with the J2 term."""
        r2 = abs(p) ** 2 + z * z
        central = _GM_M3_S2 / r2**1.5
        oblate = _OBLATENESS_M2 * central / r2
        pull = -central - oblate * (1 - 5 * z * z / r2)
        return (pull + outward) * p + coriolis * v + push, (pull - 2 * oblate) * z + push_z

    p, z, v, w = complex(*start[:2]), start[2], complex(*start[3:5]), start[5]
    path, half_s, sixth_s = [start], step_s / 2, step_s / 6
    for _ in range(steps):
        a1, b1 = acceleration(p, z, v)
        v2, w2 = v + half_s * a1, w + half_s * b1
        a2, b2 = acceleration(p + half_s * v, z + half_s * w, v2)
        v3, w3 = v + half_s * a2, w + half_s * b2
        a3, b3 = acceleration(p + half_s * v2, z + half_s * w2, v3)
        v4, w4 = v + step_s * a3, w + step_s * b3
        a4, b4 = acceleration(p + step_s * v3, z + step_s * w3, v4)
        p, z = p + sixth_s * (v + 2 * (v2 + v3) + v4), z + sixth_s * (w + 2 * (w2 + w3) + w4)
        v, w = v + sixth_s * (a1 + 2 * (a2 + a3) + a4), w + sixth_s * (b1 + 2 * (b2 + b3) + b4)
        path.append((p.real, p.imag, z, v.real, v.imag, w))
    return path
