"""A replay works on blocks of epochs, and a live run on each. The records must be the same."""

from itertools import pairwise

import numpy as np
import pytest

from drivers.files.logs import Logs
from gnss_monitor import InputError, to_json
from monitor.gnss.messages import Epoch
from monitor.pipeline import Monitor
from tests.support import ANTENNA, decode, settings, simulated_ubx, step

FAULTS = [
    step("G20", 1000, 20, 40),
    step("E07", 15, 0, 30),
    {"satellite": "C28", "kind": "ramp", "rate_m_s": 0.5, "start_s": 50, "end_s": 90},
]


def assert_any_split_gives_the_same(messages, **tables):
    def records(cuts):
        monitor = Monitor(settings(**tables))
        pieces = (messages[start:end] for start, end in pairwise([0, *cuts, len(messages)]))
        return [to_json(report) for piece in pieces for report in monitor.process(piece)]

    whole = records([])
    assert len(whole) > 50
    assert records(range(len(messages))) == whole
    assert records(np.sort(np.random.default_rng(1).integers(len(messages), size=12))) == whole


@pytest.mark.parametrize(
    ("scenario", "tables"),
    [
        ({"faults": FAULTS}, {}),
        ({"faults": FAULTS, "frequencies": 1}, {"receiver": {"reference": ANTENNA}}),
        ({"faults": FAULTS}, {"integrity": {"method": "huber"}, "receiver": {"static": True}}),
        ({"faults": FAULTS[:1], "systems": "G"}, {"position": {"elevation_mask_deg": 30}}),
        ({"faults": FAULTS[:1]}, {"integrity": {"profile": "lpv-200"}}),
    ],
)
def test_simulated(scenario, tables):
    assert_any_split_gives_the_same(decode(simulated_ubx(duration_s=130, **scenario))[0], **tables)


@pytest.mark.parametrize(
    "pattern",
    [
        "ubx/x20_2025_boulder_walk_4hz.ubx",
        "ubx/f9_2025_besancon_static_coldstart_spoofflag.ubx",
        "ubx/m8t_2019_genoa_gpsonly_fewsats.ubx",
        "kiru_2024_090/*.rnx.gz",
        "urban_hk_tst_2019/[Ch]*",
    ],
)
def test_recorded(data, pattern):
    messages = list(Logs(sorted(data.glob(pattern)), None))
    epochs = [index for index, message in enumerate(messages) if isinstance(message, Epoch)]
    assert_any_split_gives_the_same(messages[: epochs[:600][-1]])


def test_the_epochs_before_bad_input_are_reported():
    def messages():
        yield from decode(simulated_ubx(duration_s=5))[0]
        raise InputError("the file ends here")

    reports = []
    with pytest.raises(InputError):
        reports.extend(Monitor().process(messages()))
    assert len(reports) == 5
