"""The satellites' phase-centre offsets in ANTEX 1."""

import math
from collections.abc import Iterator

from drivers.precise import fields
from drivers.tally import Tally
from monitor.gnss.precise import Antenna
from monitor.gnss.satellites import BY_NAME

_LARGEST_OFFSET_M = 20.0


def read_antennas(chunks: Iterator[bytes], tally: Tally) -> list[Antenna]:
    reader = _Reader()
    fields.read_lines(chunks, tally, reader.read)
    return reader.antennas


class _Reader:
    def __init__(self) -> None:
        self.antennas: list[Antenna] = []
        self._open: Antenna | None = None
        self._band: str | None = None

    def read(self, line: str) -> None:
        """An antenna with a damaged line is dropped whole, lest it hold for the wrong years."""
        antenna, self._open = self._open, None
        text, label = line[:60], line[60:].strip()
        if label == "TYPE / SERIAL NO" and (name := text[20:40].strip()) in BY_NAME:
            self._open = Antenna(BY_NAME[name], None, -math.inf, math.inf, {})
        elif antenna and label == "END OF ANTENNA":
            self.antennas.append(antenna)
        elif antenna:
            self._open = self._with(antenna, text, label)

    def _with(self, antenna: Antenna, text: str, label: str) -> Antenna:
        match label:
            case "VALID FROM":
                return antenna._replace(from_s=fields.time_of(text))
            case "VALID UNTIL":
                return antenna._replace(until_s=fields.time_of(text))
            case "SINEX CODE":
                return antenna._replace(model=fields.antenna_model(text))
            case "START OF FREQUENCY":
                self._band = str(int(text[4:6]))
            case "END OF FREQUENCY":  # The RMS blocks that may follow have the same lines.
                self._band = None
            case "NORTH / EAST / UP" if self._band:
                offset_m = tuple(float(text[at : at + 10]) / 1e3 for at in (0, 10, 20))
                if not math.hypot(*offset_m) < _LARGEST_OFFSET_M:
                    raise ValueError
                antenna.offsets_m[self._band] = offset_m
        return antenna
