"""The published methods that the default is compared with. Each gives the ranges to keep."""

from collections.abc import Callable

import numpy as np

from monitor.gnss.arrays import MAD_TO_SIGMA, Floats, Mask, median
from monitor.gnss.statistics import normal_quantile
from monitor.integrity import subsets
from monitor.integrity.consistency import normalised_residuals, trial
from monitor.position.model import LinearModel
from monitor.position.solver import Fit, fit, fit_many, freedom, freedoms

_OUTLIER_SIGMAS = 3.0
_CLASSIC_LIMIT_M = 3 * 2.0
_HUBER_K = 1.345
_STUDENT_FREEDOM, _STUDENT_OUTLIER = 5, 4.0
_MOST_ITERATIONS, _SETTLED_M = 50, 1e-3
_STARTS = 250


def danish_classic(model: LinearModel, _: float) -> Mask:
    """Equal weights, a sigma of 2 m, and a start from plain least squares."""
    root_weight, residual_m = np.ones(len(model.clock)), np.zeros(len(model.clock))
    for _ in range(_MOST_ITERATIONS):
        # Weights span hundreds of orders of magnitude, which normal equations cannot hold.
        solution_m = np.linalg.lstsq(
            model.design * root_weight[:, None], model.misfit_m * root_weight, 1e-15
        )[0]
        before_m, residual_m = residual_m, model.misfit_m - model.design @ solution_m
        if np.abs(residual_m - before_m).max() < _SETTLED_M:
            break
        excess = np.abs(residual_m) / _CLASSIC_LIMIT_M
        excess *= excess > 1
        root_weight = np.exp(-np.minimum(excess - excess.min(), 55.0) / 2)
    return _within(model, np.abs(residual_m) / _CLASSIC_LIMIT_M)


def huber(model: LinearModel, _: float) -> Mask:
    """As published: every range that loses weight is dropped."""

    def excess(sigmas: Floats) -> Floats:
        scale = MAD_TO_SIGMA * median(np.abs(sigmas - median(sigmas)))
        return np.abs(sigmas) / (_HUBER_K * max(scale, 1e-6))

    solved = _reweighted(model, lambda sigmas: 1 / np.maximum(excess(sigmas), 1.0))
    return _within(model, excess(_in_sigmas(model, solved.residual_m)))


def w_test(model: LinearModel, false_alarm_rate: float) -> Mask:
    tried = trial(model, np.ones(len(model.clock), bool), false_alarm_rate)
    threshold = normal_quantile(false_alarm_rate / (2 * len(model.clock)))
    while tried.freedom >= 2:
        sigmas = np.abs(normalised_residuals(model, tried)) * tried.kept
        if sigmas.max() <= threshold:
            break
        tried = trial(
            model, tried.kept & (np.arange(len(sigmas)) != sigmas.argmax()), false_alarm_rate
        )
    return tried.kept


def least_absolute_deviations(model: LinearModel, _: float) -> Mask:
    solved = _reweighted(model, lambda sigmas: 1 / np.maximum(np.abs(sigmas), 1e-3))
    return _within(model, np.abs(_in_sigmas(model, solved.residual_m)) / _OUTLIER_SIGMAS)


def least_median_of_squares(model: LinearModel, _: float) -> Mask:
    squares, half = _elemental_squares(model)
    best = np.sort(squares, axis=1)[:, half - 1].argmin()
    return _refit_and_judge(model, subsets.smallest(squares[best : best + 1], half)[0])


def least_trimmed_squares(model: LinearModel, _: float) -> Mask:
    squares, half = _elemental_squares(model)
    for _step in range(2):
        halves = subsets.smallest(squares, half)
        squares = fit_many(model, halves / model.variance_m2).residual_m ** 2 / model.variance_m2
    return _refit_and_judge(model, halves[(squares * halves).sum(axis=1).argmin()])


def student_t(model: LinearModel, _: float) -> Mask:
    residual_m = student_t_fit(model, _STUDENT_FREEDOM).residual_m
    return _within(model, np.abs(_in_sigmas(model, residual_m)) / _STUDENT_OUTLIER)


def student_t_fit(model: LinearModel, degrees: float) -> Fit:
    """Maximum likelihood when each error is its sigma times a Student's t variable."""
    return _reweighted(model, lambda sigmas: (degrees + 1) / (degrees + sigmas**2))


def least_squares(model: LinearModel, _: float) -> Mask:
    return np.ones(len(model.clock), bool)


def _in_sigmas(model: LinearModel, residual_m: Floats) -> Floats:
    return residual_m / np.sqrt(model.variance_m2)


def _reweighted(model: LinearModel, factor: Callable[[Floats], Floats]) -> Fit:
    solved = fit(model, 1 / model.variance_m2)
    for _ in range(_MOST_ITERATIONS):
        weight = factor(_in_sigmas(model, solved.residual_m))
        before_m, solved = solved.residual_m, fit(model, weight / weight.max() / model.variance_m2)
        if np.abs(solved.residual_m - before_m).max() < _SETTLED_M:
            break
    return solved


def _elemental_squares(model: LinearModel) -> tuple[Floats, int]:
    """The squared residuals of many bare fits, and how many ranges make the better half."""
    everyone = np.ones(len(model.clock), bool)
    starts = subsets.elemental(model, everyone, _STARTS)
    residual_m = fit_many(
        model, starts[freedoms(model, starts) >= 0] / model.variance_m2
    ).residual_m
    return residual_m**2 / model.variance_m2, len(everyone) - freedom(model, everyone) // 2


def _refit_and_judge(model: LinearModel, half: Mask) -> Mask:
    sigmas = normalised_residuals(model, trial(model, half, 0.1))
    return _within(model, np.abs(sigmas) / _OUTLIER_SIGMAS)


def _within(model: LinearModel, excess: Floats) -> Mask:
    """The ranges whose excess is at most 1, and as many of the next best as a position needs."""
    kept = excess <= 1
    for row in np.argsort(excess).tolist():
        if freedom(model, kept) >= 0:
            break
        kept[row] = True
    return kept


METHODS: dict[str, Callable[[LinearModel, float], Mask]] = {
    "danish-classic": danish_classic,
    "huber": huber,
    "w-test": w_test,
    "lad": least_absolute_deviations,
    "lms": least_median_of_squares,
    "lts": least_trimmed_squares,
    "student-t": student_t,
    "lsq": least_squares,
}
