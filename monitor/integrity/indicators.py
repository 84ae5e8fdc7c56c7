"""Signs of interference in the measurements themselves."""

import math

import numpy as np

from monitor.gnss.arrays import Floats, Ints, median
from monitor.gnss.satellites import TABLE_SIZE
from monitor.gnss.signals import LIGHT_M_S

LONGEST_DOPPLER_STEP_S = 2.5
_FEWEST_SATELLITES = 4
_CN0_MEMORY_S = 300.0
_MILLISECOND_M = LIGHT_M_S / 1000


class StrengthWatch:
    def __init__(self) -> None:
        self._table = np.zeros((2, TABLE_SIZE))

    def drop_db(self, time_s: float, satellite: Ints, cn0_dbhz: Floats) -> float | None:
        """How far at least four in five signals are below their usual strength. A wall hides
        some satellites; a jammer weakens them all."""
        last_s, usual_dbhz = self._table[:, satellite]
        step_s, heard = time_s - last_s, np.isfinite(cn0_dbhz)
        known = heard & (step_s > 0) & (step_s < _CN0_MEMORY_S)
        gain = np.where(known, step_s / _CN0_MEMORY_S, 1.0)
        self._table[0, satellite[heard]] = time_s
        self._table[1, satellite[heard]] = (usual_dbhz + gain * (cn0_dbhz - usual_dbhz))[heard]
        drops_db = sorted((usual_dbhz - cn0_dbhz)[known].tolist())
        return (
            round(max(drops_db[len(drops_db) // 5], 0.0), 1)
            if len(drops_db) >= _FEWEST_SATELLITES
            else None
        )


class ClockWatch:
    def __init__(self) -> None:
        self._table = np.zeros((3, TABLE_SIZE))

    def jump_m(
        self, time_s: float, satellite: Ints, code_m: Floats, rate_m_s: Floats
    ) -> float | None:
        """What all ranges have moved beyond their Doppler, but for the receiver's own whole
        milliseconds. A repeater's delay shows so."""
        last_s, last_code_m, last_rate_m_s = self._table[:, satellite]
        self._table[0, satellite], self._table[1:, satellite] = time_s, (code_m, rate_m_s)
        step_s = time_s - last_s
        beyond_m = code_m - last_code_m - step_s * (rate_m_s + last_rate_m_s) / 2
        beyond_m = beyond_m[
            np.isfinite(beyond_m) & (step_s > 0) & (step_s <= LONGEST_DOPPLER_STEP_S)
        ]
        if len(beyond_m) < _FEWEST_SATELLITES:
            return None
        # Only what nearly all share: several satellite faults are not a jump of the clock.
        centre_m = median(beyond_m)
        shared = np.mean(np.abs(beyond_m - centre_m) <= abs(centre_m) / 2) >= 0.8
        return round(math.remainder(centre_m, _MILLISECOND_M), 3) if shared else 0.0
