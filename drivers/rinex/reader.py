"""A RINEX file, or several that were joined end to end."""

from collections.abc import Iterator

from drivers.lines import Lines
from drivers.rinex.header import read_header
from drivers.rinex.navigation import read_navigation
from drivers.rinex.observations import ObservationReader
from drivers.tally import Tally
from monitor.gnss.messages import Message


def read_rinex(chunks: Iterator[bytes], tally: Tally) -> Iterator[Message]:
    lines, first_format = Lines(chunks), None
    while lines.peek() is not None:
        header = read_header(lines)
        tally.file_format = first_format = first_format or header.format
        tally.receiver_model = tally.receiver_model or header.receiver
        tally.marker = tally.marker or header.marker
        if header.file_type == "O":
            yield from ObservationReader(lines, header, tally).epochs()
        elif header.format.endswith("navigation"):
            yield from read_navigation(lines, header, tally)
