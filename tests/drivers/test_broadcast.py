"""The subframe decoders against RTKLIB: on real logs, and on our own encoder's output."""

import math

import pytest
from msgspec.structs import replace

from drivers.broadcast import beidou, galileo, glonass, gps
from drivers.broadcast.bits import ParityError
from drivers.simulator.constellation import Constellation
from drivers.simulator.measurements import IONOSPHERE
from monitor.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris
from monitor.gnss.gpstime import WEEK_S, leap_seconds
from monitor.gnss.messages import IonosphereModel, UtcModel
from monitor.gnss.satellites import BY_NAME, NAMES, System
from tests import rtklib as peer
from tests.support import UBX_LOGS, decode, decoded_log, simulated_ubx

NOW_S = 2409 * WEEK_S + 216_000
IGNORED = None


def as_rinex(eph):
    """The record's time and numbers, in RINEX's order."""
    if isinstance(eph, GlonassEphemeris):
        axes = zip(eph.position_m, eph.velocity_m_s, eph.acceleration_m_s2, strict=True)
        x, y, z = ([value / 1000 for value in axis] for axis in axes)
        numbers = [-eph.tau_n_s, eph.gamma_n, IGNORED, *x, eph.health, *y, eph.channel, *z]
        return eph.toe_s - leap_seconds(eph.toe_s), [*numbers, eph.age_days]
    lag_s, first_week = (14, 1356) if eph.message in ("D1", "D2") else (0, 0)
    week, toe_s = divmod(eph.toe_s - lag_s, WEEK_S)
    fit_h = eph.fit_interval_s / 3600 if eph.satellite < 100 else IGNORED
    return eph.toc_s - lag_s, [
        eph.af0_s, eph.af1_s_s, eph.af2_s_s2,
        IGNORED if lag_s else eph.iode, eph.crs_m, eph.delta_n_rad_s, eph.m0_rad,
        eph.cuc_rad, eph.e, eph.cus_rad, eph.sqrt_a,
        toe_s, eph.cic_rad, eph.omega0_rad, eph.cis_rad,
        eph.i0_rad, eph.crc_m, eph.omega_rad, eph.omega_dot_rad_s,
        eph.idot_rad_s, IGNORED, week - first_week, IGNORED,
        eph.accuracy_m, eph.health, eph.tgd1_s, eph.iodc if eph.message == "LNAV" else eph.tgd2_s,
        IGNORED, eph.iodc if lag_s else fit_h,
    ]  # fmt: skip


def assert_decodes_as(messages, oracle):
    ours = [(NAMES[m.satellite], *as_rinex(m)) for m in messages if isinstance(m, Ephemeris)]
    compared = set()
    for name, time_s, numbers in peer.navigation_records(oracle):
        if name[0] == "S" or (name[0] == "E" and int(numbers[20]) & 2):  # SBAS and F/NAV.
            continue
        candidates = [mine for *key, mine in ours if key == [name, time_s]]
        assert candidates, f"{name} at {time_s} was not decoded"
        pairs = [
            pair for pair in zip(candidates[0], numbers, strict=False) if pair[0] is not IGNORED
        ]
        mine, expected = zip(*pairs, strict=True)
        assert mine == pytest.approx(expected, rel=1e-11, abs=1e-25), name
        compared.add(name)
    return compared


@pytest.mark.parametrize("log", UBX_LOGS)
def test_every_field_of_real_ephemerides(data, log):
    messages, _ = decoded_log(data / f"ubx/{log}.ubx")
    oracle = data / f"ubx/ephemerides/{log}.nav"
    assert len(assert_decodes_as(messages, oracle)) >= 8
    theirs = {name for name, _, _ in peer.navigation_records(oracle) if name[0] != "S"}
    assert {NAMES[m.satellite] for m in messages if isinstance(m, Ephemeris)} == theirs


@pytest.mark.parametrize("log", [log for log in UBX_LOGS if "legacy" not in log])
def test_real_ionosphere_and_utc_parameters(data, log):
    messages, _ = decoded_log(data / f"ubx/{log}.ubx")
    labels = {System.GPS: "GP", System.GALILEO: "GA", System.BEIDOU: "BD", System.GLONASS: "GL"}
    ours = []
    for message in messages:
        if isinstance(message, IonosphereModel):
            name = {"GP": "GPSA", "GA": "GAL", "BD": "BDSA"}[labels[message.system]]
            ours += [(name, list(message.alpha)), (name[:3] + "B", list(message.beta))]
        elif isinstance(message, UtcModel):
            ours.append((labels[message.system] + "UT", [message.a0_s, message.a1_s_s]))
            assert message.leap_s in (18, None)
    expected = peer.header_numbers(data / f"ubx/ephemerides/{log}.nav")
    assert expected
    for name, numbers in expected.items():
        close = pytest.approx(numbers, rel=1e-3, abs=1e-20)
        assert any(label == name and values == close for label, values in ours), name


