"""`replay` and `inspect` on the logs that people have."""

import csv
import gzip
import json
import socket
import zipfile

import pytest

import gnss_monitor
from tests import rtklib as peer
from tests.drivers.rinex_samples import NAVIGATION_3, OBSERVATIONS_3
from tests.drivers.test_nmea import LOG as NMEA
from tests.drivers.test_nmea import gga, nmea
from tests.drivers.test_ublox import frames
from tests.support import (
    COMMAND,
    cli,
    horizontal_error,
    records,
    running,
    simulated_ubx,
    step,
    wait_for,
)

ESBC = "esbc_2020_177/ESBC00DNK_R_20201770000_01D_"


@pytest.fixture(scope="module")
def rinex(rtklib, tmp_path_factory):
    """Ninety simulated seconds, converted by RTKLIB, and their records."""
    log = tmp_path_factory.mktemp("rinex") / "a.ubx"
    log.write_bytes(simulated_ubx(duration_s=90, systems="GE"))
    files = peer.convert(log)
    expected = cli("replay", *files, "--output", "-").stdout
    assert expected.count('"state":"ok"') == 90
    return *(file.read_bytes() for file in files), expected


def parts_of(observations):
    header, *epochs = observations.split(b"\n>")
    return [
        b"\n>".join([header, *epochs[at : at + 30]]).rstrip(b"\n") + b"\n" for at in (0, 30, 60)
    ]


def test_files_in_any_order_a_folder_and_an_archive(rinex, tmp_path):
    observations, navigation, expected = rinex
    first, second, third = parts_of(observations)
    folder = tmp_path / "logs"
    folder.mkdir()
    contents = {"a": gzip.compress(third), "b.obs": navigation, "c.ubx": first, "d": second}
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            (folder / name).write_bytes(content)
            archive.writestr(name, content)
    assert cli("replay", *sorted(folder.iterdir()), "--output", "-").stdout == expected
    assert cli("replay", tmp_path / "all.zip", "--output", "-").stdout == expected

    (folder / "notes.txt").write_text("not a log")
    (folder / "whole").write_bytes(observations)
    done = cli("replay", folder, "--output", "-")
    assert done.stdout == expected
    assert "notes.txt: skipped" in done.stderr
    assert "epochs that an earlier file covers" in done.stderr
    assert json.loads(cli("inspect", tmp_path / "all.zip", "--json").stdout)["epochs"] == 90


def test_standard_input(rinex):
    observations, navigation, expected = rinex
    done = cli(
        "replay", "-", "--output", "-", input=gzip.compress(observations + navigation), text=False
    )
    assert done.stdout.decode() == expected
    done = cli("replay", "-", "--output", "-", input=simulated_ubx(duration_s=3), text=False)
    assert done.stdout.count(b'"state":"ok"') == 3


def test_a_navigation_file_supplies_a_log_without_subframes(data, tmp_path):
    name = "f9p_2020_genoa_static_knownpos"
    (tmp_path / "a.ubx").write_bytes(
        b"".join(frames((data / f"ubx/{name}.ubx").read_bytes(), b"\x02\x15"))
    )
    reports = list(gnss_monitor.replay(tmp_path / "a.ubx", data / f"ubx/ephemerides/{name}.nav"))
    assert [report.usable for report in reports] == [True] * 91


def test_what_is_missing_or_mismatched_is_named(tmp_path):
    observations, navigation, other = (tmp_path / name for name in ("a.obs", "a.nav", "b.obs"))
    observations.write_text(OBSERVATIONS_3)
    navigation.write_text(NAVIGATION_3.replace("2020 06 25", "2020 06 18"))
    other.write_text(OBSERVATIONS_3.replace("ROOF", "MAST"))
    expected = {
        (observations,): "a.obs: has observations but no ephemerides. Add a RINEX navigation file",
        (navigation,): "a.nav: holds no observations",
        (observations, navigation): "a.nav: the ephemerides are for 2020-06-18 00:15 to 2020-06-18 "
        "02:00, but the observations for 2020-06-25 00:00 to 2020-06-25 00:01",
        (observations, other, navigation): "are of different stations",
    }
    for files, message in expected.items():
        done = cli("replay", *files)
        assert (done.returncode, message in done.stderr) == (1, True), done.stderr


