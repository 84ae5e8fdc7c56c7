"""A u-blox on a pseudo-terminal, which answers as its generation does."""

import contextlib
import os
import select
import termios
import threading
import time
import tty
from functools import cache

from pyubx2 import UBXReader

from drivers.framing import Framer, ubx_frame
from drivers.simulator.receiver import ubx_chunks
from drivers.tally import Tally
from tests.support import simulation

# Model, protocol version, and the messages that it lacks.
MODELS = {
    "M8T": ("NEO-M8T-0", "22.00", {"MON_RF", "SEC_SIG", "NAV_PL"}),
    "M8N": ("NEO-M8N-0", "18.00", {"RXM_RAWX", "MON_RF", "SEC_SIG", "NAV_PL"}),
    "F9P": ("ZED-F9P", "27.12", {"SEC_SIG", "NAV_PL"}),
    "X20": ("ZED-X20P", "50.10", {"MON_HW", "CFG_ITFM_ENABLE"}),
}
IDS = {
    b"\x02\x15": "RXM_RAWX",
    b"\x02\x13": "RXM_SFRBX",
    b"\x01\x07": "NAV_PVT",
    b"\x01\x03": "NAV_STATUS",
    b"\x0a\x09": "MON_HW",
}
NMEA = b"$GNTXT,01,01,02,ANTSTATUS=OK*25\r\n"


@cache
def epochs():
    """Three minutes from a cold start, each epoch as its frames."""
    chunks = ubx_chunks(simulation(duration_s=180, systems="GE", cold_start=True))
    return [[packet.data for packet in Framer(Tally()).feed(chunk)] for chunk, _ in chunks]


class Emulator(contextlib.AbstractContextManager):
    """Plugged in for as long as the context lasts. It starts with the factory's settings."""

    def __init__(self, link, model="F9P", baud=38_400, first_epoch=0, interval_s=0.02, enabled=()):
        self.enabled, self.heard, self.sent = set(enabled), [], bytearray()
        self.next_epoch, self.last_epoch = first_epoch, len(epochs())
        self._link, self._baud, self._interval_s = link, getattr(termios, f"B{baud}"), interval_s
        self._name, self._version, self._lacks = MODELS[model]
        self._wire, self._device = os.openpty()
        tty.setraw(self._device)
        os.set_blocking(self._wire, False)
        link.symlink_to(os.ttyname(self._device))
        self._plugged = True
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def __exit__(self, *_):
        self._plugged = False
        self._thread.join()
        self._link.unlink()
        os.close(self._wire)
        os.close(self._device)

    def _run(self):
        framer, due_s = Framer(Tally()), 0.0
        while self._plugged:
            if select.select([self._wire], [], [], 0.005)[0]:
                for packet in framer.feed(os.read(self._wire, 4096)):
                    self.heard.append(packet.data)
                    if self._is_in_step():
                        self._send(self._answer(packet.data))
            if time.monotonic() >= due_s:
                due_s, frames = time.monotonic() + self._interval_s, []
                if (
                    {"RXM_RAWX", "RXM_SFRBX"} <= self.enabled
                    and self._is_in_step()
                    and self.next_epoch < self.last_epoch
                ):
                    frames, self.next_epoch = epochs()[self.next_epoch], self.next_epoch + 1
                self._send(b"".join([NMEA, *frames]))

    def _is_in_step(self):
        return termios.tcgetattr(self._device)[4] == self._baud

    def _send(self, data):
        data = data if self._is_in_step() else bytes(0x80 | byte * 7 & 0xFF for byte in data)
        while data and self._plugged and select.select([], [self._wire], [], 1)[1]:
            with contextlib.suppress(BlockingIOError):
                count = os.write(self._wire, data)
                self.sent, data = self.sent + data[:count], data[count:]

    def _answer(self, frame):
        kind, payload = frame[2:4], frame[6:-2]
        if kind == b"\x0a\x04":
            lines = "EXT CORE", "00190000", f"PROTVER={self._version}", f"MOD={self._name}"
            return ubx_frame(
                kind,
                b"".join(
                    text.encode().ljust(n, b"\0")
                    for text, n in zip(lines, (30, 10, 30, 30), strict=True)
                ),
            )
        names = None
        if kind == b"\x06\x01" and "X20" not in self._name and len(payload) == 3:
            names = {IDS.get(payload[:2])}
        elif kind == b"\x06\x8a" and "M8" not in self._name:
            keys = [
                key for key in vars(UBXReader.parse(frame, msgmode=1)) if key.startswith("CFG_")
            ]
            names = {key.removeprefix("CFG_MSGOUT_UBX_").removesuffix("_UART1") for key in keys}
        accepted = names is not None and not names & self._lacks
        self.enabled |= names if accepted else set()
        return ubx_frame(b"\x05" + bytes([accepted]), kind) if kind[0] == 6 else b""
