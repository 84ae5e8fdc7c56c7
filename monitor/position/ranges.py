"""An epoch's ranges, corrected for all that does not depend on where the receiver is."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.messages import Epoch
from monitor.gnss.orbits import CLOCK, CLOCK_RATE, states_of_each
from monitor.gnss.satellites import PER_SYSTEM, SYSTEM_LETTERS
from monitor.gnss.signals import L1_HZ, LIGHT_M_S, frequencies_hz, signal_table
from monitor.position import noise
from monitor.position.selection import Selection, select
from monitor.position.smoothing import Smoothed, Smoother
from monitor.position.store import NavigationStore
from monitor.settings import PositionSettings

_CN0_OFFSET_DB = signal_table(lambda signal: signal.cn0_offset_db)
_DELAY_VARIANCE_M2 = signal_table(lambda signal: signal.delay_sigma_m**2)


class Standing(IntEnum):
    """A satellite's status; the names are the record's."""

    used = 0
    excluded = 1
    below_mask = 2
    weak_signal = 3
    unhealthy = 4
    no_ephemeris = 5
    unsupported = 6


@dataclass(frozen=True, slots=True)
class Ranges:
    """A value for every tracked satellite. Pairs are (2, n): the first and the second signal."""

    time_s: float
    satellite: Ints
    system: Ints
    standing: Ints
    """Before the elevation mask and the integrity tests."""
    signals: Selection
    states: Floats
    state_jump: Floats | None
    """What a change of ephemeris in this epoch did to the states."""
    code_m: Floats
    """A pair, free of the satellite's clock and group delay."""
    carrier_m: Floats
    """A pair, free of the satellite's clock."""
    smoothed: Smoothed
    range_rate_m_s: Floats
    cn0_dbhz: Floats
    """Of the first signal, as reported."""
    ionosphere_scale: Floats
    """A pair: delay in the ionosphere relative to L1's."""
    thermal_variance_m2: Floats
    """A pair."""
    delay_variance_m2: Floats
    """A pair."""
    satellite_variance_m2: Floats
    """Of the broadcast orbit and clock."""
    claimed_m: Floats
    """The same as a sigma, by the satellite's own word."""


class RangeMaker:
    def __init__(self, store: NavigationStore, settings: PositionSettings) -> None:
        self._store = store
        self._smoother = Smoother(settings)
        self._min_cn0_dbhz = settings.min_cn0_dbhz
        self._wanted = np.array([letter in settings.letters for letter in SYSTEM_LETTERS])

    def make(self, epoch: Epoch) -> Ranges:
        store, satellite = self._store, epoch.satellite
        replaced = store.advance(satellite, epoch.time_s)
        system, healthy, known = (
            satellite // PER_SYSTEM,
            store.healthy[satellite],
            store.known[satellite],
        )
        strength_dbhz = epoch.cn0_dbhz + _CN0_OFFSET_DB[system]
        tracked = np.isfinite(epoch.pseudorange_m)
        available = tracked & healthy & known[:, None] & ~(strength_dbhz < self._min_cn0_dbhz)
        signals = select(satellite, available)

        usable = available.any(axis=1)
        standing = np.where(usable, Standing.used.value, Standing.weak_signal.value)
        flagged = ~(healthy & tracked).any(axis=1) & (tracked.any(axis=1) | ~healthy[:, 0])
        standing[flagged] = Standing.unhealthy.value
        standing[~known] = Standing.no_ephemeris.value
        standing[~self._wanted[system]] = Standing.unsupported.value

        # A satellite that cannot be used still gets a place in the sky and a signal strength.
        rows = np.arange(len(satellite))
        shown = np.isfinite(epoch.cn0_dbhz).argmax(axis=1)
        columns = np.where(usable, [signals.first, signals.second], shown)
        pair, first = (rows, columns), (rows, columns[0])
        travel_s = np.where(usable, epoch.pseudorange_m[first] / LIGHT_M_S, 0.075)
        sent_s = epoch.time_s - travel_s - store.clock_s[satellite]
        states = store.orbits.states(satellite, sent_s)
        state_jump = None
        if replaced:
            state_jump = np.zeros_like(states)
            changed = satellite.searchsorted([old.satellite for old in replaced])
            state_jump[changed] = states[changed] - states_of_each(replaced, sent_s[changed])

        frequency_hz = frequencies_hz(system, store.channel[satellite])[pair]
        scale, thermal_m2 = (
            (L1_HZ / frequency_hz) ** 2,
            noise.thermal_variance_m2(system, strength_dbhz[pair]),
        )
        raw_m = np.where(usable, epoch.pseudorange_m[pair], np.nan)
        carrier_m = epoch.carrier_cycles[pair] * LIGHT_M_S / frequency_hz
        smoothed = self._smoother.update(
            epoch.time_s,
            satellite,
            columns,
            raw_m,
            carrier_m,
            epoch.lock_s[pair],
            scale,
            thermal_m2 + noise.USUAL_MULTIPATH_M2,
        )
        code_m = raw_m - store.group_delay_m[satellite][pair] + states[:, CLOCK]
        range_rate_m_s = (
            states[:, CLOCK_RATE] - epoch.doppler_hz[first] * LIGHT_M_S / frequency_hz[0]
        )
        return Ranges(
            time_s=epoch.time_s,
            satellite=satellite,
            system=system,
            standing=standing,
            signals=signals,
            states=states,
            state_jump=state_jump,
            code_m=code_m,
            carrier_m=carrier_m + states[:, CLOCK],
            smoothed=smoothed,
            range_rate_m_s=range_rate_m_s,
            cn0_dbhz=epoch.cn0_dbhz[first],
            ionosphere_scale=scale,
            thermal_variance_m2=thermal_m2,
            delay_variance_m2=_DELAY_VARIANCE_M2[system, columns],
            satellite_variance_m2=noise.satellite_variance_m2(system, store.accuracy_m[satellite]),
            claimed_m=store.accuracy_m[satellite],
        )
