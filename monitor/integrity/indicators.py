"""Signs of interference in the measurements themselves.

Each gives a value for every epoch of a block, or NaN where too few satellites tell.
"""

import numpy as np

from monitor.gnss.arrays import Floats, Ints, counts, medians, ranked
from monitor.gnss.memory import NOBODY, Memory, fading_sums
from monitor.gnss.satellites import TABLE_SIZE
from monitor.gnss.signals import LIGHT_M_S

LONGEST_DOPPLER_STEP_S = 2.5
_FEWEST_SATELLITES = 4
_CN0_MEMORY_S = 300.0
_MILLISECOND_M = LIGHT_M_S / 1000


class StrengthWatch:
    def __init__(self) -> None:
        self._heard_s = Memory(1, 0.0)
        self._usual_dbhz = np.zeros(TABLE_SIZE)

    def drop_db(self, time_s: Floats, satellite: Ints, cn0_dbhz: Floats) -> Floats:
        """How far at least four in five signals are below their usual strength. A wall hides
        some satellites; a jammer weakens them all."""
        heard = np.isfinite(cn0_dbhz)
        satellite = np.where(heard, satellite, NOBODY)
        step_s = time_s - self._heard_s.exchange(satellite, (time_s + 0 * satellite)[None])[0]
        known = heard & (step_s > 0) & (step_s < _CN0_MEMORY_S)
        gain = np.where(known, step_s / _CN0_MEMORY_S, 1.0)
        added_dbhz = np.where(heard, gain * cn0_dbhz, 0.0)
        usual_dbhz = fading_sums(self._usual_dbhz, satellite, 1 - gain, added_dbhz)
        # Against the usual strength before this epoch was counted in it.
        drops_db, count = (usual_dbhz - cn0_dbhz) / np.where(known, 1 - gain, np.nan), counts(known)
        drop_db = np.maximum(ranked(drops_db, count // 5), 0.0).round(1)
        return np.where(count >= _FEWEST_SATELLITES, drop_db, np.nan)


class ClockWatch:
    def __init__(self) -> None:
        self._last = Memory(3, 0.0)

    def jump_m(self, time_s: Floats, satellite: Ints, code_m: Floats, rate_m_s: Floats) -> Floats:
        """What all ranges have moved beyond their Doppler, but for the receiver's own whole
        milliseconds. A repeater's delay shows so."""
        now = np.array([time_s + 0 * satellite, code_m, rate_m_s])
        last_s, last_code_m, last_rate_m_s = self._last.exchange(satellite, now)
        step_s = time_s - last_s
        beyond_m = code_m - last_code_m - step_s * (rate_m_s + last_rate_m_s) / 2
        beyond_m[(step_s <= 0) | (step_s > LONGEST_DOPPLER_STEP_S)] = np.nan
        centre_m, count = medians(beyond_m), counts(np.isfinite(beyond_m))
        # Only what nearly all share: several satellite faults are not a jump of the clock.
        shared = 5 * counts(np.abs(beyond_m - centre_m) <= np.abs(centre_m) / 2) >= 4 * count
        jump_m = (centre_m - _MILLISECOND_M * np.rint(centre_m / _MILLISECOND_M))[:, 0].round(3)
        return np.where(count >= _FEWEST_SATELLITES, np.where(shared, jump_m, 0.0), np.nan)
