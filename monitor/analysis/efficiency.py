"""What least squares loses against maximum likelihood when the errors have heavy tails."""

from typing import NamedTuple

import numpy as np

from monitor.integrity.robust import student_t_fit
from monitor.position.model import LinearModel
from monitor.position.solver import fit

# The formula is for large samples.
_RANGES = 200


class Efficiency(NamedTuple):
    n: int
    degrees_of_freedom: int
    measured: float
    formula: float


def efficiency(n: int, seed: int, trials: int = 1000) -> Efficiency:
    """The ratio of the two estimators' variances, under Student's t with 2n + 1 degrees."""
    random, degrees, ones = np.random.default_rng([seed, n]), 2 * n + 1, np.ones(_RANGES)
    direction = random.normal(size=(_RANGES, 3))
    direction /= np.linalg.norm(direction, axis=1)[:, None]
    rows, squares = np.arange(_RANGES), np.zeros(2)
    for _ in range(trials):
        model = LinearModel.of(
            rows, 0 * rows, direction, random.standard_t(degrees, _RANGES), ones, ones, ones
        )
        squares += [
            (solved.solution_m[:3] ** 2).sum()
            for solved in (student_t_fit(model, degrees), fit(model, ones))
        ]
    return Efficiency(
        n, degrees, round(squares[0] / squares[1], 3), round(1 - 3 / (2 * n * n + 3 * n + 1), 3)
    )
