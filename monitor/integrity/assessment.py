"""One epoch's verdict. Whichever method proposed the exclusions, the same checks judge them."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.integrity.consistency import Trial, trial
from monitor.integrity.protection import bound
from monitor.integrity.rivals import blamed, rivals
from monitor.integrity.separation import Separator
from monitor.position.model import LinearModel
from monitor.report import Levels, State
from monitor.settings import IntegritySettings


class Verdict(NamedTuple):
    state: State
    reasons: list[str]
    levels_m: Levels | None = None
    suspects: tuple[int, ...] = ()
    """The satellites that one of several equally good explanations blames."""


class Assessment(NamedTuple):
    verdict: Verdict
    trial: Trial
    offset_m: Floats
    """From the model's origin to the position that the levels bound."""
    is_consistent: bool


def assess(
    model: LinearModel, proposed: Trial, convicted: Mask, settings: IntegritySettings
) -> Assessment:
    """`convicted` are the ranges that are known to be faulty, from having jumped."""
    if not proposed.passes or (proposed.kept & convicted).any():
        return _unbounded(proposed, "alarm", "inconsistent_ranges")
    if proposed.freedom < 1:
        # With nothing to spare, any exclusion passes: it has mended nothing that we can tell.
        if not trial(model, ~convicted, settings.false_alarm_rate).passes:
            return _unbounded(proposed, "alarm", "inconsistent_ranges")
        return _unbounded(proposed, "unavailable", "no_redundancy")
    found, detected = _bounded(model, proposed, convicted, settings)
    if detected is not None:
        # A fault too small for the chi-square test can still move the position.
        smaller = trial(model, detected, settings.false_alarm_rate)
        if settings.method == "lsq" or smaller.freedom < 1 or not smaller.passes:
            return _unbounded(proposed, "alarm", "inconsistent_ranges")
        found, detected = _bounded(model, smaller, convicted, settings)
        if detected is not None:
            return _unbounded(smaller, "alarm", "inconsistent_ranges")
    return found


def verdict_on(
    levels_m: list[float],
    freedom: int,
    excludes: bool,
    settings: IntegritySettings,
    suspects: tuple[int, ...] = (),
) -> Verdict:
    """Of ranges that agree. `levels_m` are NaN if they could not be had."""
    horizontal_m, vertical_m = levels_m
    known, why_not = not math.isnan(horizontal_m), []
    if not known:
        why_not.append("unmonitored_faults")
    elif horizontal_m > settings.horizontal_limit_m or vertical_m > (
        settings.vertical_limit_m or math.inf
    ):
        why_not.append("protection_exceeds_limit")
    if freedom < settings.min_redundancy:
        why_not.append("low_redundancy")
    return Verdict(
        "unavailable" if why_not else "excluded" if excludes else "ok",
        why_not + ["satellite_excluded"] * excludes + ["ambiguous_exclusion"] * bool(suspects),
        (horizontal_m, vertical_m) if known else None,
        suspects,
    )


def _bounded(
    model: LinearModel, tried: Trial, convicted: Mask, settings: IntegritySettings
) -> tuple[Assessment, Mask | None]:
    """Also the ranges to keep, if a separation shows a further fault."""
    kept, others, suspects = tried.kept, None, []
    if excludes := ~kept.all():
        dropped = blamed(model, tried, convicted)
        others = rivals(model, kept, dropped, settings.false_alarm_rate)
        if len(equals := others[others.sum(axis=1) >= kept.sum()]):
            suspects = model.satellite[dropped | (kept & ~equals.all(axis=0))].tolist()
    separator = Separator(model, kept)
    result = bound(model, kept, separator, settings, np.asarray(excludes), others)
    verdict = verdict_on(
        result.levels_m.tolist(), tried.freedom, bool(excludes), settings, tuple(suspects)
    )
    return Assessment(verdict, tried, separator.fit.solution_m[:3], True), result.detected(kept)


def _unbounded(tried: Trial, state: State, reason: str) -> Assessment:
    reasons = [reason] if tried.kept.all() else [reason, "satellite_excluded"]
    return Assessment(Verdict(state, reasons), tried, tried.fit.solution_m[:3], False)
