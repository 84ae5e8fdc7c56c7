"""The one decoder behind every byte source: serial port, socket, log and simulator."""

from functools import cached_property
from typing import TYPE_CHECKING

from drivers.framing import Framer, Packet, Protocol
from drivers.tally import Tally
from drivers.ublox.decoder import UbxDecoder
from monitor.gnss.fixes import ReceiverFix
from monitor.gnss.messages import Epoch, Message

if TYPE_CHECKING:
    from drivers.nmea import NmeaDecoder
    from drivers.rtcm.decoder import RtcmDecoder

# So many epochs of a lesser protocol are held back, in case a better one follows.
_PROBATION_EPOCHS = 3


class StreamDecoder:
    """A receiver may tell each epoch in several protocols. UBX beats RTCM, which beats NMEA."""

    def __init__(self, tally: Tally | None = None, date_s: float | None = None) -> None:
        self.tally, self._date_s = tally or Tally(), date_s
        self._framer = Framer(self.tally)
        self._ubx = UbxDecoder(self.tally)
        self._best: Protocol = "NMEA"
        self._on_probation: list[Message] | None = []

    def feed(self, chunk: bytes) -> list[Message]:
        return [message for packet in self._framer.feed(chunk) for message in self._decode(packet)]

    def resync(self) -> list[Message]:
        """The stream has broken off, and will go on: do not wait for the rest of a frame."""
        packets = self._framer.finish(is_cut=False)
        return [message for packet in packets for message in self._decode(packet)]

    def finish(self) -> list[Message]:
        found = [message for packet in self._framer.finish() for message in self._decode(packet)]
        if self._best != "UBX" and self.tally.packets["RTCM 3"]:
            found += self._admit(self._rtcm.finish())
        if self._best == "NMEA" and self.tally.packets["NMEA"]:
            found += self._admit([*self._nmea.finish()])
        return found + self._end_probation()

    # The two libraries are slow to import, and most streams need neither.
    @cached_property
    def _rtcm(self) -> "RtcmDecoder":
        from drivers.rtcm.decoder import RtcmDecoder

        return RtcmDecoder(self.tally, self._date_s)

    @cached_property
    def _nmea(self) -> "NmeaDecoder":
        from drivers.nmea import NmeaDecoder

        return NmeaDecoder(self.tally, self._date_s)

    def _decode(self, packet: Packet) -> list[Message]:
        if packet.protocol == "UBX":
            found = self._ubx.decode(packet.data)
            if self._ubx.has_measurements:
                self._prefer("UBX")
            return found
        if packet.protocol == "RTCM 3" and self._best != "UBX":
            found = self._rtcm.decode(packet.data)
            if self._rtcm.has_measurements:
                self._prefer("RTCM 3")
            return self._admit(found)
        return self._admit([*self._nmea.decode(packet.data)]) if self._best == "NMEA" else []

    def _prefer(self, protocol: Protocol) -> None:
        if protocol != self._best:
            self.tally.epochs -= sum(isinstance(m, Epoch) for m in self._on_probation or [])
            self._best, self._on_probation = protocol, None if protocol == "UBX" else []

    def _admit(self, messages: list[Message]) -> list[Message]:
        if self._on_probation is None:
            self.tally.fixes += sum(isinstance(message, ReceiverFix) for message in messages)
            return messages
        if not self._on_probation and not any(isinstance(m, Epoch | ReceiverFix) for m in messages):
            return messages
        self._on_probation += messages
        held = sum(isinstance(message, Epoch | ReceiverFix) for message in self._on_probation)
        return self._end_probation() if held >= _PROBATION_EPOCHS else []

    def _end_probation(self) -> list[Message]:
        held = self._on_probation
        if not held:
            return []
        self._on_probation = None
        return self._admit(held)
