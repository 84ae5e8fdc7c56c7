"""The monitor itself: messages in, one report an epoch out."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from monitor.gnss import gpstime
from monitor.gnss.arrays import Floats, Ints, group_medians
from monitor.gnss.fixes import ReceiverFix
from monitor.gnss.frames import to_geodetic
from monitor.gnss.geometry import Sky
from monitor.gnss.messages import Epoch, Measured, Message
from monitor.gnss.satellites import NAMES
from monitor.gnss.status import Status
from monitor.integrity.assessment import Assessment
from monitor.integrity.consistency import Trial
from monitor.integrity.interference import InterferenceWatch, Sighting
from monitor.locator import Fix, Locator
from monitor.position import solver
from monitor.position.linearise import Linearisation
from monitor.position.model import CLOCKS
from monitor.position.ranges import RangeMaker, Ranges, Standing
from monitor.position.store import NavigationStore
from monitor.report import (
    Consistency,
    ErrorSplit,
    Limits,
    Position,
    Protection,
    Report,
    Satellite,
    State,
    triple,
)
from monitor.settings import Settings
from monitor.tracking import unchecked
from monitor.tracking.anchors import FAR_M, Observation
from monitor.tracking.position import PositionTracker
from monitor.tracking.satellites import SatelliteTracker

_PLAUSIBLE_HEIGHTS_M = -2e3, 1e5
_STATUS_NAMES = np.array([standing.name for standing in Standing], object)
_SATELLITE_NAMES = np.array(NAMES, object)


class Monitor:
    """Holds no clock and does no I/O: the same messages always give the same reports."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings = settings or Settings()
        self.store = NavigationStore()
        self._range_maker = RangeMaker(self.store, settings.position)
        self._reference_m = settings.receiver.reference_m()
        self._position_tracker = PositionTracker(settings)
        self._satellite_tracker = SatelliteTracker(settings.tracking.window_s)
        self._was_inconsistent = False
        self._interference = InterferenceWatch(settings.interference)
        integrity = settings.integrity
        self._limits = Limits(
            integrity.horizontal_limit_m, integrity.vertical_limit_m, integrity.time_to_alert_s
        )
        self._locator = Locator(self.store, settings)

    def process(self, messages: Iterable[Message]) -> Iterator[Report]:
        return filter(None, map(self.feed, messages))

    def feed(self, message: Message) -> Report | None:
        if isinstance(message, ReceiverFix):
            return self._pass_on(message)
        if isinstance(message, Status):
            self._interference.hear(message)
            return None
        if not isinstance(message, Epoch):
            self.store.add(message)
            return None
        ranges = self._range_maker.make(message)
        fix = self._locator.locate(ranges)
        return self._report(message, ranges, fix) if fix else self._no_fix(message, ranges)

    def _report(self, epoch: Epoch, ranges: Ranges, fix: Fix) -> Report:
        about, verdict, model, position_m = fix.about, fix.verdict, fix.about.model, fix.position_m
        tried, kept, place = verdict.trial, verdict.trial.kept, to_geodetic(position_m)
        seen = Observation(epoch.time_s, position_m, verdict.sigma_m, fix.velocity_m_s, fix.moved_m)
        sighting = Sighting(
            epoch.time_s, position_m, fix.velocity_m_s, about.sky.axes, verdict.levels_m
        )
        interference = self._interference.assess(ranges, sighting)
        state, reasons = self._overrule(verdict, seen, place.height_m, interference.flags)
        levels_m = None if state == "alarm" else verdict.levels_m

        standing, errors_m = about.standing.copy(), np.full((5, len(ranges.satellite)), np.nan)
        standing[about.candidate] = np.where(kept, Standing.used.value, Standing.excluded.value)
        smoothed = ranges.smoothed
        parted_m = np.where(smoothed.unbroken[0], smoothed.surprise_m[0], np.nan)[about.candidate]
        bias_m, noise_m, multipath_m = self._satellite_tracker.update(
            epoch.time_s, model.satellite, self._range_errors_m(about, tried), parted_m
        )
        errors_m[:, about.candidate] = (
            tried.fit.residual_m,
            bias_m,
            noise_m,
            np.sqrt(model.variance_m2),
            multipath_m,
        )
        test = Consistency(round(tried.statistic, 3), round(tried.threshold, 3), tried.freedom)
        return self._record(
            epoch,
            state,
            reasons,
            suspects=[]
            if verdict.suspects is None
            else _SATELLITE_NAMES[model.satellite[verdict.suspects]].tolist(),
            position=Position(
                round(math.degrees(place.lat_rad), 9),
                round(math.degrees(place.lon_rad), 9),
                round(place.height_m, 3),
                triple(position_m.tolist()),
            ),
            velocity_m_s=None
            if fix.velocity_m_s is None
            else triple((about.sky.axes @ fix.velocity_m_s).tolist()),
            protection=levels_m and Protection(*(math.ceil(1000 * m) / 1000 for m in levels_m)),
            dop=solver.dop(model, kept),
            consistency=test if tried.freedom else None,
            environment=about.environment,
            interference=interference,
            error=self._track(seen, state, reasons),
            satellites=_satellites(ranges, standing, about.sky, errors_m),
        )

    def _overrule(
        self, verdict: Assessment, seen: Observation, height_m: float, flags: list[str]
    ) -> tuple[State, list[str]]:
        """Evidence that leaves no residual can only make the verdict worse."""
        if not _PLAUSIBLE_HEIGHTS_M[0] < height_m < _PLAUSIBLE_HEIGHTS_M[1]:
            alarms = ["implausible_position"]
        else:
            alarms = (
                self._position_tracker.objections(seen, verdict.levels_m)
                if verdict.levels_m
                else []
            )
        alarms += self._interference.reasons(flags, "alarm")
        doubts = self._interference.reasons(flags, "unavailable")
        if verdict.state == "alarm":
            return "alarm", verdict.reasons + alarms + doubts
        return (
            "alarm" if alarms else "unavailable" if doubts else verdict.state,
            alarms + doubts + verdict.reasons,
        )

    def _track(self, seen: Observation, state: State, reasons: list[str]) -> ErrorSplit:
        tracker, inconsistent = self._position_tracker, "inconsistent_ranges" in reasons
        if self._was_inconsistent and not inconsistent:
            # Fixes that were known to be wrong must not colour the hour after them.
            tracker.restart(seen.time_s)
        self._was_inconsistent = inconsistent
        if state == "alarm":
            tracker.note("alarm", seen.time_s)
        if "satellite_excluded" in reasons:
            tracker.note("exclusion", seen.time_s)
        return tracker.update(seen)

    def _range_errors_m(self, about: Linearisation, tried: Trial) -> Floats:
        """Against the reference where there is one: then the position absorbs no part of them."""
        model = about.model
        if self._reference_m is None or math.dist(self._reference_m, about.origin_m) > FAR_M:
            return about.raw_misfit_m - model.design @ tried.fit.solution_m
        offset_m = about.sky.axes @ (self._reference_m - about.origin_m)
        error_m = about.raw_misfit_m - model.design[:, :3] @ offset_m
        clock_m = group_medians(np.where(tried.kept, error_m, np.nan), model.clock, CLOCKS)
        return error_m - np.nan_to_num(clock_m)[model.clock]

    def _no_fix(self, epoch: Epoch, ranges: Ranges) -> Report:
        standing, sky = ranges.standing, None
        if about := self._locator.about_last_fix(ranges):
            standing, sky = about.standing, about.sky
        systems = ranges.system[standing == Standing.used]
        if len(systems) >= 3 + max(len(set(systems.tolist())), 1):
            reasons = ["no_solution"]
        else:
            waiting = (standing == Standing.no_ephemeris).any()
            reasons = ["too_few_satellites", *(["no_ephemeris"] if waiting else [])]
        satellites = _satellites(ranges, standing, sky, np.full((5, len(standing)), np.nan))
        interference = self._interference.assess(ranges, None)
        return self._record(
            epoch, "no_fix", reasons, interference=interference, satellites=satellites
        )

    def _pass_on(self, fix: ReceiverFix) -> Report:
        parts = unchecked.record_parts(fix, self._position_tracker, self._reference_m)
        if fix.lat_lon_deg is None:
            return self._record(fix, "no_fix", ["receiver_has_no_fix", "no_ranges"], **parts)
        return self._record(fix, "unavailable", ["no_ranges"], **parts)

    def _record(self, epoch: Measured, state: State, reasons: list[str], **parts: Any) -> Report:
        week, tow_s = gpstime.week_and_tow(epoch.time_s)
        vouched_s = epoch.leap_s if isinstance(epoch, Epoch) else None
        leap_s = self.store.leap_s(epoch.time_s) if vouched_s is None else vouched_s
        return Report(
            receiver=self.settings.receiver.name,
            time=gpstime.utc_text(epoch.time_s, leap_s),
            gps_week=week,
            gps_tow_s=tow_s,
            state=state,
            usable=state in ("ok", "excluded"),
            reasons=reasons,
            limits=self._limits,
            **parts,
        )


def _satellites(
    ranges: Ranges, standing: Ints, sky: Sky | None, errors_m: Floats
) -> list[Satellite]:
    table = np.full((8, len(standing)), np.nan)
    if sky:
        table[:2] = np.degrees([sky.elevation_rad, sky.azimuth_rad % math.tau]).round(2)
    table[2], table[3:] = ranges.cn0_dbhz.round(2), errors_m.round(3)
    cells = table.astype(object)
    cells[np.isnan(table)] = None
    names, statuses = _SATELLITE_NAMES[ranges.satellite], _STATUS_NAMES[standing]
    return list(map(Satellite, names.tolist(), statuses.tolist(), *cells.tolist()))