def test_nmea_says_plainly_that_raim_cannot_run(tmp_path):
    (tmp_path / "a.txt").write_bytes(NMEA)
    done = cli("replay", tmp_path / "a.txt")
    assert (done.returncode, "unavailable 5" in done.stdout) == (0, True)
    assert "RAIM cannot run" in done.stderr
    (tmp_path / "a.txt").write_bytes(nmea(gga("120000")))
    assert "Give --date" in cli("replay", tmp_path / "a.txt").stderr
    assert "2026-03-09T12" in cli("replay", tmp_path / "a.txt", "--date", "2026/3/9").stdout


def test_inspect(tmp_path):
    (tmp_path / "a").write_bytes(gzip.compress(OBSERVATIONS_3.encode()))
    found = json.loads(cli("inspect", tmp_path / "a", "--json").stdout)
    assert (found["format"], found["wrapping"]) == ("RINEX 3.04 observation", ["gzip"])
    assert (found["epochs"], found["interval_s"], found["usable"]) == (3, 30, False)
    assert found["signals"] == {"G": ["L1C/A", "L2P"], "C": ["B1I"]}
    assert found["span"]["last"] == "2020-06-25T00:00:42.000Z"
    assert "Add a RINEX navigation file" in cli("inspect", tmp_path / "a").stdout
    (tmp_path / "a").write_bytes(simulated_ubx(duration_s=1))
    assert "Usable       yes" in cli("inspect", tmp_path / "a").stdout
    (tmp_path / "a").write_bytes(b"hello")
    assert cli("inspect", tmp_path / "a").returncode == 1


@pytest.mark.parametrize(("name", "cell"), [("roof", "roof"), ("007", "'007"), ("MAR-1", "'MAR-1")])
def test_csv(tmp_path, name, cell):
    (tmp_path / "a.ubx").write_bytes(simulated_ubx(duration_s=3, faults=[step("G20", 500, 2)]))
    for output in ("r.CSV", "r.jsonl"):
        cli("replay", tmp_path / "a.ubx", "--output", tmp_path / output, "--name", name)
    rows, record = (
        list(csv.DictReader((tmp_path / "r.CSV").open())),
        records(tmp_path / "r.jsonl")[2],
    )
    assert len(rows) == 3
    assert [rows[2][key] for key in ("receiver", "usable", "excluded", "constant_up_m")] == [
        cell,
        "true",
        "G20",
        "",
    ]
    assert float(rows[2]["z_m"]) == record["position"]["ecef_m"][2]
    assert float(rows[2]["protection_horizontal_m"]) == record["protection"]["horizontal_m"]


def test_rtcm_over_tcp(data, tmp_path):
    output = tmp_path / "r.jsonl"
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        source = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with (
            running(COMMAND, "run", source, "--listen", "off", "--output", output),
            server.accept()[0] as link,
        ):
            link.sendall((data / "rtcm3/week-rollover-STR24.rtcm3").read_bytes()[:40_000])
            wait_for(lambda: output.exists() and output.read_text().count('"usable":true') > 20)
    assert json.loads(output.read_text().splitlines()[0])["gps_week"] == 2009


def test_a_station_day_has_a_fix_in_every_epoch(data):
    reports = list(gnss_monitor.replay(data / f"{ESBC}MN.rnx.gz", data / f"{ESBC}30S_MO.crx.gz"))
    errors_m = [horizontal_error(r, (3582104.892, 532590.198, 5232755.329)) for r in reports]
    assert len(errors_m) == 2880
    assert max(errors_m) < 3
