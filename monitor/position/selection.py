"""Which signal gives each satellite's range, and which second one measures the ionosphere.

A receiver delays each signal differently. So a system keeps to one pair of signals, whose delay
its clock term absorbs, and a satellite strays from the pair only when it has nothing else.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask, counts
from monitor.gnss.satellites import PER_SYSTEM, System
from monitor.gnss.signals import COLUMNS, signal_table

_LEAST_SEPARATION_HZ = 250e6
_LAST_BEIDOU_2 = 18
_SYSTEMS = np.arange(len(System))
_FREQUENCY_HZ = signal_table(lambda signal: signal.frequency_hz)
_FAR_APART = np.abs(_FREQUENCY_HZ[:, None] - _FREQUENCY_HZ[..., None]) > _LEAST_SEPARATION_HZ


class Selection(NamedTuple):
    first: Ints
    """A column for each satellite."""
    second: Ints
    """The same as `first` where there is no second frequency."""
    stray: Mask
    """`first` is not the signal that the rest of the system uses."""
    comparable: Mask
    """The pair has the same delay in the receiver as the other pairs on its clock."""


def select(satellite: Ints, available: Mask) -> Selection:
    """`available` has the axes epoch, satellite, signal."""
    return _select(len(satellite), satellite.tobytes(), available.tobytes())


# A live receiver tracks the same signals for many epochs.
@lru_cache(maxsize=8)
def _select(epochs: int, satellite_bytes: bytes, available_bytes: bytes) -> Selection:
    satellite = np.frombuffer(satellite_bytes, np.intp).reshape(epochs, -1)
    system, number = np.divmod(satellite, PER_SYSTEM)
    available = np.frombuffer(available_bytes, bool).reshape(*system.shape, COLUMNS)
    members = (system[:, None] == _SYSTEMS[:, None]).astype(float)
    epoch, place = np.arange(epochs)[:, None], np.arange(system.shape[1])

    main = _best(members @ available, 0.5)
    has_main = available[epoch, place, main[epoch, system]]
    first = np.where(has_main, main[epoch, system], available.argmax(axis=2))

    beside = members @ (available & has_main[..., None]) * _FAR_APART[_SYSTEMS, main]
    partner = np.where(beside.any(axis=2), _best(beside, 0.7), main)[epoch, system]
    second = np.where(has_main & available[epoch, place, partner], partner, first)
    # BeiDou's two generations differ by metres in a pair's delay, and QZSS's pair is not GPS's.
    paired, beidou = second != first, system == System.BEIDOU.value
    old, new = beidou & (number <= _LAST_BEIDOU_2), beidou & (number > _LAST_BEIDOU_2)
    minority = np.where((counts(old & paired) <= counts(new & paired))[:, None], old, new)
    return Selection(first, second, ~has_main, paired & ~minority & (system != System.QZSS.value))


def _best(satellites: Floats, share: float) -> Ints:
    """The most preferred column that has at least `share` of the best column's satellites."""
    return np.asarray((satellites >= share * satellites.max(axis=2, keepdims=True)).argmax(axis=2))
