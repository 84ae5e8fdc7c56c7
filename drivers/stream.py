"""The one decoder behind every byte source: serial port, socket, log and simulator."""

from drivers.framing import Framer, Packet
from drivers.tally import Tally
from drivers.ublox.decoder import UbxDecoder
from monitor.gnss.messages import Message


class StreamDecoder:
    def __init__(self, tally: Tally | None = None) -> None:
        self.tally = tally or Tally()
        self._framer = Framer(self.tally)
        self._ubx = UbxDecoder(self.tally)

    def feed(self, chunk: bytes) -> list[Message]:
        return self._decode(self._framer.feed(chunk))

    def finish(self) -> list[Message]:
        """The stream has ended or broken off. It may be fed again after a reconnection."""
        return self._decode(self._framer.finish())

    def _decode(self, packets: list[Packet]) -> list[Message]:
        return [
            message
            for packet in packets
            if packet.protocol == "UBX"
            for message in self._ubx.decode(packet.data)
        ]
