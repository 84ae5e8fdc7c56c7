"""Ranges, corrected for all that does not depend on where the receiver is."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.ephemeris import Ephemeris
from monitor.gnss.memory import NOBODY
from monitor.gnss.messages import CN0, PSEUDORANGE, Epoch, IonosphereModel
from monitor.gnss.orbits import CLOCK, CLOCK_RATE, Orbits, states_of_each
from monitor.gnss.satellites import PER_SYSTEM, SYSTEM_LETTERS
from monitor.gnss.signals import COLUMNS, L1_HZ, LIGHT_M_S, frequencies_hz, signal_table
from monitor.position import noise
from monitor.position.selection import Selection, select
from monitor.position.smoothing import Smoothed, Smoother
from monitor.position.store import NavigationStore, Signals
from monitor.settings import PositionSettings

_CN0_OFFSET_DB = signal_table(lambda signal: signal.cn0_offset_db)
_DELAY_VARIANCE_M2 = signal_table(lambda signal: signal.delay_sigma_m**2)
_EVERY_SIGNAL = np.ones(COLUMNS, bool)
_WIDTH_STEP, _MOST_SPARE = 4, 20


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
    """A block: a row an epoch, and a column for each tracked satellite. A pair has an axis
    before those, for the first and the second signal."""

    ionosphere: IonosphereModel
    time_s: Floats
    """One column."""
    satellite: Ints
    system: Ints
    standing: Ints
    """Before the elevation mask and the integrity tests."""
    signals: Selection
    states: Floats
    state_jump: Floats
    """What a change of ephemeris in its epoch did to the states."""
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

    def __len__(self) -> int:
        return len(self.time_s)

    def rows(self, start: int, stop: int) -> "Ranges":
        if start == 0 and stop >= len(self):
            return self
        rows = slice(start, stop)
        return Ranges(
            self.ionosphere, self.time_s[rows], self.satellite[rows], self.system[rows],
            self.standing[rows], Selection._make(part[rows] for part in self.signals),
            self.states[rows], self.state_jump[rows], self.code_m[:, rows], self.carrier_m[:, rows],
            Smoothed._make(part[..., rows, :] for part in self.smoothed),
            self.range_rate_m_s[rows], self.cn0_dbhz[rows], self.ionosphere_scale[:, rows],
            self.thermal_variance_m2[:, rows], self.delay_variance_m2[:, rows],
            self.satellite_variance_m2[rows], self.claimed_m[rows],
        )  # fmt: skip


class Arrival(NamedTuple):
    """An epoch, with the navigation data that held when it came."""

    epoch: Epoch
    satellite: Ints
    """Filled up with `NOBODY`."""
    ionosphere: IonosphereModel
    orbits: Orbits
    table: Floats
    replaced: list[Ephemeris]

    def may_follow(self, other: "Arrival") -> bool:
        """In one block."""
        return len(self.satellite) == len(other.satellite) and self.ionosphere == other.ionosphere


class RangeMaker:
    def __init__(self, store: NavigationStore, settings: PositionSettings) -> None:
        self._store = store
        self._smoother = Smoother(settings)
        self._min_cn0_dbhz = settings.min_cn0_dbhz
        self._wanted = np.array([letter in settings.letters for letter in SYSTEM_LETTERS])
        self._nobody = np.full(0, NOBODY)

    def receive(self, epoch: Epoch) -> Arrival:
        # The width depends on the past alone, and not on the block. So an epoch's sums are taken
        # in the same order, and give the same bits, live and in a replay.
        store, count = self._store, len(epoch.satellite)
        if not 0 < len(self._nobody) - count <= _MOST_SPARE:
            self._nobody = np.full((count // _WIDTH_STEP + 1) * _WIDTH_STEP, NOBODY)
        satellite = self._nobody.copy()
        satellite[:count] = epoch.satellite
        replaced = store.advance(epoch.satellite, epoch.time_s)
        table = store.table.take(satellite, axis=0)
        return Arrival(
            epoch, satellite, store.ionosphere, store.orbits.of(satellite), table, replaced
        )

    def make(self, block: Sequence[Arrival]) -> Ranges:
        time_s = np.array([[arrival.epoch.time_s] for arrival in block])
        satellite = np.array([arrival.satellite for arrival in block])
        told = Signals.of(np.array([arrival.table for arrival in block]))
        values = _measurements(block)
        pseudorange_m, cn0_dbhz = values[PSEUDORANGE], values[CN0]

        system, healthy, known = satellite // PER_SYSTEM, told.healthy > 0, told.known > 0
        strength_dbhz = cn0_dbhz + _CN0_OFFSET_DB.take(system, axis=0)
        tracked = np.isfinite(pseudorange_m)
        available = tracked & healthy & known[..., None] & ~(strength_dbhz < self._min_cn0_dbhz)
        signals = select(satellite, available)

        usable = available @ _EVERY_SIGNAL
        standing = np.where(usable, Standing.used.value, Standing.weak_signal.value)
        flagged = ~((healthy & tracked) @ _EVERY_SIGNAL) & (
            tracked @ _EVERY_SIGNAL | ~healthy[..., 0]
        )
        standing[flagged] = Standing.unhealthy.value
        standing[~known] = Standing.no_ephemeris.value
        standing[~self._wanted[system]] = Standing.unsupported.value

        # A satellite that cannot be used still gets a place in the sky and a signal strength.
        shown = np.isfinite(cn0_dbhz).argmax(axis=2)
        columns = np.where(usable, [signals.first, signals.second], shown)
        pair = columns + np.arange(0, tracked.size, COLUMNS).reshape(satellite.shape)
        raw_m, cycles, doppler_hz, cn0_dbhz, lock_s = values.reshape(5, -1).take(pair, axis=1)
        raw_m = np.where(usable, raw_m, np.nan)
        sent_s = time_s - np.where(usable, raw_m[0] / LIGHT_M_S, 0.075) - told.clock_s
        states, state_jump = _states(block, satellite, sent_s)

        frequency_hz = frequencies_hz(system, told.channel).take(pair)
        scale = (L1_HZ / frequency_hz) ** 2
        thermal_m2 = noise.thermal_variance_m2(system, strength_dbhz.take(pair))
        carrier_m = cycles * LIGHT_M_S / frequency_hz
        expected_m2 = thermal_m2 + noise.USUAL_MULTIPATH_M2
        return Ranges(
            ionosphere=block[0].ionosphere,
            time_s=time_s,
            satellite=satellite,
            system=system,
            standing=standing,
            signals=signals,
            states=states,
            state_jump=state_jump,
            code_m=raw_m - told.group_delay_m.take(pair) + states[..., CLOCK],
            carrier_m=carrier_m + states[..., CLOCK],
            smoothed=self._smoother.update(
                time_s, satellite, columns, raw_m, carrier_m, lock_s, scale, expected_m2
            ),
            range_rate_m_s=states[..., CLOCK_RATE] - doppler_hz[0] * LIGHT_M_S / frequency_hz[0],
            cn0_dbhz=cn0_dbhz[0],
            ionosphere_scale=scale,
            thermal_variance_m2=thermal_m2,
            delay_variance_m2=_DELAY_VARIANCE_M2[system, columns],
            satellite_variance_m2=noise.satellite_variance_m2(system, told.accuracy_m),
            claimed_m=told.accuracy_m,
        )


def _measurements(block: Sequence[Arrival]) -> Floats:
    values = np.full((5, len(block), len(block[0].satellite), COLUMNS), np.nan)
    for row, (epoch, *_) in enumerate(block):
        values[:, row, : len(epoch.satellite)] = epoch.values
    return values


def _states(block: Sequence[Arrival], satellite: Ints, sent_s: Floats) -> tuple[Floats, Floats]:
    """The states, and how far new ephemerides have made them jump."""
    orbits = Orbits(*map(np.concatenate, zip(*(arrival.orbits for arrival in block), strict=True)))
    states = orbits.states(satellite.ravel(), sent_s.ravel()).reshape(*satellite.shape, -1)
    jump = np.zeros(states.shape)
    if replaced := [(row, old) for row, arrival in enumerate(block) for old in arrival.replaced]:
        rows, olds = [row for row, _ in replaced], [old for _, old in replaced]
        at = rows, (satellite[rows] == [[old.satellite] for old in olds]).argmax(axis=1)
        jump[at] = states[at] - states_of_each(olds, sent_s[at])
    return states, jump
