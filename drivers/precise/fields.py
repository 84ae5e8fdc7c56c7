"""What the formats of the precise products share."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache

import numpy as np

from drivers.lines import Lines
from drivers.tally import Tally
from monitor.gnss.errors import InputError
from monitor.gnss.gpstime import BEIDOU_LAG_S, from_calendar, from_utc
from monitor.gnss.precise import Series, joined
from monitor.gnss.satellites import BY_NAME

_BEHIND_GPS_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": BEIDOU_LAG_S, "TAI": -19}
_SAME_SCALE = {"": "GPS", "ccc": "GPS", "BDS": "BDT"}
# SP3 often names the institute where a clock file names the centre.
_CENTRES = {"AIU": "COD", "ESO": "ESA", "WHU": "WUM", "GBM": "GFZ"}


def read_lines(chunks: Iterator[bytes], tally: Tally, read: Callable[[str], None]) -> None:
    """A line that cannot be read is skipped and told of. So is one that may be cut short."""
    lines = Lines(chunks)
    while block := lines.take(1000):
        is_cut = (
            lines.may_be_cut and not block[-1].startswith(b"EOF") and b"END OF" not in block[-1]
        )
        for number, line in enumerate(block, lines.number - len(block) + 1):
            try:
                if is_cut and number == lines.number:
                    raise ValueError
                read(line.removeprefix(b"\xef\xbb\xbf").decode("latin-1"))
            except (ValueError, IndexError, OverflowError):
                tally.damaged_frames += 1
                tally.warn(
                    f"line {number} is cut or damaged, and was skipped. Fetch the file again"
                )


class Samples:
    def __init__(self) -> None:
        self._rows = defaultdict[int, list[float]](list)

    def add(self, satellite: int, time_s: float, *value_m: float) -> None:
        if not math.isfinite(sum(value_m)):
            raise ValueError
        self._rows[satellite] += (time_s, *value_m)

    def series(self, width: int) -> dict[int, Series]:
        tables = {sat: np.reshape(rows, (-1, 1 + width)) for sat, rows in self._rows.items()}
        return {
            satellite: joined([Series(table[:, 0], table[:, 1:] if width > 1 else table[:, 1])])
            for satellite, table in tables.items()
        }


def step_of(series: dict[int, Series]) -> float:
    """The usual step, as found: headers are not always right."""
    steps_s = np.concatenate([[], *(np.diff(one.time_s) for one in series.values())])
    return float(np.median(steps_s)) if len(steps_s) else 0.0


@lru_cache(maxsize=64)
def time_of(text: str, scale: str = "GPS") -> float:
    *whole, second = text.split()[:6]
    year, month, day, hour, minute = map(int, whole)
    if not (0 <= float(second) <= 61 and 1970 <= year < 2200):
        raise ValueError
    time_s = from_calendar(datetime(year, month, day, hour, minute)) + float(second)
    if scale in ("UTC", "GLO"):
        return from_utc(time_s)
    if (scale := _SAME_SCALE.get(scale, scale)) not in _BEHIND_GPS_S:
        raise InputError(f"the time system {scale!r} is unknown. Give a product in GPS time")
    return time_s + _BEHIND_GPS_S[scale]


@lru_cache(maxsize=512)
def satellite_named(text: str) -> int | None:
    """The oldest files have GPS alone, and no letter."""
    return BY_NAME.get(f"{text[0].strip() or 'G'}{text[1:].replace(' ', '0')}")


def centre_named(text: str) -> str:
    letters = re.sub("[^A-Z]", "", text.upper())[:3]
    return _CENTRES.get(letters, letters)


def antenna_model(text: str) -> str | None:
    found = re.search(r"IG[SBC](\d\d|R3)", text.upper())
    return f"IGS{found[1]}" if found else None
