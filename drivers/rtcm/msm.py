"""Multiple signal messages, as parsed by pyrtcm, gathered into epochs."""

import math
from typing import Any

import numpy as np

from monitor.gnss import gpstime
from monitor.gnss.gpstime import DAY_S, WEEK_S, nearest
from monitor.gnss.messages import Epoch
from monitor.gnss.satellites import PER_SYSTEM, System, satellite_of
from monitor.gnss.signals import LIGHT_M_S, SIGNALS

_SYSTEMS = {
    107: System.GPS,
    108: System.GLONASS,
    109: System.GALILEO,
    110: System.SBAS,
    111: System.QZSS,
    112: System.BEIDOU,
    113: System.NAVIC,
}
_MILLISECOND_M = LIGHT_M_S / 1000
_SIGNALS = {
    (system, code): (column, rank)
    for system, signals in SIGNALS.items()
    for column, signal in enumerate(signals)
    for rank, code in enumerate(signal.rinex_codes.split())
}
_QZSS_PRN_OFFSET = 192


class Stamp:
    """The few header bits of an MSM that say which epoch it belongs to."""

    def __init__(self, number: int, frame: bytes) -> None:
        self.system = _SYSTEMS[number // 10]
        bits = int.from_bytes(frame[6:10])
        self.is_last = not bits & 2
        self._milliseconds = bits >> 2

    @property
    def tow_s(self) -> float | None:
        """GLONASS counts from midnight in Moscow, and may not say of which day."""
        lag_s = gpstime.BEIDOU_LAG_S if self.system == System.BEIDOU else 0
        return None if self.system == System.GLONASS else self._milliseconds / 1000 + lag_s

    def time_s(self, near_s: float, leap_s: int) -> float:
        if self.tow_s is not None:
            return nearest(self.tow_s, WEEK_S, near_s)
        moscow_s = (self._milliseconds & (1 << 27) - 1) / 1000
        return nearest(moscow_s - gpstime.MOSCOW_LEAD_S + leap_s, DAY_S, near_s)


def is_msm(number: int) -> bool:
    return number // 10 in _SYSTEMS and 1 <= number % 10 <= 7


class EpochBuilder:
    def __init__(self, time_s: float) -> None:
        self.time_s = time_s
        self._cells: dict[tuple[int, int], tuple[int, tuple[float, ...]]] = {}

    def add(self, system: System, fields: dict[str, Any], channels: dict[int, int]) -> None:
        """`channels` holds GLONASS frequency numbers, which only MSM 5 and 7 repeat."""
        rows = {fields[f"PRN_{n:02}"]: f"_{n:02}" for n in range(1, fields["NSat"] + 1)}
        for cell in (f"_{n:02}" for n in range(1, fields["NCell"] + 1)):
            prn, found = fields["CELLPRN" + cell], _SIGNALS.get((system, fields["CELLSIG" + cell]))
            if not found or not prn.isdigit() or fields["DF397" + rows[prn]] == 255:
                continue
            row, (column, rank) = rows[prn], found
            number = int(prn) - _QZSS_PRN_OFFSET if system == System.QZSS else int(prn) % PER_SYSTEM
            satellite, signal = satellite_of(system, number), SIGNALS[system][column]
            if fields.get("DF419" + row, 99) <= 13:
                channels[satellite] = fields["DF419" + row] - 7
            channel = channels.get(satellite, math.nan) if signal.channel_step_hz else 0
            cycles_per_m = (signal.frequency_hz + signal.channel_step_hz * channel) / LIGHT_M_S
            if rank <= self._cells.get((satellite, column), (rank,))[0]:
                self._cells[satellite, column] = rank, _measurement(fields, row, cell, cycles_per_m)

    def epoch(self, leap_s: int | None) -> Epoch | None:
        if not self._cells:
            return None
        satellite, column = np.array(list(self._cells)).T
        values = np.array([values for _, values in self._cells.values()]).T
        return Epoch.from_signals(self.time_s, satellite, column, values, leap_s)


def _measurement(
    fields: dict[str, Any], row: str, cell: str, cycles_per_m: float
) -> tuple[float, ...]:
    def fine(coarse_name: str, precise_name: str, invalid: float) -> float:
        value: float = fields.get(precise_name + cell, fields.get(coarse_name + cell, invalid))
        return value if value > invalid else math.nan

    rough_ms = fields["DF397" + row] + fields["DF398" + row]
    rough_m_s, fine_m_s = fields.get("DF399" + row, -8192), fields.get("DF404" + cell, -2)
    rate_m_s = rough_m_s + fine_m_s if rough_m_s > -8192 and fine_m_s > -1.63835 else math.nan
    return (
        (rough_ms + fine("DF400", "DF405", -(2**-10))) * _MILLISECOND_M,
        (rough_ms + fine("DF401", "DF406", -(2**-8))) * _MILLISECOND_M * cycles_per_m,
        -rate_m_s * cycles_per_m,
        fine("DF403", "DF408", 0),
        _lock_ms(fields.get("DF402" + cell), fields.get("DF407" + cell, 0)) / 1000,
    )


def _lock_ms(coarse: int | None, precise: int) -> int:
    """The least lock time that the indicator stands for."""
    if coarse is not None:
        return coarse and 1 << coarse + 4
    doublings = max(precise // 32 - 1, 0)
    return precise - 32 * doublings << doublings
