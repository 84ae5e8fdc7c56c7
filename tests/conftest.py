import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import ROOT, Broker

os.environ["PATH"] = os.pathsep.join([str(ROOT / ".tools/bin"), os.environ["PATH"], "/usr/sbin"])
for variable in [name for name in os.environ if name.startswith("GNSS_MONITOR_")]:
    del os.environ[variable]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def unavailable(reason):
    """In CI nothing may skip."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GNSS_TEST_DATA")
    if not folder:
        unavailable("needs the recordings: set GNSS_TEST_DATA")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def rtklib():
    if not (shutil.which("convbin") and shutil.which("rnx2rtkp")):
        unavailable("needs RTKLIB's convbin and rnx2rtkp")


@pytest.fixture
def broker(tmp_path):
    if not (shutil.which("mosquitto") and shutil.which("mosquitto_sub")):
        unavailable("needs mosquitto and mosquitto_sub")
    with Broker(tmp_path) as running:
        yield running