def test_rtklib_reads_the_same_from_our_pages_including_d2_and_qzss(rtklib, tmp_path):
    log = tmp_path / "tokyo.ubx"
    log.write_bytes(simulated_ubx(duration_s=70, antenna={"lat_deg": 35, "lon_deg": 139}))
    messages, tally = decode(log.read_bytes())
    compared = assert_decodes_as(messages, peer.convert(log)[1])
    assert {"C01", "C02", "J02"} <= compared
    assert {name[0] for name in compared} == set("GRECJ")
    assert tally.damage() is None


def issued(name, time_s=NOW_S):
    sky = Constellation(name[0])
    sky.advance(time_s)
    return sky.current[BY_NAME[name]]


def feed_lnav(pages, now_s=NOW_S):
    decoder = gps.LnavDecoder()
    found = [
        m
        for e, at in pages
        for m in decoder.feed(e.satellite, gps.encode(e, IONOSPHERE, at), now_s)
    ]
    return [message for message in found if isinstance(message, KeplerEphemeris)]


def test_subframes_of_two_issues_are_not_joined():
    old, new = issued("G05", NOW_S - 60), issued("G05")
    pages = [(old, NOW_S - 30), (new, NOW_S + 6), (new, NOW_S + 12)]
    assert feed_lnav(pages) == []
    assert [eph.toe_s for eph in feed_lnav([*pages, (new, NOW_S + 30)])] == [new.toe_s]


@pytest.mark.parametrize("week", [1023, 2047, 2409, 3071])
def test_week_is_resolved_by_receiver_time_and_toe_may_be_in_the_next(week):
    sent_s = (week + 1) * WEEK_S - 30
    eph = replace(issued("G05"), toe_s=sent_s + 3630.0, toc_s=sent_s + 3630.0)
    (decoded,) = feed_lnav([(eph, sent_s + 6 * n) for n in range(3)], sent_s)
    assert (decoded.toe_s, decoded.transmitted_s) == (eph.toe_s, sent_s + 6)


def test_ura_15_and_sisa_255_mean_no_prediction():
    eph = replace(issued("G05"), accuracy_m=math.inf)
    assert feed_lnav([(eph, NOW_S + 6 * n) for n in range(3)])[0].accuracy_m == math.inf
    indices = 0, 49, 50, 74, 75, 99, 100, 107, 125, 255
    assert [*map(galileo.sisa_m, indices)] == [0, 0.49, 0.5, 0.98, 1, 1.96, 2, 3.12, 6, math.inf]


def test_glonass_strings_of_two_frames_are_not_joined():
    eph, decoder, start_s = issued("R07"), glonass.StringDecoder(), NOW_S + 18

    def feed(*offsets_s):
        strings = (glonass.encode(eph, start_s + offset_s) for offset_s in offsets_s)
        return [m for words in strings for m in decoder.feed(eph.satellite, 5, words, NOW_S, 18)]

    assert feed(0, 2, 34, 36) == []
    assert feed(60, 62, 64, 66)[0].position_m == pytest.approx(eph.position_m, abs=0.25)


@pytest.mark.parametrize(("name", "message"), [("C01", "D2"), ("C20", "D1")])
def test_beidou_message_is_told_by_content_not_by_number(name, message):
    eph, decoder, other = issued(name, NOW_S + 14), beidou.SubframeDecoder(), BY_NAME["C63"]
    times_s = range(NOW_S + 14, NOW_S + 44, 3 if message == "D2" else 6)
    found = [
        m for at in times_s for m in decoder.feed(other, beidou.encode(eph, IONOSPHERE, at), at)
    ]
    assert (found[0].message, found[0].is_beidou_geo) == (message, message == "D2")


def checked_pages():
    """For each system: a page, the bits of it that are protected, and what checks it."""
    lnav = gps.add_parity(gps.encode(issued("G05"), IONOSPHERE, NOW_S + 6))
    yield lnav, [(w, b) for w in range(10) for b in range(30)], gps.strip_parity
    yield (
        galileo.encode(issued("E05"), NOW_S + 1),
        [(w, b) for w in (0, 1, 2, 4, 5, 6) for b in range(30)],
        lambda words: galileo.InavDecoder().feed(205, words, NOW_S),
    )
    yield (
        glonass.encode(issued("R07"), NOW_S + 18),
        [(w, b) for w in range(3) for b in range(11 if w == 2 else 0, 32)],
        lambda words: glonass.StringDecoder().feed(107, 5, words, NOW_S, 18),
    )
    yield (
        beidou.encode(issued("C20"), IONOSPHERE, NOW_S + 20),
        [(w, b) for w in range(1, 10) for b in range(30)],
        lambda words: beidou.SubframeDecoder().feed(320, words, NOW_S),
    )


@pytest.mark.parametrize(("page", "bits", "check"), [*checked_pages()], ids=list("GERC"))
def test_every_flipped_bit_fails_parity(page, bits, check):
    check(page)
    for word, bit in bits:
        with pytest.raises(ParityError):
            check([*page[:word], page[word] ^ 1 << bit, *page[word + 1 :]])
