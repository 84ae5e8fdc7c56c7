"""Satellite position, velocity and clock from broadcast ephemerides, many at a time.

A state is a row of x, y, z, clock and their four rates: Earth-fixed, in metres and metres a
second. The clock includes the relativistic term and no group delay.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris
from monitor.gnss.glonass import ARC_TERMS, arc_states, glonass_arc
from monitor.gnss.kepler import (
    KEPLER_TERMS,
    RELATIVITY_TERM,
    kepler_place_m,
    kepler_states,
    kepler_terms,
)
from monitor.gnss.satellites import PER_SYSTEM, TABLE_SIZE, System
from monitor.gnss.signals import LIGHT_M_S

POSITION, CLOCK, VELOCITY, CLOCK_RATE = slice(0, 3), 3, slice(4, 7), 7

_IS_GLONASS = np.arange(TABLE_SIZE) // PER_SYSTEM == System.GLONASS.value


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
        self._terms = np.full((TABLE_SIZE, KEPLER_TERMS), np.nan)
        self._arcs = np.full((PER_SYSTEM, ARC_TERMS, 8), np.nan)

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
    return kepler_states(np.broadcast_to(terms, (KEPLER_TERMS, len(time_s))), time_s)


def without_relativity(ephemeris: Ephemeris, time_s: Floats) -> Floats:
    """As `states_of`, but with the clock as precise products give it."""
    if isinstance(ephemeris, KeplerEphemeris):
        terms = np.repeat(np.array(kepler_terms(ephemeris))[:, None], len(time_s), axis=1)
        terms[RELATIVITY_TERM] = 0.0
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


def states_of_each(ephemerides: Sequence[Ephemeris], time_s: Floats) -> Floats:
    """Each record's state at its own time."""
    unknown = (math.nan,) * KEPLER_TERMS
    terms = [kepler_terms(e) if isinstance(e, KeplerEphemeris) else unknown for e in ephemerides]
    states = kepler_states(np.array(terms).T, time_s)
    for row, ephemeris in enumerate(ephemerides):
        if isinstance(ephemeris, GlonassEphemeris):
            states[row] = states_of(ephemeris, time_s[row : row + 1])[0]
    return states


def position_and_clock_m(ephemeris: Ephemeris, time_s: float) -> list[float]:
    if isinstance(ephemeris, KeplerEphemeris):
        return kepler_place_m(ephemeris, time_s)
    return list(states_of(ephemeris, np.array([time_s]))[0, :4].tolist())
