"""SP3 orbits and clocks, versions a to d."""

import math
from collections.abc import Iterator

from drivers.precise import fields
from drivers.tally import Tally
from monitor.gnss.precise import Product
from monitor.gnss.signals import LIGHT_M_S

_UNKNOWN_CLOCK_US = 999_999.0
# An unknown position is written as zeros or as nines.
_NEAREST_KM, _FURTHEST_KM = 10_000, 100_000


def read_sp3(chunks: Iterator[bytes], tally: Tally) -> Product:
    reader = _Reader()
    fields.read_lines(chunks, tally, reader.read)
    orbits = reader.orbits.series(3)
    return Product(
        reader.centre, reader.model, fields.step_of(orbits), orbits, reader.clocks.series(1)
    )


class _Reader:
    def __init__(self) -> None:
        self.orbits, self.clocks, self.centre = fields.Samples(), fields.Samples(), ""
        self.model: str | None = None
        self._scale: str | None = None
        self._time_s: float | None = None
        self._seen: set[str] = set()

    def read(self, line: str) -> None:
        if line.startswith("P"):
            self._read_position(line)
        elif line.startswith("*"):
            self._time_s, self._seen = None, set()
            self._time_s = fields.time_of(line[1:], self._scale or "GPS")
        elif line.startswith("#") and line[2:3] in ("P", "V"):
            self.centre = fields.centre_named(line[56:60])
        elif line.startswith("%c") and self._scale is None:
            self._scale = line[9:12].strip()
        elif line.startswith("/*") and "PCV" in line:
            self.model = fields.antenna_model(line.partition("PCV")[2][:12])

    def _read_position(self, line: str) -> None:
        if line[1:4] in self._seen:  # An epoch's line is lost: these belong to the next.
            self._time_s = None
        self._seen.add(line[1:4])
        if self._time_s is None or len(line) < 46:
            raise ValueError
        if (satellite := fields.satellite_named(line[1:4])) is None:
            return
        position_km = [float(line[at : at + 14]) for at in (4, 18, 32)]
        clock_us = float(line[46:60]) if len(line) >= 60 and line[46:60].strip() else None
        # A prediction is no reference, and nothing may be interpolated across an event.
        if _NEAREST_KM < math.hypot(*position_km) < _FURTHEST_KM and not {"M", "P"} & set(
            line[78:80]
        ):
            self.orbits.add(satellite, self._time_s, *(1e3 * part for part in position_km))
        if clock_us and abs(clock_us) < _UNKNOWN_CLOCK_US and not {"E", "P"} & set(line[74:76]):
            self.clocks.add(satellite, self._time_s, clock_us * 1e-6 * LIGHT_M_S)
