"""Which signal gives each satellite's range, and which second one measures the ionosphere.

A receiver delays each signal differently. So a system keeps to one pair of signals, whose delay
its clock term absorbs, and a satellite strays from the pair only when it has nothing else.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Ints, Mask
from monitor.gnss.satellites import PER_SYSTEM, System
from monitor.gnss.signals import SIGNALS

_LEAST_SEPARATION_HZ = 250e6
_LAST_BEIDOU_2 = 18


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
    return _select(satellite.tobytes(), available.tobytes())


@lru_cache(maxsize=16)
def _select(satellite_bytes: bytes, available_bytes: bytes) -> Selection:
    system, number = np.divmod(np.frombuffer(satellite_bytes, np.intp), PER_SYSTEM)
    available = np.frombuffer(available_bytes, bool).reshape(len(system), -1)
    members = (system == np.arange(len(System))[:, None]).astype(float)
    rows = np.arange(len(system))

    main = [_best(counts, 0.5) for counts in (members @ available).tolist()]
    has_main = available[rows, np.array(main)[system]]
    first = np.where(has_main, np.array(main)[system], available.argmax(axis=1))

    partners = []
    for which, counts in zip(
        System, (members @ (available & has_main[:, None])).tolist(), strict=True
    ):
        main_hz = SIGNALS[which][main[which]].frequency_hz
        apart = [abs(s.frequency_hz - main_hz) > _LEAST_SEPARATION_HZ for s in SIGNALS[which]]
        counts = [n * far for n, far in zip(counts, apart, strict=False)]
        partners.append(_best(counts, 0.7) if any(counts) else main[which])
    partner = np.array(partners)[system]
    second = np.where(has_main & available[rows, partner], partner, first)
    # BeiDou's two generations differ by metres in a pair's delay, and QZSS's pair is not GPS's.
    paired, beidou = second != first, system == System.BEIDOU.value
    old = beidou & (number <= _LAST_BEIDOU_2)
    minority = old if (old & paired).sum() <= (beidou & ~old & paired).sum() else beidou & ~old
    return Selection(first, second, ~has_main, paired & ~minority & (system != System.QZSS.value))


def _best(counts: list[float], share: float) -> int:
    """The most preferred column that has at least `share` of the best column's satellites."""
    least = share * max(counts)
    return next(column for column, count in enumerate(counts) if count >= least)
