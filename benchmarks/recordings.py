"""The station day that the benchmarks use."""

import os
from contextlib import ExitStack
from pathlib import Path

from drivers.files.inputs import find_inputs

_STATION = "esbc_2020_177/ESBC00DNK_R_20201770000_01D_"


def station_day(folder: Path) -> tuple[Path, Path]:
    """Observations and navigation, unpacked, since RTKLIB cannot unpack them itself."""
    if "GNSS_TEST_DATA" not in os.environ:
        raise SystemExit("Set GNSS_TEST_DATA to the folder of the recordings")
    (folder / "day").mkdir()
    plain = folder / "day/day.obs", folder / "day/day.nav"
    for name, path in zip(("30S_MO.crx.gz", "MN.rnx.gz"), plain, strict=True):
        with ExitStack() as scratch, path.open("wb") as file:
            (source,) = find_inputs([Path(os.environ["GNSS_TEST_DATA"], _STATION + name)], scratch)
            file.writelines(source.content())
    return plain
