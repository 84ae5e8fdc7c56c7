"""What a draft expects of each of its epochs, for the locator to hold against a search."""

import math
from functools import cached_property

from monitor.gnss.arrays import Mask, counts
from monitor.integrity.assessment import Verdict, verdict_on
from monitor.integrity.history import Signs
from monitor.integrity.protection import bound
from monitor.locator.draft import Draft
from monitor.locator.search import Found
from monitor.settings import IntegritySettings


class Outlook:
    def __init__(self, draft: Draft, settings: IntegritySettings) -> None:
        self.ranges, self._solution, self._settings = draft.ranges, draft.solution, settings
        self.about, tried = draft.solution.about, draft.solution.tried
        self.signs = Signs.of(
            self.about, draft.ranges.smoothed, draft.changes, draft.code_steps_m, draft.moved
        )
        self._excludes = counts(tried.kept != self.about.candidate) > 0
        self.is_consistent: list[bool] = draft.solution.is_consistent.tolist()
        is_quiet = draft.solution.is_consistent & ~self._excludes & draft.is_near()
        self.is_quiet: list[bool] = is_quiet.tolist()
        """All the ranges agree, so a search would find nothing else."""

    def verdict(self, row: int) -> Verdict | None:
        """If there are no rivals. None where that takes the full assessment of the epoch."""
        if not self.is_consistent[row] or math.isnan(self._levels_m[row][0]):
            return None
        freedom, excludes = int(self._solution.tried.freedom[row]), bool(self._excludes[row])
        return verdict_on(self._levels_m[row], freedom, excludes, self._settings)

    def foresaw(self, found: Found, kept: Mask) -> bool:
        """Whether the search ended at the draft's origin, and keeps the draft's ranges."""
        if found.about is not self.about:
            return False
        drafted = self._solution.tried.kept[found.row][self.about.candidate[found.row]]
        return bool(drafted.tobytes() == kept.tobytes())

    @cached_property
    def _levels_m(self) -> list[list[float]]:
        kept, separator = self._solution.tried.kept, self._solution.separator
        found = bound(self.about.model, kept, separator, self._settings, self._excludes)
        return list(found.levels_m.tolist())
