"""Weigh the receiver's status and our own indicators. `EFFECTS` says what each does."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import asdict

from monitor.gnss.arrays import Floats, cells
from monitor.gnss.frames import to_ecef
from monitor.gnss.gpstime import WEEK_S
from monitor.gnss.status import Status
from monitor.integrity.indicators import LONGEST_DOPPLER_STEP_S, ClockWatch, StrengthWatch
from monitor.position.ranges import Ranges
from monitor.report import Interference, Levels, ReceiverProtection, State
from monitor.settings import InterferenceSettings

EFFECTS: dict[str, State | None] = {
    "position_jump": "alarm",
    "receiver_spoofing_multiple": "alarm",
    "receiver_spoofing": "unavailable",
    "receiver_jamming_critical": "unavailable",
    "clock_jump": "unavailable",
    "fix_disagreement": "unavailable",
    "receiver_jamming": None,
    "cn0_drop": None,
    "antenna_fault": None,
}
JAMMING_FLAGS = "receiver_jamming_critical", "receiver_jamming", "cn0_drop"
SPOOFING_FLAGS = tuple(flag for flag in EFFECTS if flag not in (*JAMMING_FLAGS, "antenna_fault"))
_STATUS_FLAGS = {
    ("spoofing", "multiple"): "receiver_spoofing_multiple",
    ("spoofing", "indicated"): "receiver_spoofing",
    ("jamming", "critical"): "receiver_jamming_critical",
    ("jamming", "warning"): "receiver_jamming",
    ("antenna", "short"): "antenna_fault",
    ("antenna", "open"): "antenna_fault",
}
_STATES = "jamming", "spoofing", "antenna"
_STATUS_LIFE_S, _CLOCK_HOLD_S, _SAME_EPOCH_S = 10.0, 30.0, 0.02
# What a second of Doppler may be off by, in a manoeuvre.
_DOPPLER_DOUBT_M = 3.0
_RECEIVER_SIGMAS = 3.0

News = dict[str, Any]
"""The fields of `Status` that the receiver has told since the last epoch."""


class Indicators(NamedTuple):
    time_s: float
    cn0_drop_db: float | None
    clock_jump_m: float | None


class Sighting(NamedTuple):
    """Our own fix. Vectors are Earth-fixed."""

    time_s: float
    position_m: Floats
    velocity_m_s: Floats | None
    axes: Floats
    levels_m: Levels | None

    def exceeded_by(self, offset_m: Floats, levels_m: Levels, margin_m: float) -> bool:
        east_m, north_m, up_m = (self.axes @ offset_m).tolist()
        return (
            math.hypot(east_m, north_m) > levels_m[0] + margin_m
            or abs(up_m) > levels_m[1] + margin_m
        )


def add_news(news: News, status: Status) -> None:
    """Several messages may tell of one thing in an epoch; the worst counts."""
    for name, value in asdict(status).items():
        if value is not None and (
            name not in _STATES or (name, news.get(name)) not in _STATUS_FLAGS
        ):
            news[name] = value


class InterferenceWatch:
    def __init__(self, settings: InterferenceSettings) -> None:
        self._settings = settings
        self._strength, self._clock = StrengthWatch(), ClockWatch()
        self._status: dict[str, tuple[float, Any]] = {}
        self._recent: deque[Sighting] = deque(maxlen=4)
        self._until_s = {"clock_jump": 0.0, "position_jump": 0.0}
        self._jumped_m = np.zeros(3)

    def indicators(self, ranges: Ranges) -> list[Indicators]:
        """For each epoch of a block, to pass to `assess`."""
        time_s, satellite = ranges.time_s, ranges.satellite
        drop_db = self._strength.drop_db(time_s, satellite, ranges.cn0_dbhz)
        clock_m = self._clock.jump_m(time_s, satellite, ranges.code_m[0], ranges.range_rate_m_s)
        return list(map(Indicators, time_s[:, 0].tolist(), *cells(np.array([drop_db, clock_m]))))

    def assess(self, news: News, indicators: Indicators, ours: Sighting | None) -> Interference:
        (time_s, drop_db, clock_m), settings = indicators, self._settings
        self._status |= {name: (time_s, value) for name, value in news.items()}
        told = {
            name: value
            for name, (at_s, value) in self._status.items()
            if abs(time_s - at_s) < _STATUS_LIFE_S
        }
        flags = {_STATUS_FLAGS.get((name, told[name])) for name in _STATES if name in told}
        if abs(clock_m or 0) > settings.clock_jump_m:
            self._until_s["clock_jump"] = time_s + _CLOCK_HOLD_S
        jump_m = self._position_jump_m(ours) if ours else None
        offset_m, disagrees = self._against_receiver(told.pop("fix", None))
        flags |= {
            flag
            for flag, until_s in self._until_s.items()
            if 0 < until_s - time_s <= max(settings.jump_hold_s, _CLOCK_HOLD_S)
        }
        flags |= {
            "cn0_drop" if (drop_db or 0) >= settings.cn0_drop_db else None,
            "fix_disagreement" if disagrees else None,
        }
        protection = told.pop("protection", None)
        return Interference(
            flags=[flag for flag in EFFECTS if flag in flags],
            **told,
            receiver_protection=protection and ReceiverProtection(*protection),
            cn0_drop_db=drop_db,
            clock_jump_m=clock_m,
            position_jump_m=jump_m,
            receiver_offset_m=offset_m,
        )

    def reasons(self, flags: list[str], state: State) -> list[str]:
        """The flags that lead to this state."""
        return [
            flag for flag in flags if EFFECTS[flag] == state and flag not in self._settings.ignore
        ]

    def _position_jump_m(self, now: Sighting) -> float | None:
        """A move that Doppler does not support, and that is beyond the protection levels."""
        before = self._recent[-1] if self._recent else None
        self._recent.append(now)
        if (
            not (before and before.levels_m and now.levels_m)
            or before.velocity_m_s is None
            or now.velocity_m_s is None
        ):
            return None
        if not 0 < (step_s := now.time_s - before.time_s) <= LONGEST_DOPPLER_STEP_S:
            return None
        jump_m = (
            now.position_m
            - before.position_m
            - step_s * (now.velocity_m_s + before.velocity_m_s) / 2
        )
        levels_m = (
            max(now.levels_m[0], before.levels_m[0]),
            max(now.levels_m[1], before.levels_m[1]),
        )
        if now.exceeded_by(jump_m, levels_m, _DOPPLER_DOUBT_M * step_s):
            self._jumped_m = self._jumped_m * (now.time_s < self._until_s["position_jump"]) + jump_m
            is_away = now.exceeded_by(self._jumped_m, levels_m, 0.0)
            self._until_s["position_jump"] = is_away * (now.time_s + self._settings.jump_hold_s)
        return round(math.hypot(*jump_m.tolist()), 3)

    def _against_receiver(self, fix: tuple[float, ...] | None) -> tuple[float | None, bool]:
        """The receiver's fix follows its measurements, so it is compared an epoch late."""
        for ours in self._recent if fix else ():
            tow_s, lat_deg, lon_deg, height_m, accuracy_m = fix or ()
            if abs(math.remainder(ours.time_s - tow_s, WEEK_S)) < _SAME_EPOCH_S:
                east_m, north_m, _ = ours.axes @ (
                    to_ecef(lat_deg, lon_deg, height_m) - ours.position_m
                )
                offset_m = round(math.hypot(east_m, north_m), 3)
                return offset_m, bool(
                    ours.levels_m and offset_m > ours.levels_m[0] + _RECEIVER_SIGMAS * accuracy_m
                )
        return None, False
