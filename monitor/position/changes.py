"""How each range has changed since the last epoch, beyond what was foreseen.

Biases cancel in a difference, so it shows a new fault far better than the range itself does. On
the carrier it also gives the antenna's displacement to centimetres.
"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask, dots, times
from monitor.gnss.memory import Memory
from monitor.gnss.orbits import CLOCK, POSITION
from monitor.position.linearise import Linearisation
from monitor.position.ranges import Ranges
from monitor.position.smoothing import LONGEST_STEP_S
from monitor.position.solver import with_one_clock

_CARRIER_SIGMA_M = 0.01
# How fast a satellite's clock and the unmodelled atmosphere drift, and a line of sight turns.
_DRIFT_SIGMA_M_S, _IONOSPHERE_SIGMA_M_S, _TURN_RAD_S = 0.001, 0.003, 1.5e-4


class Changes(NamedTuple):
    """Of a block. Each is -direction @ (position - origin) + the clock's change."""

    step_s: Floats
    satellite: Ints
    clock: Ints
    design: Floats
    """East, north, up and one clock."""
    code_m: Floats
    """NaN where the satellite is no candidate, or was not tracked in the last fix."""
    code_m2: Floats
    carrier_m: Floats
    """NaN also where it slipped."""
    carrier_m2: Floats


class Differencer:
    def __init__(self) -> None:
        self._last = Memory(7)

    def changes(
        self, ranges: Ranges, about: Linearisation, traces: Floats, step_s: Floats
    ) -> Changes:
        """`step_s` is each epoch's time since the last fix. Nothing is remembered yet."""
        before = self._last.recall(ranges.satellite, traces)
        last_noise_m2, last_s, last_signal, position_sigma_m = before[3:]
        changed_m = _unforeseen_m(ranges, about.path_m) - before[:3]
        # A new ephemeris moves the modelled range, and not the measured one.
        if (jump := ranges.state_jump).any():
            along_m = dots(about.sky.direction, jump[..., POSITION] @ about.sky.axes.mT)
            changed_m += along_m - jump[..., CLOCK]
        code_m, first_m, second_m = changed_m
        same = about.candidate & (ranges.time_s - last_s == step_s)
        same &= (last_signal == ranges.signals.first) & ((step_s > 0) & (step_s < LONGEST_STEP_S))

        scale, unbroken = ranges.ionosphere_scale, ranges.smoothed.unbroken
        dual: Mask = unbroken[1] & (scale[1] != scale[0])
        weight = scale[0] / np.where(dual, scale[1] - scale[0], np.inf)
        carrier_m = first_m + np.where(dual, weight * (first_m - second_m), 0.0)
        shared_m2_s2 = _DRIFT_SIGMA_M_S**2 + (_TURN_RAD_S * position_sigma_m) ** 2
        ionosphere_m_s = _IONOSPHERE_SIGMA_M_S * about.environment[:, 2:].round(2)
        drift_m2 = (shared_m2_s2 + ~dual * ionosphere_m_s**2) * step_s**2
        noise_m2 = traces[3]
        return Changes(
            step_s,
            ranges.satellite,
            about.model.clock,
            with_one_clock(about.model),
            np.where(same, code_m, np.nan),
            noise_m2 + last_noise_m2 + drift_m2,
            np.where(same & unbroken[0], carrier_m, np.nan),
            _CARRIER_SIGMA_M**2 * (1 + noise_m2) + drift_m2,
        )

    def keep(self, satellite: Ints, traces: Floats) -> None:
        self._last.keep(satellite, traces)


def traces_of(ranges: Ranges, about: Linearisation, offset_m: Floats, sigma_m: Floats) -> Floats:
    """What each epoch leaves for the next to compare with.

    `offset_m` leads from the origin to the position, whose error is about `sigma_m`.
    """
    traces = np.empty((7, *ranges.satellite.shape))
    traces[:3] = _unforeseen_m(ranges, about.path_m - times(about.sky.direction, offset_m))
    traces[3] = np.maximum(about.code_noise_m2, ranges.smoothed.noise_m2[0])
    traces[4], traces[5], traces[6] = ranges.time_s, ranges.signals.first, sigma_m[:, None]
    return traces


def _unforeseen_m(ranges: Ranges, path_m: Floats) -> Floats:
    """The first code and both carriers."""
    return np.concatenate([ranges.code_m[:1], ranges.carrier_m]) - path_m
