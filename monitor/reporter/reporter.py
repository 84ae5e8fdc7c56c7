"""Add what the ranges cannot show to each verdict, and make the record."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from monitor.gnss import gpstime
from monitor.gnss.arrays import Floats, times
from monitor.gnss.fixes import ReceiverFix
from monitor.gnss.frames import to_geodetic
from monitor.gnss.satellites import NAMES
from monitor.integrity.assessment import Verdict
from monitor.integrity.interference import Indicators, InterferenceWatch, News, Sighting
from monitor.locator.solution import Fixes, NoFix
from monitor.position import solver
from monitor.position.ranges import Ranges, Standing
from monitor.report import (
    Consistency,
    Dop,
    Environment,
    Limits,
    Position,
    Protection,
    Report,
    State,
)
from monitor.reporter import unchecked
from monitor.reporter.satellites import SatelliteLists
from monitor.settings import Settings
from monitor.tracking.anchors import Observation
from monitor.tracking.position import PositionTracker

_PLAUSIBLE_HEIGHTS_M = -2e3, 1e5

Parts = dict[str, Any]
"""Fields of a `Report`."""


class Stamp(NamedTuple):
    """What held when an epoch came."""

    time_s: float
    leap_s: int
    news: News


Context = tuple[Stamp, Indicators]


class Reporter:
    def __init__(self, settings: Settings) -> None:
        self._name, self._reference_m = settings.receiver.name, settings.receiver.reference_m()
        self._tracker = PositionTracker(settings)
        self._satellites = SatelliteLists(settings.tracking.window_s, self._reference_m)
        self._interference = InterferenceWatch(settings.interference)
        self._was_inconsistent = False
        integrity = settings.integrity
        self._limits = Limits(
            integrity.horizontal_limit_m, integrity.vertical_limit_m, integrity.time_to_alert_s
        )

    def reports(
        self, stamps: list[Stamp], ranges: Ranges, outcomes: Iterable[Fixes | NoFix]
    ) -> list[Report]:
        """Of a block."""
        contexts = zip(stamps, self._interference.indicators(ranges), strict=True)
        found: list[Parts] = []
        for outcome in outcomes:
            if isinstance(outcome, Fixes):
                found += self._fixed(outcome, islice(contexts, len(outcome.verdicts)))
            else:
                found.append(self._unfixed(outcome, *next(contexts)))
        splits = iter(self._tracker.splits())
        return [
            self._record(time_s, leap_s, error=next(splits) if "position" in one else None, **one)
            for (time_s, leap_s, _), one in zip(stamps, found, strict=True)
        ]

    def unchecked(self, fix: ReceiverFix, leap_s: int) -> Report:
        parts = unchecked.record_parts(fix, self._tracker, self._reference_m)
        return self._record(fix.time_s, leap_s, **parts)

    def _fixed(self, fixes: Fixes, contexts: Iterable[Context]) -> Iterator[Parts]:
        solution, axes = fixes.solution, fixes.solution.about.sky.axes
        velocities_m_s, moves_m = _known(solution.velocity_m_s), _known(fixes.moved_m)
        rows = zip(contexts, fixes.verdicts, _numbers(fixes), self._satellites.of(fixes))  # noqa: B905
        for row, ((stamp, indicators), verdict, parts, satellites) in enumerate(rows):
            time_s, position_m = stamp.time_s, solution.position_m[row]
            velocity_m_s, sigma_m = velocities_m_s[row], solution.sigma_m[row]
            seen = Observation(time_s, position_m, sigma_m, velocity_m_s, moves_m[row])
            sighting = Sighting(time_s, position_m, velocity_m_s, axes[row], verdict.levels_m)
            interference = self._interference.assess(stamp.news, indicators, sighting)
            height_m = parts["position"].height_m
            state, reasons = self._overrule(verdict, seen, height_m, interference.flags)
            self._track(seen, state, reasons)
            if verdict.levels_m and state != "alarm":
                parts["protection"] = Protection(
                    *[math.ceil(1000 * level_m) / 1000 for level_m in verdict.levels_m]
                )
            parts.update(
                state=state,
                reasons=reasons,
                suspects=[NAMES[satellite] for satellite in verdict.suspects],
                interference=interference,
                satellites=satellites,
            )
            yield parts

    def _unfixed(self, outcome: NoFix, stamp: Stamp, indicators: Indicators) -> Parts:
        standing = outcome.standing
        systems = outcome.ranges.system[standing == Standing.used]
        if len(systems) >= 3 + max(len(set(systems.tolist())), 1):
            reasons = ["no_solution"]
        else:
            waiting = (standing == Standing.no_ephemeris).any()
            reasons = ["too_few_satellites", *(["no_ephemeris"] if waiting else [])]
        return {
            "state": "no_fix",
            "reasons": reasons,
            "interference": self._interference.assess(stamp.news, indicators, None),
            "satellites": self._satellites.without_fix(outcome),
        }

    def _overrule(
        self, verdict: Verdict, seen: Observation, height_m: float, flags: list[str]
    ) -> tuple[State, list[str]]:
        """Evidence that leaves no residual can only make the verdict worse."""
        if not _PLAUSIBLE_HEIGHTS_M[0] < height_m < _PLAUSIBLE_HEIGHTS_M[1]:
            alarms = ["implausible_position"]
        else:
            alarms = self._tracker.objections(seen, verdict.levels_m) if verdict.levels_m else []
        alarms += self._interference.reasons(flags, "alarm")
        doubts = self._interference.reasons(flags, "unavailable")
        if verdict.state == "alarm":
            return "alarm", verdict.reasons + alarms + doubts
        state: State = "alarm" if alarms else "unavailable" if doubts else verdict.state
        return state, alarms + doubts + verdict.reasons

    def _track(self, seen: Observation, state: State, reasons: list[str]) -> None:
        tracker, inconsistent = self._tracker, "inconsistent_ranges" in reasons
        if self._was_inconsistent and not inconsistent:
            # Fixes that were known to be wrong must not colour the hour after them.
            tracker.restart(seen.time_s)
        self._was_inconsistent = inconsistent
        if state == "alarm":
            tracker.note("alarm", seen.time_s)
        if "satellite_excluded" in reasons:
            tracker.note("exclusion", seen.time_s)
        tracker.add(seen)

    def _record(self, time_s: float, leap_s: int, state: State, **parts: Any) -> Report:
        week, tow_s = gpstime.week_and_tow(time_s)
        return Report(
            receiver=self._name,
            time=gpstime.utc_text(time_s, leap_s),
            gps_week=week,
            gps_tow_s=tow_s,
            state=state,
            usable=state in ("ok", "excluded"),
            limits=self._limits,
            **parts,
        )


def _known(vectors: Floats) -> list[Floats | None]:
    is_known = np.isfinite(vectors[:, 0]).tolist()
    return [vector if known else None for vector, known in zip(vectors, is_known, strict=True)]


def _numbers(fixes: Fixes) -> Iterator[Parts]:
    """The fields that no verdict can change."""
    solution = fixes.solution
    about, tried = solution.about, solution.tried
    local_m_s = times(about.sky.axes, solution.velocity_m_s)
    test = np.array([tried.statistic, tried.threshold]).T
    columns = [solution.position_m, local_m_s, solver.dop(about.model, tried.kept), test]
    table = np.concatenate([*columns, about.environment.round(2)], axis=1).round(3).tolist()
    for row, position_m, freedom in zip(
        table, solution.position_m, tried.freedom.tolist(), strict=True
    ):
        lat_rad, lon_rad, height_m = to_geodetic(position_m)
        lat_deg, lon_deg = round(math.degrees(lat_rad), 9), round(math.degrees(lon_rad), 9)
        yield {
            "position": Position(lat_deg, lon_deg, round(height_m, 3), tuple(row[:3])),
            "velocity_m_s": None if math.isnan(row[3]) else tuple(row[3:6]),
            "dop": Dop(*row[6:11]),
            "consistency": Consistency(row[11], row[12], freedom) if freedom else None,
            "environment": Environment(*row[13:]),
        }
