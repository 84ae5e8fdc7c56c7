"""One epoch's verdict. Whichever method proposed the exclusions, the same checks judge them."""

from dataclasses import dataclass

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.integrity.consistency import Trial, normalised_residuals, trial
from monitor.integrity.protection import Bound, bound
from monitor.integrity.quarantine import CLEAN_SIGMAS
from monitor.integrity.rivals import rivals
from monitor.integrity.separation import Separator
from monitor.position.model import LinearModel
from monitor.report import State
from monitor.settings import IntegritySettings


@dataclass(frozen=True, slots=True)
class Assessment:
    trial: Trial
    offset_m: Floats
    """From the model's origin to the position that the levels bound."""
    state: State
    reasons: list[str]
    levels_m: tuple[float, float] | None = None
    suspects: Mask | None = None
    """The ranges that one of several equally good explanations blames."""

    @property
    def sigma_m(self) -> Floats:
        """Of the position, by the realistic noise model."""
        return np.sqrt(np.abs(self.trial.fit.covariance_m2.diagonal()[:3]))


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
    separator, result, suspects = _bound(model, proposed, convicted, settings)
    if result.detected is not None:
        # A fault too small for the chi-square test can still move the position.
        smaller = trial(model, result.detected, settings.false_alarm_rate)
        if settings.method == "lsq" or smaller.freedom < 1 or not smaller.passes:
            return _unbounded(proposed, "alarm", "inconsistent_ranges")
        proposed, (separator, result, suspects) = (
            smaller,
            _bound(model, smaller, convicted, settings),
        )
        if result.detected is not None:
            return _unbounded(proposed, "alarm", "inconsistent_ranges")

    levels_m, why_not = result.levels_m, []
    if levels_m is None:
        why_not.append("unmonitored_faults")
    elif levels_m[0] > settings.horizontal_limit_m or levels_m[1] > (
        settings.vertical_limit_m or np.inf
    ):
        why_not.append("protection_exceeds_limit")
    if proposed.freedom < settings.min_redundancy:
        why_not.append("low_redundancy")
    state: State = "unavailable" if why_not else "ok" if proposed.kept.all() else "excluded"
    reasons = (
        why_not + _exclusion_reasons(proposed) + ["ambiguous_exclusion"] * (suspects is not None)
    )
    return Assessment(proposed, separator.fit.solution_m[:3], state, reasons, levels_m, suspects)


def _bound(
    model: LinearModel, tried: Trial, convicted: Mask, settings: IntegritySettings
) -> tuple[Separator, Bound, Mask | None]:
    kept, others, suspects = tried.kept, None, None
    if not kept.all():
        # A range that is out only to serve its spell fits, and so explains nothing.
        blamed = ~kept & ~convicted & (np.abs(normalised_residuals(model, tried)) > CLEAN_SIGMAS)
        blamed |= ~kept & ~convicted & ~np.isin(model.clock, model.clock[kept])
        others = rivals(model, kept, blamed, settings.false_alarm_rate)
        if len(equals := others[others.sum(axis=1) >= kept.sum()]):
            suspects = blamed | (kept & ~equals.all(axis=0))
    separator = Separator(model, kept)
    return separator, bound(model, kept, separator, others, settings), suspects


def _unbounded(tried: Trial, state: State, reason: str) -> Assessment:
    return Assessment(tried, tried.fit.solution_m[:3], state, [reason, *_exclusion_reasons(tried)])


def _exclusion_reasons(tried: Trial) -> list[str]:
    return [] if tried.kept.all() else ["satellite_excluded"]
