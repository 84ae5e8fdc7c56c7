"""The numbers of a block's fixes, once it is settled which ranges they keep."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask
from monitor.gnss.geometry import earth_fixed
from monitor.integrity.assessment import Verdict
from monitor.integrity.consistency import Trials, residual_sigmas_m, trials
from monitor.integrity.separation import Separator
from monitor.position import site, solver
from monitor.position.changes import traces_of
from monitor.position.linearise import Linearisation
from monitor.position.ranges import Ranges
from monitor.settings import IntegritySettings

_FREEDOM_TO_LEARN = 3


class Solution(NamedTuple):
    """Vectors are Earth-fixed, but for the sigma."""

    about: Linearisation
    tried: Trials
    separator: Separator
    is_consistent: Mask
    position_m: Floats
    sigma_m: Floats
    """East, north and up, by the realistic noise model."""
    velocity_m_s: Floats
    """From Doppler; NaN without it."""
    traces: Floats
    site_evidence: Floats


class Fixes(NamedTuple):
    """Consecutive epochs with a position. The arrays may run on beyond the verdicts."""

    verdicts: list[Verdict]
    ranges: Ranges
    solution: Solution
    moved_m: Floats
    """Since the last fix, from the carriers; NaN without them."""


class NoFix(NamedTuple):
    ranges: Ranges
    """Of one epoch."""
    about: Linearisation | None
    """The last fix, if there was one."""

    @property
    def standing(self) -> Ints:
        return (self.about or self.ranges).standing


def solve(
    ranges: Ranges,
    about: Linearisation,
    kept: Mask,
    convicted: Mask,
    settings: IntegritySettings,
    is_consistent: bool | None = None,
) -> Solution:
    """`convicted` is a table. Unless `is_consistent` is given, the chi-square test decides it."""
    model, sky = about.model, about.sky
    tried, separator = trials(model, kept, settings.false_alarm_rate), Separator(model, kept)
    consistent = (tried.statistic <= tried.threshold) & (tried.freedom >= 1)
    if is_consistent is not None:
        consistent[:] = is_consistent
    # Levels bound the solution that has their own weights.
    offset_m = np.where(consistent[:, None], separator.fit.solution_m, tried.fit.solution_m)[:, :3]
    variance_m2 = np.abs(tried.fit.covariance_m2.diagonal(0, 1, 2)[:, :3])
    excess = np.maximum(tried.statistic / np.maximum(tried.freedom, 1), 1.0)
    rate_misfit_m_s = ranges.range_rate_m_s - sky.range_rate_m_s
    counted = about.candidate & ~convicted[model.satellite]
    counted &= (tried.freedom[:, None] >= _FREEDOM_TO_LEARN) & settings.adapt_noise
    evidence = site.evidence(
        tried.fit.residual_m, residual_sigmas_m(model, tried), about.doubt, counted
    )
    return Solution(
        about,
        tried,
        separator,
        consistent,
        about.origin_m + earth_fixed(sky, offset_m),
        np.sqrt(variance_m2),
        earth_fixed(sky, solver.velocity_m_s(model, kept, rate_misfit_m_s, about.code_noise_m2)),
        traces_of(ranges, about, offset_m, np.sqrt(variance_m2.sum(axis=1) * excess)),
        np.array(evidence).T,
    )
