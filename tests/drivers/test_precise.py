import gzip
import math
from contextlib import ExitStack
from datetime import datetime

import numpy as np
import pytest

from drivers.files.paths import find_inputs
from drivers.files.products import read_holdings
from monitor.gnss.gpstime import from_calendar
from monitor.gnss.precise import Series, clock_at, orbit_at
from monitor.gnss.satellites import BY_NAME
from monitor.gnss.signals import LIGHT_M_S

CODE = "esbc_2020_177/COD0MGXFIN_20201770000_01D_05M_ORB.SP3.gz"
SP3 = """#cP2020  6 25  0  0  0.00000000       2 ORBIT IGb14 FIT TEST
%c M  cc UTC ccc cccc
*  2020  6 25  0  0  0.00000000
PG01  10000.000000 -20000.000000  14000.000000     10.000000
PG02      0.000000      0.000000      0.000000     20.000000
PG03  10000.000000  20000.000000  14000.000000 999999.999999
PG04  10000.000000  20000.000000 -14000.000000     40.000000               P   P
PL51   5000.000000   5000.000000   1000.000000 999999.999999
*  2020  6 25  0 15  0.00000000
PG01  10001.000000 -20000.000000  14000.000000     11.000000
PG02  10000.00E+99  20000.000000  14000.000000    -1.000E+99
PG03  10000.0#0000  20000.000000  14000.000000 999999.999999
PG05  10000.000000  20000.000000  14000.000000     5"""


def held(path):
    (source,) = find_inputs([path], ExitStack())
    return read_holdings([source], -math.inf, math.inf), source.tally


@pytest.mark.parametrize(
    ("name", "centre", "model", "step_s", "satellite", "x_m", "clock_us"),
    [
        ("formats/emr08874.sp3", "EMR", None, 900, "G01", 15216987.064, 10.539895),
        ("formats/gbm18432.sp3.Z", "GFZ", "IGS08", 300, "C01", -32323399.959, -434.415658),
        (CODE, "COD", "IGS14", 300, "G02", 21815313.793, -477.324703),
        ("formats/COD20352.CLK", "COD", "IGS14", 30, "G01", None, -141.648778557),
    ],
)
def test_real_products(data, name, centre, model, step_s, satellite, x_m, clock_us):
    holdings, tally = held(data / name)
    (product,) = holdings.products
    assert (product[:3], tally.warnings) == ((centre, model, step_s), [])
    assert product.clocks[BY_NAME[satellite]].value_m[0] == pytest.approx(
        clock_us * LIGHT_M_S / 1e6
    )
    if x_m:
        assert product.orbits[BY_NAME[satellite]].value_m[0, 0] == pytest.approx(x_m, abs=1e-4)


@pytest.mark.parametrize("spelling", ["\n", "\r\n", "utf-8-sig", "utf-16"])
def test_markers_predictions_and_damage_give_no_values(tmp_path, spelling):
    content = SP3.encode(spelling) if "utf" in spelling else SP3.replace("\n", spelling).encode()
    (path := tmp_path / "a.sp3").write_bytes(content)
    holdings, tally = held(path)
    orbits, clocks = holdings.products[0][3:]
    assert {sat: len(one.time_s) for sat, one in orbits.items()} == {1: 2, 3: 1}
    assert {sat: len(one.time_s) for sat, one in clocks.items()} == {1: 2, 2: 1}
    assert orbits[1].time_s[0] == from_calendar(datetime(2020, 6, 25)) + 18
    assert [warning[:7] for warning in tally.warnings] == ["line 12", "line 13"]


def test_the_wide_columns_of_clock_rinex_304(tmp_path):
    (path := tmp_path / "a.clk").write_text(
        f"{'3.04':<21}{'C':<21}{'M':<23}RINEX VERSION / TYPE\n{'':65}END OF HEADER\n"
        "AS E07       2020 06 25 00 00  0.000000  1   -0.400000000000D-03\n"
        "AS E08       2020 06 25 00 00  0.000000  1    0.999999999999E+00\n"
    )
    ((satellite, series),) = held(path)[0].products[0].clocks.items()
    assert (satellite, *series.value_m) == (BY_NAME["E07"], -4e-4 * LIGHT_M_S)


def test_antennas_by_date(data):
    antennas = held(data / "antex/igs14_satellites.atx.gz")[0].antennas
    text = gzip.decompress((data / "antex/igs14_satellites.atx.gz").read_bytes())
    assert len(antennas) == text.count(b"START OF ANTENNA")
    day_s = from_calendar(datetime(2020, 6, 25))
    (now,) = [a for a in antennas if a.satellite == BY_NAME["E01"] and a.from_s < day_s < a.until_s]
    assert now.offsets_m["5"] == pytest.approx((0.12214, -0.00938, 0.63631))


def test_interpolation_finds_the_samples_left_out_even_at_the_ends_and_beside_a_gap(data):
    orbits = held(data / CODE)[0].products[0].orbits
    for name in ("G02", "R01", "E01", "C06", "C11"):
        time_s, truth_m = orbits[BY_NAME[name]]
        kept = [row for row in range(0, 289, 3) if not 120 < row < 150]
        thin = Series(time_s[kept], truth_m[kept])
        found_m, velocity_m_s = orbit_at(thin, 900, time_s)
        error_m = np.linalg.norm(found_m - truth_m, axis=1)
        assert np.isnan(error_m).nonzero()[0].tolist() == list(range(121, 150))
        assert np.nanmedian(error_m) < 0.002
        assert np.nanmax(error_m) < 0.02
        ahead_m, behind_m = (orbit_at(thin, 900, time_s[1:99] + s)[0] for s in (0.5, -0.5))
        assert velocity_m_s[1:99] == pytest.approx(ahead_m - behind_m, abs=1e-4)
        assert np.isnan(orbit_at(thin, 900, time_s[[0, -1]] + [-1, 1])[0]).all()


def test_a_clock_is_not_drawn_across_a_gap():
    series = Series(np.array([0.0, 30, 90, 120]), np.array([0.0, 3, 50, 56]))
    found_m = clock_at(series, 30, np.array([-1.0, 10, 30, 60, 105, 121]))
    assert found_m == pytest.approx([np.nan, 1, 3, np.nan, 53, np.nan], nan_ok=True)
