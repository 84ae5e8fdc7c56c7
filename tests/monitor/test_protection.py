import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from monitor.integrity import separation
from monitor.integrity.protection import bound
from monitor.integrity.separation import Separator
from monitor.position.model import LinearModel
from tests.support import settings

# The worked example of the EU-US Working Group C: east, north, up, clock, C_int, C_acc.
EXAMPLE = np.array(
    [
        [0.0225, 0.9951, -0.0966, 0, 3.8865, 3.5740],
        [0.6750, -0.6900, -0.2612, 0, 1.4377, 1.1252],
        [0.0723, -0.6601, -0.7477, 0, 0.8604, 0.5479],
        [-0.9398, 0.2553, -0.2269, 0, 1.6383, 1.3258],
        [-0.5907, -0.7539, -0.2877, 0, 1.3229, 1.0104],
        [-0.3236, -0.0354, -0.9455, 1, 0.8434, 0.5309],
        [-0.6748, 0.4356, -0.5957, 1, 0.8963, 0.5838],
        [0.0938, -0.7004, -0.7075, 1, 0.8669, 0.5544],
        [0.5571, 0.3088, -0.7709, 1, 0.8573, 0.5448],
        [0.6622, 0.6958, -0.2780, 1, 1.3616, 1.0491],
    ]
)
BUDGET = {
    "gps_prior": 1e-4,
    "vertical_risk": 9.8e-8,
    "horizontal_risk": 2e-9,
    "vertical_false_alarm_rate": 3.9e-6,
    "horizontal_false_alarm_rate": 9e-8,
    "trust_lone_system": False,
}
EVERYONE = np.ones(10, bool)


def example(misfit_m=(0,) * 10):
    clock = EXAMPLE[:, 3].astype(int)
    model = LinearModel.of(
        np.arange(10),
        clock,
        -EXAMPLE[:, :3],
        np.array(misfit_m, float),
        EXAMPLE[:, 5],
        EXAMPLE[:, 4],
        np.full(10, 0.5),
    )
    return model, Separator(model, EVERYONE)


def test_published_araim_example():
    model, separator = example()
    result = bound(model, EVERYONE, separator, settings(integrity=BUDGET).integrity, np.False_)
    assert result.levels_m == pytest.approx((14.416, 19.217), abs=0.005)
    assert np.count_nonzero(result.prior) == 12
    assert result.unmonitored == pytest.approx(3.45e-8, rel=0.01)
    assert result.thresholds_m[2].max() == pytest.approx(7.819, abs=0.002)
    up_gain = separator.fit.covariance_m2[2] @ model.design.T / model.bound_m2
    assert np.sqrt(up_gain**2 @ model.variance_m2) == pytest.approx(1.470, abs=0.001)


def test_a_separation_beyond_its_threshold_names_the_range():
    model, separator = example([0, 0, 0, 0, 0, 0, 30, 0, 0, 0])
    result = bound(model, EVERYONE, separator, settings(integrity=BUDGET).integrity, np.False_)
    assert np.isnan(result.levels_m).all()
    assert np.flatnonzero(~result.detected(EVERYONE)).tolist() == [6]


def test_likelier_faults_bring_in_pairs_and_widen_the_levels():
    model, separator = example()
    usual, likelier = (
        bound(
            model,
            EVERYONE,
            separator,
            settings(integrity={"satellite_prior": p, "system_prior": 1e-9}).integrity,
            np.False_,
        )
        for p in (1e-5, 5e-4)
    )
    assert [np.count_nonzero(one.prior) for one in (usual, likelier)] == [10, 55]
    assert likelier.levels_m[0] > usual.levels_m[0]


def test_rank_one_updates_equal_full_solutions():
    _, separator = example(np.random.default_rng(1).normal(size=10))
    quick, full = separator.without_each(), separator.keeping(~np.eye(10, dtype=bool))
    np.testing.assert_allclose(quick, full, atol=1e-6)


@given(st.integers(0, 10_000))
def test_levels_solve_their_equation(seed):
    random = np.random.default_rng(seed)
    prior = np.array([2, *10 ** random.uniform(-9, 0, 12)])
    offset_m, sigma_m = 10 ** random.uniform(-1, 3, (13, 3)), 10 ** random.uniform(-0.5, 2, (13, 3))

    def level_m(axis, risk):
        def excess(x):
            return prior @ stats.norm.sf((x - offset_m[:, axis]) / sigma_m[:, axis]) - risk

        return optimize.brentq(excess, 0, 1e5)

    expected = np.hypot(level_m(0, 5e-7), level_m(1, 5e-7)), level_m(2, 1e-6)
    ours = separation.protection_levels_m(
        prior, offset_m.T, sigma_m.T, np.zeros(()), settings().integrity
    )
    assert ours == pytest.approx(expected, abs=0.01)
    assert all(a >= b for a, b in zip(ours, expected, strict=True))
