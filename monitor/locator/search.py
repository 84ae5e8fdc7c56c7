"""Look for one epoch's fix. Exclusion is part of the search, as a gross fault also spoils the
place about which the ranges are linearised."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.orbits import POSITION
from monitor.integrity.exclusion import Excluder, Proposal
from monitor.position import solver
from monitor.position.linearise import Linearisation
from monitor.position.model import LinearModel
from monitor.position.ranges import Ranges, Standing

LINEAR_REACH_M = 15.0
"""Within this distance of its origin, the linear model errs by less than 2 cm."""
_MOST_LINEARISATIONS = 8


class Found(NamedTuple):
    about: Linearisation
    row: int
    model: LinearModel
    proposed: Proposal


def converge(
    about: Linearisation, row: int, excluder: Excluder, linearise: Callable[[Floats], Linearisation]
) -> Found | None:
    """Start from a row of `about`. `linearise` gives the same epoch about another origin."""
    for passes_left in reversed(range(_MOST_LINEARISATIONS)):
        model = about.model_of(row)
        if solver.freedom(model, np.ones(len(model.clock), bool)) < 0:
            break
        proposed = excluder.propose(model)
        fit = proposed.trial.fit
        if np.abs(fit.covariance_m2.diagonal()[:3]).max() > solver.UNSOLVABLE_VARIANCE_M2:
            break
        # A satellite on the mask can make the search swing between two nearby solutions.
        distance_m = math.hypot(*fit.solution_m[:3].tolist())
        if distance_m < (LINEAR_REACH_M if passes_left else 1e4):
            return Found(about, row, model, proposed)
        if distance_m > 1e8:
            break
        about, row = linearise(about.origin_m[row] + fit.solution_m[:3] @ about.sky.axes[row]), 0
    return None


def start_cold(
    ranges: Ranges, excluder: Excluder, linearise: Callable[[Floats], Linearisation]
) -> Found | None:
    usable = ranges.standing[0] == Standing.used
    if usable.sum() < 4:
        return None
    start_m = solver.cold_fix(ranges.states[0, usable, POSITION], ranges.code_m[0, 0, usable])
    return None if start_m is None else converge(linearise(start_m), 0, excluder, linearise)
