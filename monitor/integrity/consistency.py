"""Do these ranges agree with one another?"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.gnss.statistics import chi_square_quantile
from monitor.position.model import LinearModel
from monitor.position.solver import Fit, fit, fit_many, freedom, freedoms


class Trial(NamedTuple):
    """The chi-square test of one set of ranges."""

    kept: Mask
    fit: Fit
    statistic: float
    threshold: float
    freedom: int

    @property
    def passes(self) -> bool:
        return self.statistic <= self.threshold


def trial(model: LinearModel, kept: Mask, false_alarm_rate: float) -> Trial:
    weight = kept / model.variance_m2
    solved, spare = fit(model, weight), freedom(model, kept)
    statistic = float(solved.residual_m**2 @ weight)
    return Trial(kept, solved, statistic, chi_square_quantile(false_alarm_rate, spare), spare)


def passing(model: LinearModel, kept: Mask, false_alarm_rate: float) -> Mask:
    """For each row of `kept`, whether it has a solution that the test does not reject."""
    weights, spare = kept / model.variance_m2, freedoms(model, kept).astype(int)
    statistic = (fit_many(model, weights).residual_m ** 2 * weights).sum(axis=1)
    most = int(spare.max(initial=0))
    thresholds = np.array([chi_square_quantile(false_alarm_rate, n) for n in range(most + 1)])
    return np.asarray((spare >= 0) & (statistic <= thresholds[np.maximum(spare, 0)]))


def residual_sigmas_m(model: LinearModel, tried: Trial) -> Floats:
    fitted_m2 = ((model.design @ tried.fit.covariance_m2) * model.design).sum(axis=1)
    variance_m2 = model.variance_m2 + np.where(tried.kept, -fitted_m2, fitted_m2)
    return np.asarray(np.sqrt(np.maximum(variance_m2, 1e-9 * model.variance_m2)))


def normalised_residuals(model: LinearModel, tried: Trial) -> Floats:
    """Each residual in its own sigmas. A range has the same value whether it is in or out."""
    return tried.fit.residual_m / residual_sigmas_m(model, tried)
