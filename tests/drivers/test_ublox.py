import io
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyubx2 import UBXReader

from drivers.broadcast.bits import split
from drivers.framing import Framer, ubx_frame
from drivers.tally import Tally
from drivers.ublox import protocol
from monitor.gnss.ephemeris import Ephemeris
from monitor.gnss.messages import Epoch
from monitor.gnss.satellites import BY_NAME, System
from monitor.gnss.signals import column_of
from monitor.pipeline import Monitor
from tests.drivers.reading import only
from tests.support import decode, decoded_log, simulated_ubx

LETTERS = {0: "G", 1: "S", 2: "E", 3: "C", 5: "J", 6: "R"}


def frames(content, *kinds):
    packets = Framer(Tally()).feed(content)
    return [p.data for p in packets if p.protocol == "UBX" and (not kinds or p.data[2:4] in kinds)]


def assert_rawx_as_pyubx2(frame):
    theirs, (epoch,) = UBXReader.parse(frame), decode(frame)[0]
    assert epoch.time_s == theirs.week * 604_800 + theirs.rcvTow
    for index in range(1, theirs.numMeas + 1):
        field = {n[:-3]: v for n, v in vars(theirs).items() if n.endswith(f"_{index:02}")}
        if field["svId"] == 255:
            continue
        satellite = BY_NAME[f"{LETTERS[field['gnssId']]}{field['svId'] % 100:02}"]
        system = System(satellite // 100)
        column = column_of(system, protocol.SIGNAL_IDS[system][field["sigId"]])
        cell = epoch.satellite.tolist().index(satellite), column
        ours = [
            a[cell]
            for a in (epoch.pseudorange_m, epoch.carrier_cycles, epoch.doppler_hz, epoch.cn0_dbhz)
        ]
        expected = [
            field["prMes"] if field["prValid"] else np.nan,
            field["cpMes"] if field["cpValid"] else np.nan,
            field["doMes"],
            field["cno"],
        ]
        np.testing.assert_array_equal(ours, expected)
        assert min(epoch.lock_s[cell], 64.5) == field["locktime"] / 1000


@pytest.mark.parametrize("log", ["f9p_2021_oxford_walk", "x20_2025_boulder_walk_4hz"])
def test_real_rawx_agrees_with_pyubx2(data, log):
    chosen = frames((data / f"ubx/{log}.ubx").read_bytes(), protocol.RXM_RAWX)[::25]
    assert len(chosen) > 4
    for frame in chosen:
        assert_rawx_as_pyubx2(frame)


def test_pyubx2_reads_what_the_simulator_writes():
    content = simulated_ubx(duration_s=2)
    names = {parsed.identity for _, parsed in UBXReader(io.BytesIO(content), quitonerror=2)}
    assert names == {"RXM-RAWX", "RXM-SFRBX"}
    assert_rawx_as_pyubx2(frames(content, protocol.RXM_RAWX)[0])


def test_legacy_raw_agrees_with_pyubx2(data):
    log = data / "ubx/legacy_2008_japan_static_raw_sfrb.ubx"
    theirs = UBXReader.parse(frames(log.read_bytes(), protocol.RXM_RAW)[0])
    epoch = only(Epoch, decoded_log(log)[0])[0]
    row = epoch.satellite.tolist().index(theirs.sv_01)
    assert len(epoch.satellite) == theirs.numSV
    assert epoch.pseudorange_m[row, 0] == theirs.prMes_01
    assert epoch.carrier_cycles[row, 0] == theirs.cpMes_01
    assert epoch.doppler_hz[row, 0] == theirs.doMes_01


def test_aid_eph_before_the_first_epoch_gives_the_ephemeris_of_the_subframes(data):
    log = data / "ubx/legacy_2008_japan_static_raw_sfrb.ubx"
    content, subframes = log.read_bytes(), {}
    for frame in frames(content, protocol.RXM_SFRB):
        words = struct.unpack_from("<10I", frame, 8)
        if frame[7] == 18:
            subframes.setdefault(words[1] >> 2 & 7, words)
    words = [word for number in (1, 2, 3) for word in subframes[number][2:]]
    aid = ubx_frame(protocol.AID_EPH, struct.pack("<26I", 18, subframes[1][1], *words))
    nothing = ubx_frame(protocol.AID_EPH, struct.pack("<2I", 19, 0))
    messages, tally = decode(aid + nothing + frames(content, protocol.RXM_RAW)[0])
    expected = next(e for e in only(Ephemeris, decoded_log(log)[0]) if e.satellite == 18)
    assert only(Ephemeris, messages) == [expected]
    assert tally.damage() is None


def test_sfrb_with_its_parity_left_in():
    content = simulated_ubx(duration_s=1, systems="G")
    legacy = [
        ubx_frame(protocol.RXM_SFRB, bytes([0, frame[7]]) + frame[14:-2])
        for frame in frames(content, protocol.RXM_SFRBX)
    ]
    messages, _ = decode(b"".join(legacy + frames(content, protocol.RXM_RAWX)))
    assert only(Ephemeris, messages) == only(Ephemeris, decode(content)[0]) != []


def test_cnav_without_a_signal_id_is_skipped_and_is_not_damage():
    words = split(0x8B78B2DB << 288, 32, 10)
    cnav = ubx_frame(protocol.RXM_SFRBX, struct.pack("<8B10I", 0, 30, 0, 0, 10, 0, 2, 0, *words))
    _, tally = decode(simulated_ubx(duration_s=1, systems="G") + cnav)
    assert (tally.unused["other navigation pages"], tally.damage()) == (1, None)


def test_cold_start_epochs_are_dropped(data):
    messages, tally = decoded_log(data / "ubx/f9_2025_besancon_static_coldstart_spoofflag.ubx")
    assert (len(only(Epoch, messages)), tally.empty_epochs) == (562, 20)


def test_unknown_glonass_slot_and_unflagged_leap_seconds_are_not_believed():
    payload = bytearray(frames(simulated_ubx(duration_s=1, systems="R", frequencies=1))[-1][6:-2])
    payload[10], payload[12], payload[16 + 21] = 15, 0, 255
    (epoch,), _ = decode(ubx_frame(protocol.RXM_RAWX, bytes(payload)))
    assert len(epoch.satellite) == payload[11] - 1
    assert Monitor().feed(epoch).time == "2026-03-10T12:00:00.000Z"


SOUND = frames(simulated_ubx(duration_s=4, systems="GRC"))


@given(
    st.lists(
        st.tuples(st.integers(1, 150), st.integers(0, 3000), st.binary(min_size=1, max_size=8)),
        max_size=30,
    )
)
def test_garbage_behind_a_good_checksum_raises_nothing(edits):
    spoiled = list(SOUND)
    epochs = [index for index, frame in enumerate(SOUND) if frame[2:4] == protocol.RXM_RAWX]
    for back, at, junk in edits:
        index = epochs[back % 4] if back % 3 else -back
        payload = bytearray(spoiled[index][6:-2])
        at %= len(payload)
        payload[at : at + len(junk)] = junk
        spoiled[index] = ubx_frame(spoiled[index][2:4], bytes(payload))
    messages, tally = decode(b"".join(spoiled))
    assert len(list(Monitor().process(messages))) == tally.epochs
