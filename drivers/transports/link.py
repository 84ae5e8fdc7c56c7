"""Live sources. Each is an async stream of message batches; all bytes go through one decoder."""

import asyncio
import errno
import logging
import os
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable
from dataclasses import dataclass
from functools import partial

from drivers.diagnosis import missing_measurements
from drivers.stream import StreamDecoder
from drivers.tally import Tally
from monitor.gnss.messages import Measured, Message

Batches = AsyncGenerator[list[Message], None]
Opener = Callable[[], Awaitable[tuple[asyncio.StreamReader, asyncio.StreamWriter]]]

_CHUNK_BYTES = 4096
_FIRST_RETRY_S, _LONGEST_RETRY_S, _CONNECT_S = 0.25, 5.0, 10.0
_PORT_CURES = {
    errno.ENOENT: "Plug the receiver in, or pick its name from /dev/serial/by-id",
    errno.EACCES: "Add this user to the dialout group, and log in again",
    errno.EBUSY: "Stop whatever holds the port: gpsd, ModemManager or a serial console",
    errno.EAGAIN: "Stop whatever holds the port: gpsd, or another monitor",
}

log = logging.getLogger(__name__)


class Link:
    """A port or socket, opened again for as long as it takes."""

    def __init__(self, name: str, opener: Opener, date_s: float | None) -> None:
        self.name = name
        self._opener = opener
        self._decoder = StreamDecoder(date_s=date_s)
        self.tallies = {name: self._decoder.tally}
        self._trouble: str | None = None

    def trouble(self) -> str | None:
        """Why no epochs come, if that is known."""
        tally = self._decoder.tally
        problem = self._trouble or (missing_measurements(tally) if tally.bytes_read else None)
        return problem and f"{self.name}: {problem}"

    async def batches(self) -> Batches:
        retry_s = _FIRST_RETRY_S
        while True:
            writer, trouble = None, "the other end closed the connection"
            try:
                async with asyncio.timeout(_CONNECT_S):
                    reader, writer = await self._opener()
                log.info("%s: connected", self.name)
                self._trouble = None
                while chunk := await reader.read(_CHUNK_BYTES):
                    retry_s = _FIRST_RETRY_S
                    yield self._decoder.feed(chunk)
            except OSError as error:
                trouble = _in_words(error)
            finally:
                if writer:
                    writer.close()
            if trouble != self._trouble:
                log.warning("%s: %s. Trying again", self.name, trouble)
            self._trouble = trouble
            yield self._decoder.finish()
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)


@dataclass
class Playback:
    """A log or a simulation, at the pace of its epochs."""

    name: str
    messages: Iterable[Message]
    speed: float
    get_tallies: Callable[[], dict[str, Tally]]

    @property
    def tallies(self) -> dict[str, Tally]:
        return self.get_tallies()

    def trouble(self) -> str | None:
        return None

    async def batches(self) -> Batches:
        clock = asyncio.get_running_loop().time
        batch: list[Message] = []
        due_s, last_s = clock(), None
        for message in self.messages:
            batch.append(message)
            if isinstance(message, Measured):
                step_s = 0.0 if last_s is None else message.time_s - last_s
                # A gap is played, so that it shows as one; but not for hours.
                due_s = max(due_s + min(max(step_s, 0.0), 60.0) / self.speed, clock() - 1)
                last_s = message.time_s
                await asyncio.sleep(max(due_s - clock(), 0.0))
                yield batch
                batch = []


def serial_link(device: str, baud: int, date_s: float | None) -> Link:
    from serial_asyncio_fast import open_serial_connection

    return Link(
        device, partial(open_serial_connection, url=device, baudrate=baud, exclusive=True), date_s
    )


def tcp_link(host: str, port: int, date_s: float | None) -> Link:
    return Link(f"tcp://{host}:{port}", partial(asyncio.open_connection, host, port), date_s)


def _in_words(error: OSError) -> str:
    if not error.errno or error.errno < 0:
        return str(error) or "no answer"
    return ". ".join(filter(None, [os.strerror(error.errno), _PORT_CURES.get(error.errno)]))
