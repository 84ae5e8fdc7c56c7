"""Judge each epoch in turn: by its draft while that stands, and else by a search of its own."""

from collections.abc import Callable, Iterator

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.integrity.assessment import Assessment, Verdict, assess
from monitor.integrity.exclusion import Excluder
from monitor.locator.draft import Draft, Drafter
from monitor.locator.handover import Handover, courses_m_s, handovers
from monitor.locator.outlook import Outlook
from monitor.locator.search import Found, converge, start_cold
from monitor.locator.solution import Fixes, NoFix, solve
from monitor.position.linearise import Linearisation, linearise
from monitor.position.ranges import Ranges
from monitor.position.site import Site
from monitor.settings import Settings


class Locator:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._integrity = settings, settings.integrity
        self._excluder = Excluder(settings.integrity)
        self._drafter = Drafter(self._excluder, settings)
        self._last: Handover | None = None
        self._reach = 1

    def locate(self, ranges: Ranges) -> Iterator[Fixes | NoFix]:
        done = 0
        while done < len(ranges):
            if self._last is None:
                found = [self._start(ranges.rows(done, done + 1), np.full((1, 3), np.nan))]
            else:
                ahead = ranges.rows(done, done + self._reach)
                found = self._follow(self._drafter.draft(ahead, self._last))
            epochs = sum(len(part.verdicts) if isinstance(part, Fixes) else 1 for part in found)
            done += epochs
            if epochs == self._reach:
                self._reach *= 4
            elif done < len(ranges):
                self._reach = 2 * epochs  # Where much happens, most of a long draft is wasted.
            yield from found

    def _follow(self, draft: Draft) -> list[Fixes | NoFix]:
        """The draft's epochs, up to and with the first in which something happens."""
        ranges, quarantine = draft.ranges, self._excluder.quarantine
        outlook, revision = Outlook(draft, self._integrity), quarantine.revision
        verdicts: list[Verdict] = []
        for row, (time_s,) in enumerate(ranges.time_s[: draft.epochs].tolist()):
            self._excluder.watch(time_s, ranges.satellite[row], outlook.signs, row)
            outcome = self._judge(outlook, row, time_s, quarantine.revision == revision)
            if not isinstance(outcome, Verdict):
                break
            verdicts.append(outcome)
            self._last = draft.handovers[row]
            if quarantine.revision != revision:
                break

        self._drafter.keep(ranges, draft.solution, draft.drifts, len(verdicts))
        drafted = [Fixes(verdicts, ranges, draft.solution, draft.moved_m)] if verdicts else []
        if isinstance(outcome, Verdict):
            return [*drafted]
        one, moved_m = ranges.rows(row, row + 1), draft.moved_m[row : row + 1]
        return [
            *drafted,
            self._fix(one, *outcome, moved_m) if outcome else self._start(one, moved_m),
        ]

    def _judge(
        self, outlook: Outlook, row: int, time_s: float, same_holds: bool
    ) -> Verdict | tuple[Found, Assessment] | None:
        """A verdict if the draft's numbers stand; else what the search found, if anything."""
        excluder = self._excluder
        is_quiet = outlook.is_quiet[row] and excluder.remembers and not excluder.quarantine.count
        if is_quiet and (verdict := outlook.verdict(row)):
            return verdict
        found = converge(outlook.about, row, excluder, self._lineariser(outlook.ranges, row))
        if found is None:
            return None
        kept = found.proposed.trial.kept
        is_plain = same_holds and found.proposed.is_plain and outlook.foresaw(found, kept)
        if is_plain and (verdict := outlook.verdict(row)):
            self._settle(time_s, found, kept)
            return verdict
        judged = self._assess(found)
        stands = same_holds and judged.is_consistent == outlook.is_consistent[row]
        if not (stands and outlook.foresaw(found, judged.trial.kept)):
            return found, judged
        self._settle(time_s, found, judged.trial.kept)
        return judged.verdict

    def _start(self, ranges: Ranges, moved_m: Floats) -> Fixes | NoFix:
        relinearise = self._lineariser(ranges, 0)
        if found := start_cold(ranges, self._excluder, relinearise):
            return self._fix(ranges, found, self._assess(found), moved_m)
        if not (last := self._last):
            return NoFix(ranges, None)
        about = relinearise(np.array(last.position_m))
        site = last.site._replace(time_s=ranges.time_s.item(), canyon=about.canyon.item())
        self._last = last._replace(site=site)
        return NoFix(ranges, about)

    def _fix(self, ranges: Ranges, found: Found, judged: Assessment, moved_m: Floats) -> Fixes:
        """Of one epoch that its draft got wrong, or that had none."""
        about, last, drafter = found.about, self._last, self._drafter
        if len(about.origin_m) > 1:
            about = self._lineariser(ranges, 0)(about.origin_m[found.row])
        kept = about.candidate.copy()
        kept[about.candidate] = judged.trial.kept
        convicted = self._excluder.quarantine.convicted
        solution = solve(ranges, about, kept, convicted, self._integrity, judged.is_consistent)
        self._settle(ranges.time_s.item(), found, judged.trial.kept)

        step_s = ranges.time_s - (last.time_s if last else 0.0)
        drifts = drafter.divergence.follow(ranges, about, step_s)
        drafter.keep(ranges, solution, drifts, 1)
        drafter.left_out[found.model.satellite] = ~judged.trial.kept
        course_m_s = courses_m_s(solution.velocity_m_s, moved_m, step_s)
        (self._last,) = handovers(self._site, ranges.time_s, solution, course_m_s, drifts)
        return Fixes([judged.verdict], ranges, solution, moved_m)

    def _assess(self, found: Found) -> Assessment:
        convicted = self._excluder.convicted(found.model)
        return assess(found.model, found.proposed.trial, convicted, self._integrity)

    def _settle(self, time_s: float, found: Found, kept: Mask) -> None:
        also_out = found.proposed.trial.kept & ~kept
        self._excluder.settle(time_s, found.model, found.proposed.evidence, also_out)

    @property
    def _site(self) -> Site:
        return self._last.site if self._last else Site()

    def _lineariser(self, ranges: Ranges, row: int) -> Callable[[Floats], Linearisation]:
        def about(origin_m: Floats) -> Linearisation:
            lessons = np.array([self._site.lessons()])
            one = ranges.rows(row, row + 1)
            return linearise(one, origin_m[None], self._site, lessons, self._settings)

        return about
