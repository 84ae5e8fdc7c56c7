"""Result files. They are stored formats: add columns and keys, and never rename them."""

import csv
import math
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

import msgspec

from monitor.gnss.arrays import Floats
from monitor.gnss.gpstime import to_calendar

SCHEMA = 1
Row = dict[str, object]


class Tables(ExitStack):
    """The files of one folder. CSV is written as it comes, so that days do not pile up."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._writers: dict[str, csv.DictWriter[str]] = {}

    def declare(self, name: str, columns: Iterable[str]) -> None:
        """For a table that may stay empty."""
        self._folder.mkdir(parents=True, exist_ok=True)
        file = self.enter_context((self._folder / f"{name}.csv").open("w", newline=""))
        self._writers[name] = csv.DictWriter(file, [*columns, "schema"], restval=SCHEMA)
        self._writers[name].writeheader()

    def add(self, name: str, rows: Iterable[Mapping[str, object]]) -> None:
        for row in rows:
            if name not in self._writers:
                self.declare(name, row)
            self._writers[name].writerow(row)

    def finish(self, summary: Mapping[str, object], page_name: str, page: str) -> None:
        text = msgspec.json.format(msgspec.json.encode({"schema": SCHEMA, **summary}), indent=1)
        (self._folder / "summary.json").write_bytes(text + b"\n")
        (self._folder / page_name).write_text(page, encoding="utf-8")


def figure(value: float | Floats, digits: int = 4) -> float | None:
    """What is unknown is None, never 0 or NaN."""
    return round(float(value), digits) if math.isfinite(value) else None


def gps_text(time_s: float) -> str:
    return to_calendar(time_s).isoformat(timespec="seconds")


def chart_time_s(time_s: float) -> float:
    """The number that a browser shows as this GPS date and time."""
    return time_s + 315_964_800
