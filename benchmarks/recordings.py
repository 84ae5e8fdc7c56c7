"""The recordings that the benchmarks use."""

import os
import tomllib
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from drivers.files.paths import find_inputs


def data_folder() -> Path:
    if "GNSS_TEST_DATA" not in os.environ:
        raise SystemExit("Set GNSS_TEST_DATA to the folder of the recordings")
    return Path(os.environ["GNSS_TEST_DATA"])


def stations() -> list[dict[str, Any]]:
    """Each has `files` and the antenna's `truth`. The first is a whole day."""
    return list(tomllib.loads((data_folder() / "cases.toml").read_text())["stations"])


def unpacked(station: dict[str, Any], folder: Path) -> tuple[Path, Path]:
    """Observations and navigation as plain files, since RTKLIB cannot unpack them itself."""
    folder.mkdir(exist_ok=True)
    plain = folder / "station.obs", folder / "station.nav"
    for name, path in zip(station["files"], plain, strict=True):
        with ExitStack() as scratch, path.open("wb") as file:
            (source,) = find_inputs([data_folder() / name], scratch)
            file.writelines(source.content())
    return plain
