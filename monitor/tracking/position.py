"""The position's error, split over each window."""

import numpy as np

from monitor.report import ErrorSplit, Note, WindowSplit
from monitor.settings import Settings
from monitor.tracking.anchors import Anchor, Levels, Moving, Observation, Static, Surveyed
from monitor.tracking.fields import navigators_fields, window_fields
from monitor.tracking.inference import FEWEST_EPOCHS, Inference
from monitor.tracking.kalman import LevelFilter
from monitor.tracking.regression import Lines, SlidingRegression

_JUMP_SIGMAS = 6.0
_UNEVEN_STEP = 1.6


class PositionTracker:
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
        self._lines: Lines | None = None
        self._step_s = self._interval_s = self._sampled_s = 0.0
        self._noted_s: dict[Note, float] = {}

    def objections(self, seen: Observation, levels_m: Levels) -> list[str]:
        """Reasons for an alarm that leave no trace in the residuals."""
        return self._anchor_for(seen).objections(seen.position_m, seen.sigma_m, levels_m)

    def note(self, note: Note, time_s: float) -> None:
        self._noted_s[note] = time_s

    def restart(self, time_s: float) -> None:
        self._regression.clear()
        self._inference.clear()
        self._filter, self._lines, self._noted_s = None, None, {"restarted": time_s}

    def update(self, seen: Observation) -> ErrorSplit:
        anchor, before, self._last = self._anchor_for(seen), self._last, seen
        followed = before is None or anchor.follow(seen, before)
        weight_s = self._weight_s(seen.time_s, before.time_s) if before else 0.0
        offset_m = anchor.offset_m(seen.position_m)
        if not followed:
            self.note("motion_unknown", seen.time_s)
        if followed or self._lines is None or self._sampled_s < seen.time_s - self._windows_s[0]:
            self._lines = self._regression.add(seen.time_s, offset_m, max(weight_s, 0.02))
            self._sampled_s = seen.time_s
        lines = self._lines
        split = self._inference.split(seen.time_s, lines, seen.sigma_m)

        # Epochs within a correlation interval repeat one another, so each is worth less.
        step_s = max(weight_s, 0.02)
        known_m2 = np.where(lines.epochs >= FEWEST_EPOCHS, lines.variance, seen.sigma_m**2) + 1e-8
        if self._filter is None:
            self._filter = LevelFilter(offset_m + 0 * known_m2, known_m2)
        else:
            self._filter.release(offset_m, _JUMP_SIGMAS * split.total_sigma_m)
            noise_m2 = known_m2 * np.maximum(split.interval_s / step_s, 1.0)
            self._filter.update(
                offset_m, noise_m2, split.constant_sigma_m**2 * step_s / self._windows_s[:, None]
            )

        first, *others = window_fields(
            self._windows_s, anchor, lines, split, self._filter, seen.has_height
        )
        return ErrorSplit(
            basis=anchor.basis,
            **first,
            **navigators_fields(self._settings, anchor, lines, split, seen.has_height),
            noise_changed=split.noise_changed,
            notes=self._notes(anchor, lines, seen),
            other_windows=[WindowSplit(**fields) for fields in others],
        )

    def _notes(self, anchor: Anchor, lines: Lines, seen: Observation) -> list[str]:
        window_s = self._settings.window_s
        notes: list[str] = [
            note for note, at_s in self._noted_s.items() if seen.time_s - at_s < window_s
        ]
        if lines.covered_s[0, 0] < 0.9 * window_s:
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
