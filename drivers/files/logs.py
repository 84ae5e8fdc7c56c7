"""Recorded logs as one stream of messages."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from drivers.diagnosis import missing_ephemerides, missing_measurements
from drivers.stream import StreamDecoder
from drivers.tally import Tally
from monitor.gnss.errors import InputError
from monitor.gnss.messages import Message

_CHUNK_BYTES = 65_536


class Logs:
    """Iterate for the messages. An input that cannot give a position raises `InputError`."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.tallies = {str(path): Tally() for path in paths}
        self._paths = paths
        try:
            self._total_bytes = sum(path.stat().st_size for path in paths)
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}. Check the path") from None

    @property
    def progress(self) -> float:
        return sum(t.bytes_read for t in self.tallies.values()) / max(self._total_bytes, 1)

    def __iter__(self) -> Iterator[Message]:
        for path in self._paths:
            decoder = StreamDecoder(self.tallies[str(path)])
            try:
                with path.open("rb") as file:
                    while chunk := file.read(_CHUNK_BYTES):
                        yield from decoder.feed(chunk)
            except OSError as error:
                raise InputError(f"{path}: {error.strerror}. Give a readable file") from None
            yield from decoder.finish()
        for lacks in (missing_measurements, missing_ephemerides):
            problems = [(name, lacks(tally)) for name, tally in self.tallies.items()]
            if all(problem for _, problem in problems):
                raise InputError("\n".join(f"{name}: {problem}" for name, problem in problems))
