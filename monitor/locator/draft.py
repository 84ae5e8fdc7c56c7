"""Work out a run of epochs at once, as if nothing were going to happen in them.

Each epoch's premises follow from the one before. A draft guesses them, and then sees what they
should have been. Up to the first wrong guess it equals the epochs taken one by one, bit for bit.
"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, dots, times
from monitor.gnss.geometry import earth_fixed
from monitor.gnss.satellites import TABLE_SIZE
from monitor.integrity.exclusion import Excluder
from monitor.integrity.steps import steps_m
from monitor.locator.handover import Handover, courses_m_s, handovers
from monitor.locator.search import LINEAR_REACH_M
from monitor.locator.solution import Solution, solve
from monitor.position.changes import Changes, Differencer
from monitor.position.displacement import Displacement, displacement
from monitor.position.divergence import Divergence, Drifts
from monitor.position.linearise import linearise
from monitor.position.ranges import Ranges
from monitor.position.site import Site
from monitor.position.smoothing import LONGEST_STEP_S
from monitor.position.solver import UNSOLVABLE_VARIANCE_M2
from monitor.settings import Settings

_MOST_GUESSES = 5


class Draft(NamedTuple):
    ranges: Ranges
    epochs: int
    """How many, from the first, rest on the right premises."""
    solution: Solution
    changes: Changes
    code_steps_m: Floats
    moved: Displacement
    moved_m: Floats
    drifts: Drifts | None
    handovers: list[Handover]

    def is_near(self) -> Mask:
        """Which epochs have a solution, and need no other origin."""
        fit = self.solution.tried.fit
        step_m = fit.solution_m[:, :3]
        solvable = self.solution.sigma_m.max(axis=1) ** 2 <= UNSOLVABLE_VARIANCE_M2
        return np.asarray(solvable & (dots(step_m, step_m) < LINEAR_REACH_M**2))


class Drafter:
    """Holds what drafts start from. Only `keep` changes that."""

    def __init__(self, excluder: Excluder, settings: Settings) -> None:
        self._excluder, self._settings = excluder, settings
        self._differencer, self.divergence = Differencer(), Divergence()
        self.left_out = np.zeros(TABLE_SIZE, bool)
        """The guess of which satellites the fixes will exclude."""

    def draft(self, ranges: Ranges, last: Handover) -> Draft:
        times_s = ranges.time_s[:, 0].tolist()
        guess = [last.premises(times_s[0], last.origin_m)] * len(ranges)
        for _ in range(_MOST_GUESSES):
            draft = self._attempt(ranges, last, np.array(guess))
            right = [guess[0]]
            for handover, time_s in zip(draft.handovers, times_s[1:], strict=False):
                right.append(handover.premises(time_s, right[-1][:3]))
            agreed = next((n for n, one in enumerate(guess) if one != right[n]), len(guess))
            if agreed >= draft.epochs:
                return draft
            guess = right
        return draft._replace(epochs=agreed)

    def keep(self, ranges: Ranges, solution: Solution, drifts: Drifts | None, epochs: int) -> None:
        if epochs:
            self._differencer.keep(ranges.satellite[:epochs], solution.traces[:, :epochs])
            if drifts:
                self.divergence.keep(drifts, epochs)

    def _attempt(self, ranges: Ranges, last: Handover, premises: Floats) -> Draft:
        quarantine, integrity = self._excluder.quarantine, self._settings.integrity
        site: Site = last.site
        about = linearise(ranges, premises[:, :3], site, premises[:, 3:], self._settings)
        kept = about.candidate & ~self.left_out[ranges.satellite]
        solution = solve(ranges, about, kept, quarantine.convicted, integrity)
        step_s = ranges.time_s - _after([last.time_s], ranges.time_s)
        changes = self._differencer.changes(ranges, about, solution.traces, step_s)
        from_last_m = about.origin_m - _after(last.position_m, solution.position_m)

        def motion(trusted: Mask) -> tuple[Displacement, Floats, Floats]:
            moved = displacement(changes, trusted)
            moved_m = from_last_m + earth_fixed(about.sky, moved.offset_m)
            return moved, moved_m, courses_m_s(solution.velocity_m_s, moved_m, step_s)

        trusted, epochs = ~quarantine.held[ranges.satellite], len(ranges)
        moved, moved_m, course_m_s = motion(trusted)
        found_m = np.zeros(kept.shape)
        if self._excluder.remembers:
            before_m_s = _after(last.course_m_s, course_m_s)
            now_m_s = np.where(np.isnan(solution.velocity_m_s), before_m_s, course_m_s)
            coast_s = step_s * (np.abs(step_s) < LONGEST_STEP_S)
            foreseen_m = times(about.sky.axes, (before_m_s + now_m_s) * coast_s / 2 - from_last_m)
            found_m = steps_m(changes, foreseen_m, integrity.false_alarm_rate)
        if found_m.any():
            epochs = int(found_m.any(axis=1).argmax()) + 1
            moved, moved_m, course_m_s = motion(trusted & (found_m == 0))
        drifts = self.divergence.follow(ranges, about, step_s)
        handed_on = handovers(site, ranges.time_s, solution, course_m_s, drifts)
        return Draft(ranges, epochs, solution, changes, found_m, moved, moved_m, drifts, handed_on)


def _after(first: list[float], rows: Floats) -> Floats:
    """Each row's forerunner."""
    return np.concatenate([[first], rows[:-1]])
