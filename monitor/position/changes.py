"""How each range has changed since the last epoch, beyond what was foreseen.

Biases cancel in a difference, so it shows a new fault far better than the range itself does. On
the carrier it also gives the antenna's displacement to centimetres.
"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask
from monitor.gnss.orbits import CLOCK, POSITION
from monitor.gnss.satellites import TABLE_SIZE
from monitor.position.linearise import Linearisation
from monitor.position.ranges import Ranges
from monitor.position.smoothing import LONGEST_STEP_S

_CARRIER_SIGMA_M = 0.01
# How fast a satellite's clock and the unmodelled atmosphere drift, and a line of sight turns.
_DRIFT_SIGMA_M_S, _IONOSPHERE_SIGMA_M_S, _TURN_RAD_S = 0.001, 0.003, 1.5e-4


class Changes(NamedTuple):
    """For the candidates. Each is -direction @ (position - origin) + the clock's change."""

    step_s: float
    satellite: Ints
    clock: Ints
    design: Floats
    """East, north, up and one clock."""
    code_m: Floats
    """NaN where the satellite was not tracked before."""
    code_m2: Floats
    carrier_m: Floats
    """NaN also where it slipped."""
    carrier_m2: Floats


class Differencer:
    def __init__(self) -> None:
        self._table = np.full((6, TABLE_SIZE), np.nan)
        self._time_s = -np.inf
        self._position_sigma_m = 0.0

    def changes(self, ranges: Ranges, about: Linearisation) -> Changes | None:
        step_s = ranges.time_s - self._time_s
        if not 0 < step_s < LONGEST_STEP_S:
            return None
        (rows,) = about.candidate.nonzero()
        model, before = about.model, self._table[:, about.model.satellite]
        code_m, first_m, second_m = _unforeseen_m(ranges, about.path_m)[:, rows] - before[:3]
        # A new ephemeris moves the modelled range, and not the measured one.
        if ranges.state_jump is not None:
            jump = ranges.state_jump[rows]
            jump_m = (
                -(model.design[:, :3] * (jump[:, POSITION] @ about.sky.axes.T)).sum(axis=1)
                - jump[:, CLOCK]
            )
            code_m, first_m, second_m = code_m + jump_m, first_m + jump_m, second_m + jump_m
        same = (before[4] == self._time_s) & (before[5] == ranges.signals.first[rows])

        scale, unbroken = ranges.ionosphere_scale[:, rows], ranges.smoothed.unbroken[:, rows]
        dual: Mask = unbroken[1] & (scale[1] != scale[0])
        weight = scale[0] / np.where(dual, scale[1] - scale[0], np.inf)
        carrier_m = first_m + np.where(dual, weight * (first_m - second_m), 0.0)
        shared_m2_s2 = _DRIFT_SIGMA_M_S**2 + (_TURN_RAD_S * self._position_sigma_m) ** 2
        ionosphere_m_s = _IONOSPHERE_SIGMA_M_S * about.environment.ionosphere_factor
        drift_m2_s2 = shared_m2_s2 + ~dual * ionosphere_m_s**2
        noise_m2 = np.maximum(about.code_noise_m2, ranges.smoothed.noise_m2[0])[rows]
        design = model.design[:, :4].copy()
        design[:, 3] = 1.0
        return Changes(
            step_s,
            model.satellite,
            model.clock,
            design,
            np.where(same, code_m, np.nan),
            noise_m2 + before[3] + drift_m2_s2 * step_s**2,
            np.where(same & unbroken[0], carrier_m, np.nan),
            _CARRIER_SIGMA_M**2 * (1 + noise_m2) + drift_m2_s2 * step_s**2,
        )

    def remember(
        self, ranges: Ranges, about: Linearisation, offset_m: Floats, sigma_m: float
    ) -> None:
        """`offset_m` leads from the origin to the position, whose error is about `sigma_m`."""
        satellite, self._time_s, self._position_sigma_m = ranges.satellite, ranges.time_s, sigma_m
        self._table[:3, satellite] = _unforeseen_m(
            ranges, about.path_m - about.sky.direction @ offset_m
        )
        self._table[3, satellite] = np.maximum(about.code_noise_m2, ranges.smoothed.noise_m2[0])
        self._table[4, satellite] = ranges.time_s
        self._table[5, satellite] = ranges.signals.first


def _unforeseen_m(ranges: Ranges, path_m: Floats) -> Floats:
    """The first code and both carriers."""
    return np.concatenate([ranges.code_m[:1], ranges.carrier_m]) - path_m
