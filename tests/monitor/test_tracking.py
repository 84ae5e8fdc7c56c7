import numpy as np
import pytest
from scipy import stats

from drivers.simulator.scenario import load_scenario
from monitor.tracking.kalman import LevelFilter
from monitor.tracking.regression import SlidingRegression
from tests.support import ANTENNA, error_enu, horizontal_error, judged, step


def test_sliding_regression_equals_a_fresh_fit():
    random, regression = np.random.default_rng(1), SlidingRegression(100)
    times_s = 1.4e9 + np.cumsum(random.uniform(0.2, 3, 700))
    values = 5e6 + random.normal(size=(700, 3)) + 0.01 * (times_s - 1.4e9)[:, None]
    for time_s, value in zip(times_s, values, strict=True):
        regression.add(time_s, value)
    inside = times_s > times_s[-1] - 100
    x, y = times_s[inside] - times_s[-1], values[inside, 1]
    expected, line = stats.linregress(x, y), regression.line()
    assert line.mean[1] == pytest.approx(y.mean(), abs=1e-6)
    assert line.slope_per_s[1] == pytest.approx(expected.slope)
    assert line.residual_rms[1] == pytest.approx((y - expected.slope * x).std(ddof=2))


def test_published_steady_state_gains():
    kalman = LevelFilter(np.zeros(3), np.ones(3))
    for _ in range(100):
        gain = kalman.update(np.zeros(3), np.ones(3), np.array([0.2, 0.5, 1.0]) ** 2)
    assert gain == pytest.approx([0.181, 0.390, 0.618], abs=5e-4)


def test_surveyed_split_is_the_mean_and_the_scatter_of_the_true_error():
    pairs = judged({"duration_s": 200}, receiver={"reference": ANTENNA}, tracking={"window_s": 100})
    errors_m = np.array([error_enu(report, truth.position_m) for report, truth in pairs[-100:]])
    split, seconds = pairs[-1][0].error, np.arange(100)
    slope, offset = np.polyfit(seconds, errors_m, 1)
    assert split.basis == "surveyed"
    assert split.constant_m == pytest.approx(errors_m.mean(axis=0), abs=0.002)
    rest_m = errors_m - offset - slope * seconds[:, None]
    assert split.fluctuation_m == pytest.approx(rest_m.std(axis=0, ddof=2), abs=0.002)


@pytest.mark.parametrize("basis", ["static", "moving"])
def test_without_a_reference_no_constant_error_is_claimed_and_the_bound_holds(basis):
    legs = load_scenario("drive").legs if basis == "moving" else ()
    pairs = judged({"duration_s": 200, "legs": legs}, receiver={"static": basis == "static"})
    assert {(r.error.basis, r.error.constant_m) for r, _ in pairs} == {(basis, None)}
    assert (
        np.mean([horizontal_error(r, t.position_m) <= r.error.horizontal_95_m for r, t in pairs])
        >= 0.95
    )
    assert max(pairs[-1][0].error.fluctuation_m) < 1.5


def test_a_satellites_bias_and_noise():
    faults = [step("G20", 6), {"satellite": "E13", "kind": "noise", "size_m": 4}]
    report, _ = judged({"duration_s": 300, "faults": faults}, receiver={"reference": ANTENNA})[-1]
    found = {satellite.id: (satellite.bias_m, satellite.noise_m) for satellite in report.satellites}
    assert found["G20"] == pytest.approx((6, 0.4), abs=0.8)
    assert found["E13"] == pytest.approx((0, 4), abs=1.0)
