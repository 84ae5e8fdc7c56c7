import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyubx2 import POLL, UBXMessage, calc_checksum

from drivers.framing import Framer, ubx_frame
from drivers.tally import Tally

NMEA = b"$GPGLL,4916.45,N,12311.12,W,225444,A*31"
RTCM = bytes.fromhex("d300133ed7d30202980edeef34b4bd62ac0941986f33360b98")
SHORT = UBXMessage("MON", "MON-VER", POLL).serialize()
LONG = ubx_frame(b"\x02\x15", bytes(range(256)) * 3)


def frame(*chunks):
    tally = Tally()
    framer = Framer(tally)
    packets = [packet for chunk in chunks for packet in framer.feed(chunk)] + framer.finish()
    return [packet.data for packet in packets], tally


def test_three_protocols_and_text_share_a_stream():
    packets, tally = frame(b"boot>\0\xff" + SHORT + NMEA + b"\r\n" + RTCM + LONG)
    assert packets == [SHORT, NMEA, RTCM, LONG]
    assert (tally.damaged_frames, tally.skipped_bytes) == (0, 2)


@pytest.mark.parametrize("size", [0, 1, 95, 96, 97, 3000, 8192])
def test_checksum_agrees_with_pyubx2(size):
    built = ubx_frame(b"\x02\x15", bytes(7 * n % 251 for n in range(size)))
    assert built[-2:] == calc_checksum(built[2:-2])


@pytest.mark.parametrize("length", [b"\x40\x00", b"\xff\x1f", b"\xff\xff"])
def test_a_false_length_costs_no_sound_frame(length):
    packets, tally = frame(b"\xb5\x62\x02\x15" + length + SHORT * 400)
    assert packets == [SHORT] * 400
    assert (tally.damaged_frames, tally.warnings) == (1, [])


def test_a_frame_cut_short_costs_only_itself():
    packets, tally = frame(LONG[:100] + SHORT + LONG + LONG[:50])
    assert packets == [SHORT, LONG]
    assert tally.damaged_frames == 2
    assert f"byte {100 + len(SHORT) + len(LONG)}" in tally.warnings[0]


PIECES = st.sampled_from(
    [NMEA, RTCM, SHORT, LONG, LONG[:40], NMEA[:20], b"\xb5", b"\xd3\x00", b"$G"]
)


@given(st.lists(PIECES | st.binary(max_size=9), max_size=15), st.integers(1, 70))
def test_any_chunk_size_gives_the_same_packets_and_counts(pieces, size):
    stream = b"".join(pieces)
    packets, tally = frame(stream)
    assert frame(*(stream[at : at + size] for at in range(0, len(stream), size))) == (
        packets,
        tally,
    )
    assert packets.count(LONG) == pieces.count(LONG)
