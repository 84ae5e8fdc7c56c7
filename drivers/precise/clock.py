"""The satellites' records in clock RINEX 2 and 3."""

from collections.abc import Iterator

from drivers.precise import fields
from drivers.tally import Tally
from monitor.gnss.precise import Product
from monitor.gnss.signals import LIGHT_M_S

# Some centres carry SP3's marker of an unknown clock over.
_UNKNOWN_CLOCK_S = 0.999


def read_clocks(chunks: Iterator[bytes], tally: Tally) -> Product:
    reader = _Reader()
    fields.read_lines(chunks, tally, reader.read)
    clocks = reader.clocks.series(1)
    return Product(reader.centre, reader.model, fields.step_of(clocks), {}, clocks)


class _Reader:
    def __init__(self) -> None:
        self.clocks, self.centre, self._scale = fields.Samples(), "", "GPS"
        self.model: str | None = None
        self._in_header = True

    def read(self, line: str) -> None:
        if self._in_header:
            self._read_header(line, label=line[60:].strip())
        elif line.startswith("AS "):
            # By words: version 3.04 widens the name, and moves every column after it.
            _, name, *time, _, offset = line.split()[:10]
            offset_s = float(offset.upper().replace("D", "E"))
            time_s = fields.time_of(" ".join(time), self._scale)
            satellite = fields.satellite_named(name)
            if len(time) != 6:
                raise ValueError
            if satellite is not None and abs(offset_s) < _UNKNOWN_CLOCK_S:
                self.clocks.add(satellite, time_s, offset_s * LIGHT_M_S)

    def _read_header(self, line: str, label: str) -> None:
        if label.endswith("ANALYSIS CENTER"):
            self.centre = fields.centre_named(line[:3])
        elif label.endswith("TIME SYSTEM ID"):
            self._scale = line[:6].strip()
        elif label.endswith("PCVS APPLIED"):
            self.model = fields.antenna_model(line[19:60])
        self._in_header = not label.endswith("END OF HEADER")
