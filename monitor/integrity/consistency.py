"""Do these ranges agree with one another?"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask, dots
from monitor.gnss.statistics import chi_square_quantile
from monitor.position.model import LinearModel
from monitor.position.solver import Fit, fit, fit_many, fitted_variance_m2, freedom, freedoms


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


class Trials(NamedTuple):
    """A `Trial` for each epoch of a block."""

    kept: Mask
    fit: Fit
    statistic: Floats
    threshold: Floats
    freedom: Ints


def trial(model: LinearModel, kept: Mask, false_alarm_rate: float) -> Trial:
    weight = kept / model.variance_m2
    solved, spare = fit(model, weight), freedom(model, kept)
    statistic = float(solved.residual_m**2 @ weight)
    return Trial(kept, solved, statistic, chi_square_quantile(false_alarm_rate, spare), spare)


def trials(model: LinearModel, kept: Mask, false_alarm_rate: float) -> Trials:
    weight = kept / model.variance_m2
    solved, spare = fit(model, weight), freedoms(model, kept[:, None])[:, 0]
    statistic = dots(solved.residual_m**2, weight)
    return Trials(kept, solved, statistic, _thresholds(false_alarm_rate, spare), spare)


def passing(model: LinearModel, kept: Mask, false_alarm_rate: float) -> Mask:
    """For each row of `kept`, whether it has a solution that the test does not reject."""
    weights, spare = kept / model.variance_m2, freedoms(model, kept)
    statistic = dots(fit_many(model, weights).residual_m ** 2, weights)
    return (spare >= 0) & (statistic <= _thresholds(false_alarm_rate, spare))


def residual_sigmas_m(model: LinearModel, tried: Trial | Trials) -> Floats:
    fitted_m2 = fitted_variance_m2(model.design, tried.fit.covariance_m2)
    variance_m2 = model.variance_m2 + np.where(tried.kept, -fitted_m2, fitted_m2)
    return np.asarray(np.sqrt(np.maximum(variance_m2, 1e-9 * model.variance_m2)))


def normalised_residuals(model: LinearModel, tried: Trial) -> Floats:
    """Each residual in its own sigmas. A range has the same value whether it is in or out."""
    return tried.fit.residual_m / residual_sigmas_m(model, tried)


def _thresholds(false_alarm_rate: float, spare: Ints) -> Floats:
    return np.array([chi_square_quantile(false_alarm_rate, n) for n in spare.tolist()])
