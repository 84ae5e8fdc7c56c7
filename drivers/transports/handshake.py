"""What happens after a port opens: find its speed, identify the receiver, and configure it."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from itertools import cycle

from drivers.framing import Framer, Packet
from drivers.tally import Tally
from drivers.transports.ports import Connection
from drivers.ublox.protocol import MON_VER

BAUD_RATES = (38_400, 115_200, 9600, 230_400, 460_800, 921_600, 57_600, 19_200)
# A receiver that is left alone sends something every second; one that is asked answers sooner.
_LISTEN_S, _ANSWER_S, _TRIES = 1.2, 0.8, 3
_ACK, _NAK = b"\x05\x01", b"\x05\x00"
_BITS_A_BYTE, _FULLEST = 10, 0.85

log = logging.getLogger(__name__)


class Handshake:
    """Runs beside the reading, which shows it every chunk, so that no byte is lost to it."""

    def __init__(self, connection: Connection, baud: int, resync: Callable[[], None]) -> None:
        self.baud = baud
        self.trouble: str | None = None
        self.expects_raw = False
        self._connection, self._resync = connection, resync
        self._tally = Tally()
        self._framer: Framer | None = Framer(self._tally)
        self._packets: asyncio.Queue[Packet] = asyncio.Queue()

    def hear(self, chunk: bytes) -> None:
        for packet in self._framer.feed(chunk) if self._framer else ():
            self._packets.put_nowait(packet)

    async def run(self, find_baud: bool, port: str | None) -> None:
        """`port` is the receiver's name for this connection; None means never to write."""
        try:
            if find_baud and self._connection.set_baud:
                await self._find_baud(self._connection.set_baud, may_ask=port is not None)
            if port:
                await self._configure(port)
        except (OSError, ValueError) as error:  # The reading meets a lost port too, and reopens it.
            log.debug("%s: %s", self._connection.label, error)
        finally:
            self._framer = None

    def overload(self, bytes_s: float) -> str | None:
        if not self._connection.set_baud or bytes_s * _BITS_A_BYTE <= _FULLEST * self.baud:
            return None
        enough = min(
            (rate for rate in BAUD_RATES if rate > 2 * bytes_s * _BITS_A_BYTE),
            default=max(BAUD_RATES),
        )
        return (
            f"{self.baud} baud carries {self.baud // _BITS_A_BYTE} bytes a second, and the "
            f"receiver needs {bytes_s:.0f} or more. Set its port to {enough} baud, or use USB"
        )

    async def _find_baud(self, set_baud: Callable[[int], None], may_ask: bool) -> None:
        others = cycle([*(rate for rate in BAUD_RATES if rate != self.baud), self.baud])
        while True:
            heard_bytes = self._tally.bytes_read
            if may_ask:
                from drivers.ublox.configure import VERSION_POLL

                self._connection.writer.write(VERSION_POLL)
            if await self._wait_for(lambda _: True, _LISTEN_S):
                log.info("%s: %d baud", self._connection.label, self.baud)
                return
            # Silence, unasked, says nothing about the speed.
            if may_ask or self._tally.bytes_read > heard_bytes:
                self.baud, self._framer = next(others), Framer(self._tally)
                set_baud(self.baud)
                self._resync()

    async def _configure(self, port: str) -> None:
        from drivers.ublox.configure import VERSION_POLL, enable_messages, identify

        label = self._connection.label
        answer = await self._ask(
            VERSION_POLL, lambda frame: frame[2:4] == MON_VER and len(frame) >= 48
        )
        if answer is None:
            log.info("%s: no answer to UBX-MON-VER, so the receiver is left as it is", label)
            return
        identity = identify(answer)
        outcome = await enable_messages(self._command, identity, port)
        if not outcome.answered:
            self.trouble = (
                f"the {identity.model} does not acknowledge settings. Check the line to its input"
            )
        elif outcome.refused:
            self.trouble = (
                f"the {identity.model} refuses {' and '.join(outcome.refused)}: this model has "
                "no raw output, so RAIM cannot run. Use an M8T, M8P, F9P, F9T, F9R or X20"
            )
        else:
            log.info("%s: %s; enabled %s in RAM", label, identity.model, ", ".join(outcome.enabled))
            self.trouble = self.overload(identity.bytes_s)
        self.expects_raw = not outcome.refused
        if self.trouble:
            log.warning("%s: %s", label, self.trouble)

    async def _command(self, frame: bytes) -> bool | None:
        answer = await self._ask(
            frame, lambda reply: reply[2:4] in (_ACK, _NAK) and reply[6:8] == frame[2:4]
        )
        return None if answer is None else answer[2:4] == _ACK

    async def _ask(self, frame: bytes, is_answer: Callable[[bytes], bool]) -> bytes | None:
        for _ in range(_TRIES):
            while (
                not self._packets.empty()
            ):  # A late answer to an earlier question is not this one's.
                self._packets.get_nowait()
            self._connection.writer.write(frame)
            if packet := await self._wait_for(
                lambda p: p.protocol == "UBX" and is_answer(p.data), _ANSWER_S
            ):
                return packet.data
        return None

    async def _wait_for(self, wanted: Callable[[Packet], bool], patience_s: float) -> Packet | None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while not wanted(packet := await self._packets.get()):
                    pass
                return packet
        return None
