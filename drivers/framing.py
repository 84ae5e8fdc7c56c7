"""Cut a byte stream into UBX, RTCM 3 and NMEA packets, whatever lies between them."""

import re
from functools import reduce
from itertools import accumulate
from operator import xor
from typing import Literal, NamedTuple

import numpy as np

from drivers.broadcast.crc import crc24q
from drivers.tally import Tally

Protocol = Literal["UBX", "RTCM 3", "NMEA"]

# RXM-RAWX with 255 measurements is the longest message that a u-blox sends.
MAX_UBX_PAYLOAD_BYTES = 8192
MAX_NMEA_BYTES = 1024

_START = re.compile(rb"\xb5\x62|\xd3[\x00-\x03]|\$[A-Z]")
_SENTENCE = re.compile(rb"\$([\x20-\x23\x25-\x29\x2b-\x7e]{2,1020})\*([0-9A-Fa-f]{2})")
_SENTENCE_SO_FAR = re.compile(rb"\$[\x20-\x23\x25-\x7e]*")
_COUNTDOWN = np.arange(MAX_UBX_PAYLOAD_BYTES + 4, 0, -1).astype(np.uint8)
_TEXT = bytes([*b"\t\r\n", *range(32, 127)])
_INCOMPLETE, _FALSE_START = 0, -1


class Packet(NamedTuple):
    protocol: Protocol
    data: bytes
    """From the first sync byte through the checksum."""


class Framer:
    """Gives the same packets however the stream is split into chunks."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._pending = b""
        self._last_protocol: Protocol | None = None

    def feed(self, chunk: bytes) -> list[Packet]:
        self._tally.bytes_read += len(chunk)
        return self._scan(self._pending + chunk, at_end=False)

    def finish(self, is_cut: bool = True) -> list[Packet]:
        """The stream has ended: a false length may still be hiding sound packets."""
        return self._scan(self._pending, at_end=True, warn=is_cut)

    def _scan(self, data: bytes, at_end: bool, warn: bool = False) -> list[Packet]:
        packets: list[Packet] = []
        consumed = cursor = 0
        cut_short_at = None
        while found := _START.search(data, cursor):
            start = found.start()
            protocol, measure = _PROTOCOLS[data[start]]
            end = measure(data, start)
            if end == _INCOMPLETE and not at_end:
                cursor = start
                break
            if end > 0:
                self._skip(data[consumed:start])
                packets.append(Packet(protocol, data[start:end]))
                self._tally.packets[protocol] += 1
                self._last_protocol, cut_short_at = protocol, None
                consumed = cursor = end
                continue
            # The short sync words of RTCM and NMEA also occur by chance in other data.
            if protocol in ("UBX", self._last_protocol):
                self._tally.damaged_frames += 1
                if end == _INCOMPLETE and cut_short_at is None:
                    cut_short_at = self._tally.bytes_read - len(data) + start
            cursor = start + 1
        else:
            cursor = len(data) if at_end else max(cursor, len(data) - 1)
        self._skip(data[consumed:cursor])
        self._pending = data[cursor:]
        if warn and cut_short_at is not None and self._last_protocol:
            self._tally.warn(
                f"cut short in the frame at byte {cut_short_at}; all before it was read"
            )
        return packets

    def _skip(self, junk: bytes) -> None:
        if junk:
            # Text between packets is ordinary: banners, prompts, gpsd's comments.
            self._tally.skipped_bytes += len(junk.translate(None, _TEXT))


def ubx_checksum(body: bytes) -> bytes:
    """Of the class, id, length and payload."""
    if len(body) < 100:
        return bytes((sum(body) & 0xFF, sum(accumulate(body)) & 0xFF))
    octets = np.frombuffer(body, np.uint8)
    return bytes((int(octets.sum()) & 0xFF, int(octets @ _COUNTDOWN[-len(body) :])))


def ubx_frame(kind: bytes, payload: bytes) -> bytes:
    body = kind + len(payload).to_bytes(2, "little") + payload
    return b"\xb5\x62" + body + ubx_checksum(body)


def _ubx_end(data: bytes, start: int) -> int:
    length = int.from_bytes(data[start + 4 : start + 6], "little")
    end = start + 8 + length
    if length > MAX_UBX_PAYLOAD_BYTES:
        return _FALSE_START
    if end > len(data):
        return _INCOMPLETE
    return end if ubx_checksum(data[start + 2 : end - 2]) == data[end - 2 : end] else _FALSE_START


def _rtcm_end(data: bytes, start: int) -> int:
    end = start + 6 + int.from_bytes(data[start + 1 : start + 3])
    if end > len(data):
        return _INCOMPLETE
    return _FALSE_START if crc24q(data[start:end]) else end


def _nmea_end(data: bytes, start: int) -> int:
    if sentence := _SENTENCE.match(data, start):
        return sentence.end() if reduce(xor, sentence[1]) == int(sentence[2], 16) else _FALSE_START
    may_go_on = len(data) - start < MAX_NMEA_BYTES and _SENTENCE_SO_FAR.fullmatch(data, start)
    return _INCOMPLETE if may_go_on else _FALSE_START


_UBX: Protocol = "UBX"
_RTCM: Protocol = "RTCM 3"
_NMEA: Protocol = "NMEA"
_PROTOCOLS = {0xB5: (_UBX, _ubx_end), 0xD3: (_RTCM, _rtcm_end), 0x24: (_NMEA, _nmea_end)}
