"""One epoch's verdict. A method proposes the exclusions; the same checks then judge them."""

from dataclasses import dataclass

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.integrity import danish
from monitor.integrity.consistency import Trial, trial
from monitor.integrity.protection import bound
from monitor.integrity.rivals import rivals
from monitor.integrity.separation import Separator
from monitor.position.model import LinearModel
from monitor.report import State
from monitor.settings import IntegritySettings


@dataclass(frozen=True, slots=True)
class Assessment:
    trial: Trial
    sigma_m: Floats
    """Of the position, by the realistic noise model."""
    state: State
    reasons: list[str]
    levels_m: tuple[float, float] | None
    suspects: Mask
    """The ranges that one of several equally good explanations blames."""


def exclude(model: LinearModel, settings: IntegritySettings) -> Trial:
    everyone = trial(model, np.ones(len(model.satellite), bool), settings.false_alarm_rate)
    if settings.method == "lsq":
        return everyone
    return danish.propose(model, everyone, settings.false_alarm_rate)


def assess(model: LinearModel, proposed: Trial, settings: IntegritySettings) -> Assessment:
    rate, nobody = settings.false_alarm_rate, np.zeros(len(model.satellite), bool)

    def verdict(state: State, *reasons: str) -> Assessment:
        sigma_m = np.sqrt(np.abs(proposed.fit.covariance_m2.diagonal()[:3]))
        excluded = [] if proposed.kept.all() else ["satellite_excluded"]
        ambiguous = ["ambiguous_exclusion"] if suspects.any() else []
        return Assessment(
            proposed, sigma_m, state, [*reasons, *excluded, *ambiguous], levels_m, suspects
        )

    levels_m, suspects = None, nobody
    for retries in (1, 0):
        kept = proposed.kept
        if not proposed.passes:
            return verdict("alarm", "inconsistent_ranges")
        if proposed.freedom < 1:
            return verdict("unavailable", "no_redundancy")
        others = None if kept.all() else rivals(model, kept, ~kept, rate)
        bound_m2 = settings.overbound**2 * model.variance_m2
        separator = Separator(model, kept, bound_m2, settings.nominal_bias_m + model.bias_m)
        result = bound(model, kept, separator, others, settings)
        if result.detected is None:
            break
        smaller = trial(model, result.detected, rate)
        if not retries or settings.method == "lsq" or smaller.freedom < 1:
            return verdict("alarm", "inconsistent_ranges")
        proposed = smaller

    levels_m = result.levels_m
    if others is not None and (equals := others[others.sum(axis=1) >= kept.sum()]).size:
        suspects = ~kept | ~equals.all(axis=0)
    if levels_m is None:
        return verdict("unavailable", "unmonitored_faults")
    limits_m = settings.horizontal_limit_m, settings.vertical_limit_m or np.inf
    if levels_m[0] > limits_m[0] or levels_m[1] > limits_m[1]:
        return verdict("unavailable", "protection_exceeds_limit")
    return verdict("ok" if kept.all() else "excluded")
