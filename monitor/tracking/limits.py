"""From an error's size to what a navigator asks: how far at worst, and how likely to stay clear."""

import math
from typing import NamedTuple

from monitor.gnss.statistics import normal_quantile
from monitor.report import AccuracyVerdict, LimitErrors, Triple

PROBABILITIES = (0.95, 0.99, 0.997)
# A Laplace law with the same mean absolute error as the normal law has this rate, in 1 / sigma.
_LAPLACE_RATE = math.sqrt(math.pi / 2)
GAUSS_FACTORS = tuple(normal_quantile((1 - p) / 2) for p in PROBABILITIES)
LAPLACE_FACTORS = tuple(-math.log(1 - p) / _LAPLACE_RATE for p in PROBABILITIES)
# The radius that holds 95% is this many radial RMS for a round scatter, and 1.96 for a flat one.
_ROUND_95 = 1.73


class Extent(NamedTuple):
    """The error in one direction, or its radius."""

    sigma_m: float
    """About zero: the prior, or more."""
    offset_m: float
    """Measured against a reference; else 0."""
    fluctuation_m: float

    def limit_m(self, factor: float) -> float:
        # Measurements may raise the prior, never lower it.
        return round(max(factor * self.sigma_m, self.offset_m + factor * self.fluctuation_m), 3)

    def limits_m(self, factors: tuple[float, ...]) -> Triple:
        return self.limit_m(factors[0]), self.limit_m(factors[1]), self.limit_m(factors[2])


def limit_errors(
    horizontal: Extent, vertical: Extent | None, factors: tuple[float, ...]
) -> LimitErrors:
    return LimitErrors(
        horizontal.limits_m(factors), vertical.limits_m(factors) if vertical else None
    )


def clears_hazard(distance_sigmas: float) -> float:
    """The chance of staying short of a hazard on one side, by the Laplace law."""
    beyond = math.exp(-_LAPLACE_RATE * abs(distance_sigmas)) / 2
    return 1 - beyond if distance_sigmas >= 0 else beyond


def inside_lane(across: Extent, half_width_m: float) -> float:
    def inside(offset_m: float, sigma_m: float) -> float:
        return (
            sum(
                clears_hazard((half_width_m + side * offset_m) / max(sigma_m, 1e-6))
                for side in (-1, 1)
            )
            - 1
        )

    chance = min(inside(0.0, across.sigma_m), inside(across.offset_m, across.fluctuation_m))
    return math.floor(1e6 * max(chance, 0.0)) / 1e6


def inside_circle(radial: Extent, radius_m: float) -> float:
    """As if the whole error lay along one line, which is the worst case."""
    return inside_lane(radial, radius_m)


def accuracy_verdict(
    required_m: float,
    offset_m: float | None,
    constant_sigma_m: float,
    lower_m: float,
    upper_m: float,
) -> AccuracyVerdict:
    """Against a horizontal 95% requirement. `lower_m` and `upper_m` bound the fluctuation.

    Without a reference the constant error is unknown, so the position can fail but not pass.
    """
    doubt_m = GAUSS_FACTORS[0] * constant_sigma_m
    if max((offset_m or 0.0) - doubt_m, _ROUND_95 * lower_m) > required_m:
        return "fail"
    if (
        offset_m is not None
        and offset_m + math.hypot(doubt_m, GAUSS_FACTORS[0] * upper_m) <= required_m
    ):
        return "pass"
    return "undecided"
