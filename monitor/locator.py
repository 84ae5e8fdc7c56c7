"""From ranges to a judged position. Exclusion is part of the search, as a gross fault also
spoils the place about which the ranges are linearised."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.gnss.orbits import POSITION
from monitor.integrity.assessment import Assessment, assess
from monitor.integrity.consistency import residual_sigmas_m
from monitor.integrity.exclusion import Excluder, Proposal
from monitor.position import solver
from monitor.position.changes import Differencer
from monitor.position.linearise import Linearisation, linearise
from monitor.position.ranges import Ranges, Standing
from monitor.position.site import Site
from monitor.position.smoothing import LONGEST_STEP_S
from monitor.position.store import NavigationStore
from monitor.settings import Settings

# Within this distance of its origin, the linear model errs by less than 2 cm.
_LINEAR_REACH_M = 15.0
_MOST_LINEARISATIONS = 8


class Fix(NamedTuple):
    """Vectors are Earth-fixed."""

    time_s: float
    about: Linearisation
    verdict: Assessment
    position_m: Floats
    velocity_m_s: Floats | None
    """From Doppler."""
    moved_m: Floats | None
    """Since the last fix, from the carriers."""


class Locator:
    def __init__(self, store: NavigationStore, settings: Settings) -> None:
        self._store, self._settings = store, settings
        self._site = Site(settings.integrity)
        self._differencer = Differencer()
        self._excluder = Excluder(settings.integrity)
        self._last: Fix | None = None
        self._course_m_s = np.zeros(3)

    def about_last_fix(self, ranges: Ranges) -> Linearisation | None:
        return self._last and self._linearise(ranges, self._last.position_m)

    def locate(self, ranges: Ranges) -> Fix | None:
        found, first, velocity_m_s, moved_m = None, None, None, None
        if last := self._last:
            step_s = ranges.time_s - last.time_s
            coasted_m = self._course_m_s * step_s * (0 < step_s < LONGEST_STEP_S)
            first = self._linearise(ranges, last.position_m + coasted_m)
            velocity_m_s = self._velocity_m_s(ranges, first, np.ones(len(first.model.clock), bool))
            moved_m = self._compare_with(last, ranges, first, velocity_m_s)
            found = self._converge(ranges, first)
        found = found or self._start_cold(ranges)
        if found is None:
            return None

        about, proposed = found
        model, excluder = about.model, self._excluder
        verdict = assess(model, proposed.trial, excluder.convicted(model), self._settings.integrity)
        tried = verdict.trial
        if about is not first or not tried.kept.all():
            velocity_m_s = self._velocity_m_s(ranges, about, tried.kept)
        if tried.freedom >= 3:
            rows, sigma_m = ~excluder.convicted(model), residual_sigmas_m(model, tried)
            self._site.learn(tried.fit.residual_m[rows], sigma_m[rows], about.doubt[rows])
        # Among walls, multipath parts code from carrier far more than the ionosphere does.
        self._site.divergence.update(
            ranges, about.candidate & self._site.is_open, *about.ionosphere_m, about.code_noise_m2
        )
        excluder.settle(ranges.time_s, model, proposed.evidence, proposed.trial.kept & ~tried.kept)
        doubt_m = math.hypot(*verdict.sigma_m.tolist()) * math.sqrt(
            max(tried.statistic / max(tried.freedom, 1), 1.0)
        )
        self._differencer.remember(ranges, about, verdict.offset_m, doubt_m)

        if velocity_m_s is not None:
            self._course_m_s = velocity_m_s
        elif last and moved_m is not None:
            self._course_m_s = moved_m / (ranges.time_s - last.time_s)
        else:
            self._course_m_s = np.zeros(3)
        position_m = about.origin_m + verdict.offset_m @ about.sky.axes
        self._last = Fix(ranges.time_s, about, verdict, position_m, velocity_m_s, moved_m)
        return self._last

    def _compare_with(
        self, last: Fix, ranges: Ranges, about: Linearisation, velocity_m_s: Floats | None
    ) -> Floats | None:
        """Run the tests over time, and give the displacement."""
        rows, smoothed, axes = about.candidate, ranges.smoothed, about.sky.axes
        self._excluder.watch_noise(
            ranges.time_s,
            about.model,
            smoothed.noise_m2[0, rows],
            smoothed.surprise_m[0, rows],
            about.code_noise_m2[rows],
        )
        if not (changes := self._differencer.changes(ranges, about)):
            return None
        gained_m_s = np.zeros(3) if velocity_m_s is None else velocity_m_s - self._course_m_s
        moved = self._excluder.watch_changes(
            ranges.time_s, about.model, changes, axes @ gained_m_s * changes.step_s / 2
        )
        return None if moved is None else about.origin_m - last.position_m + moved.offset_m @ axes

    def _start_cold(self, ranges: Ranges) -> tuple[Linearisation, Proposal] | None:
        usable = ranges.standing == Standing.used
        if usable.sum() < 4:
            return None
        start_m = solver.cold_fix(ranges.states[usable, POSITION], ranges.code_m[0, usable])
        return None if start_m is None else self._converge(ranges, self._linearise(ranges, start_m))

    def _converge(
        self, ranges: Ranges, about: Linearisation
    ) -> tuple[Linearisation, Proposal] | None:
        for passes_left in reversed(range(_MOST_LINEARISATIONS)):
            if solver.freedom(about.model, np.ones(len(about.model.clock), bool)) < 0:
                break
            proposed = self._excluder.propose(about.model)
            if (
                np.abs(proposed.trial.fit.covariance_m2.diagonal()[:3]).max()
                > solver.UNSOLVABLE_VARIANCE_M2
            ):
                break
            step_m = proposed.trial.fit.solution_m[:3]
            # A satellite on the mask can make the search swing between two nearby solutions.
            distance_m = math.hypot(*step_m.tolist())
            if distance_m < (_LINEAR_REACH_M if passes_left else 1e4):
                return about, proposed
            if distance_m > 1e8:
                break
            about = self._linearise(ranges, about.origin_m + step_m @ about.sky.axes)
        return None

    def _linearise(self, ranges: Ranges, origin_m: Floats) -> Linearisation:
        return linearise(ranges, origin_m, self._store.ionosphere, self._site, self._settings)

    @staticmethod
    def _velocity_m_s(ranges: Ranges, about: Linearisation, kept: Mask) -> Floats | None:
        misfit_m_s = (ranges.range_rate_m_s - about.sky.range_rate_m_s)[about.candidate]
        local_m_s = solver.velocity_m_s(
            about.model, kept, misfit_m_s, about.code_noise_m2[about.candidate]
        )
        return None if local_m_s is None else local_m_s @ about.sky.axes
