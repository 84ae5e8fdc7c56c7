"""The position's error, split over each window."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import astuple

from monitor.gnss.arrays import Floats
from monitor.report import ErrorSplit, Levels, Note
from monitor.settings import Settings
from monitor.tracking.anchors import Anchor, Moving, Observation, Static, Surveyed
from monitor.tracking.fields import Smoothed, navigators_fields, window_splits
from monitor.tracking.inference import FEWEST_EPOCHS, Inference, Split
from monitor.tracking.kalman import LevelFilter
from monitor.tracking.regression import Lines, SlidingRegression, Sums, lines_of

_JUMP_SIGMAS = 6.0
_UNEVEN_STEP = 1.6


class _Step(NamedTuple):
    """What an epoch leaves to be worked out with its block."""

    seen: Observation
    offset_m: Floats
    step_s: float
    sums: Sums
    notes: list[str]
    point_m: Floats
    axes: Floats
    mean_m: Floats


class PositionTracker:
    """`add` each epoch, and ask for the `splits` now and then: many cost little more than one."""

    def __init__(self, settings: Settings) -> None:
        self._settings = tracking = settings.tracking
        self._windows_s = np.array(
            list(dict.fromkeys([tracking.window_s, *tracking.other_windows_s]))
        )
        reference_m = settings.receiver.reference_m()
        self._anchor: Anchor | None = None if reference_m is None else Surveyed(reference_m)
        self._is_static = settings.receiver.static
        self._regression = SlidingRegression(self._windows_s)
        self._inference = Inference(tracking, self._windows_s)
        self._filter: LevelFilter | None = None
        self._last: Observation | None = None
        self._sums: Sums | None = None
        self._steps: list[_Step] = []
        self._splits: list[ErrorSplit] = []
        self._step_s = self._interval_s = self._sampled_s = 0.0
        self._noted_s: dict[Note, float] = {}

    def objections(self, seen: Observation, levels_m: Levels) -> list[str]:
        """Reasons for an alarm that leave no trace in the residuals."""
        return self._anchor_for(seen).objections(seen.position_m, seen.sigma_m, levels_m)

    def note(self, note: Note, time_s: float) -> None:
        self._noted_s[note] = time_s

    def restart(self, time_s: float) -> None:
        self._work_out()
        self._regression.clear()
        self._inference.clear()
        self._filter, self._sums, self._noted_s = None, None, {"restarted": time_s}

    def add(self, seen: Observation) -> None:
        anchor, before, self._last = self._anchor_for(seen), self._last, seen
        followed = before is None or anchor.follow(seen, before)
        step_s = max(self._weight_s(seen.time_s, before.time_s) if before else 0.0, 0.02)
        offset_m, window_s = anchor.offset_m(seen.position_m), self._settings.window_s
        if not followed:
            self.note("motion_unknown", seen.time_s)
        if followed or self._sums is None or self._sampled_s < seen.time_s - window_s:
            self._sums = self._regression.add(seen.time_s, offset_m, step_s)
            self._sampled_s = seen.time_s
        notes, place = self._notes(anchor, self._sums, seen), (anchor.point_m, anchor.axes)
        self._steps.append(_Step(seen, offset_m, step_s, self._sums, notes, *place, anchor.mean_m))

    def splits(self) -> list[ErrorSplit]:
        """Of the epochs that were added since the last call."""
        self._work_out()
        splits, self._splits = self._splits, []
        return splits

    def _work_out(self) -> None:
        if not (self._steps and self._anchor):
            return
        seen, offset_m, step_s, sums, notes, *places = zip(*self._steps, strict=True)
        self._steps, basis = [], self._anchor.basis
        time_s = np.array([[[one.time_s]] for one in seen])
        sigma_m, has_height = (
            np.array([[one.sigma_m] for one in seen]),
            [s.has_height for s in seen],
        )
        lines = lines_of(sums)
        split = self._inference.split(time_s, lines, sigma_m)
        level_m, variance_m2 = self._smooth(
            np.array(offset_m)[:, None], np.array(step_s)[:, None, None], sigma_m, lines, split
        )
        point_m, axes, mean_m = map(np.array, places)
        smoothed = Smoothed(level_m, variance_m2, point_m[:, None] + level_m @ axes)
        windows = window_splits(self._windows_s, basis, lines, split, smoothed, mean_m, has_height)
        figures = navigators_fields(self._settings, basis, lines, split, has_height)
        rows = zip(windows, figures, split.noise_changed.tolist(), notes, strict=True)
        self._splits += [
            ErrorSplit(
                *astuple(first), **more, basis=basis, noise_changed=changed, notes=noted,
                other_windows=others,
            )
            for (first, *others), more, changed, noted in rows
        ]  # fmt: skip

    def _smooth(
        self, offset_m: Floats, step_s: Floats, sigma_m: Floats, lines: Lines, split: Split
    ) -> Floats:
        """The filters' levels and variances."""
        known_m2 = np.where(lines.epochs >= FEWEST_EPOCHS, lines.variance, sigma_m**2) + 1e-8
        # Epochs within a correlation interval repeat one another, so each is worth less.
        noise_m2 = known_m2 * np.maximum(split.interval_s / step_s, 1.0)
        wander_m2 = split.constant_sigma_m**2 * step_s / self._windows_s[:, None]
        offset_m, reach_m = offset_m + 0 * known_m2, _JUMP_SIGMAS * split.total_sigma_m
        found = []
        for row, measured_m in enumerate(offset_m):
            if self._filter is None:
                self._filter = LevelFilter(measured_m, known_m2[row])
            else:
                self._filter.release(measured_m, reach_m[row])
                self._filter.update(measured_m, noise_m2[row], wander_m2[row])
            found.append((self._filter.level, self._filter.variance))
        return np.array(found).swapaxes(0, 1)

    def _notes(self, anchor: Anchor, sums: Sums, seen: Observation) -> list[str]:
        window_s = self._settings.window_s
        notes: list[str] = [
            note for note, at_s in self._noted_s.items() if seen.time_s - at_s < window_s
        ]
        if sums.products[0, 0, 0] < 0.9 * window_s:
            notes.append("window_not_full")
        if isinstance(anchor, Surveyed) and (mistake := anchor.mistake(seen.position_m)):
            notes.append(mistake)
        return notes

    def _anchor_for(self, seen: Observation) -> Anchor:
        self._anchor = self._anchor or (Static if self._is_static else Moving)(seen.position_m)
        return self._anchor

    def _weight_s(self, time_s: float, before_s: float) -> float:
        """The time that this epoch stands for. A step is the new rate once it has come twice."""
        step_s, last_step_s = time_s - before_s, self._step_s
        if step_s <= 0:
            self.restart(time_s)
            return self._interval_s
        self._step_s = step_s
        if not self._interval_s:
            self._interval_s = step_s
        elif not 1 / _UNEVEN_STEP < step_s / self._interval_s < _UNEVEN_STEP:
            if abs(step_s / last_step_s - 1) < 0.1:
                self._interval_s = step_s
                self.note("rate_changed", time_s)
            elif step_s > self._interval_s:
                self.note("gap", time_s)
        return self._interval_s if step_s > _UNEVEN_STEP * self._interval_s else step_s
