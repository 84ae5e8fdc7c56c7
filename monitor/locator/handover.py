"""What one fix hands on to the next."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.locator.solution import Solution
from monitor.position.divergence import Drifts
from monitor.position.site import Site
from monitor.position.smoothing import LONGEST_STEP_S

# So close to the origin, the linear model errs by about a millimetre.
_STAY_M = 2.0


class Handover(NamedTuple):
    time_s: float
    position_m: list[float]
    course_m_s: list[float]
    origin_m: list[float]
    site: Site

    def premises(self, time_s: float, origin_m: list[float]) -> list[float]:
        """The next epoch's origin and `Site.lessons`, if this one's origin is `origin_m`.

        The origin moves seldom and by whole metres, so that a close guess is the exact value.
        """
        coast_s = time_s - self.time_s if 0 < time_s - self.time_s < LONGEST_STEP_S else 0.0
        (x_m, y_m, z_m), (x_m_s, y_m_s, z_m_s) = self.position_m, self.course_m_s
        foreseen_m = x_m + x_m_s * coast_s, y_m + y_m_s * coast_s, z_m + z_m_s * coast_s
        if math.dist(foreseen_m, origin_m) <= _STAY_M:
            return [*origin_m, *self.site.lessons()]
        return [*(round(axis_m, 0) for axis_m in foreseen_m), *self.site.lessons()]


def courses_m_s(velocity_m_s: Floats, moved_m: Floats, step_s: Floats) -> Floats:
    """From Doppler, else from the carriers, else at rest."""
    if not np.isnan(velocity_m_s).any():
        return velocity_m_s
    by_carrier_m_s = np.where(np.isnan(moved_m), 0.0, moved_m / np.where(step_s, step_s, 1.0))
    return np.where(np.isnan(velocity_m_s), by_carrier_m_s, velocity_m_s)


def handovers(
    site: Site, time_s: Floats, solution: Solution, course_m_s: Floats, drifts: Drifts | None
) -> list[Handover]:
    """Of each epoch of a block."""
    about, found = solution.about, []
    disturbance = np.ones((len(time_s), 1)) if drifts is None else drifts.disturbance[:, None]
    vectors = solution.position_m, course_m_s, about.origin_m
    for row in np.concatenate(
        [*vectors, time_s, about.canyon, solution.site_evidence, disturbance], axis=1
    ).tolist():
        site = site.after(*row[9:])
        found.append(Handover(site.time_s, row[:3], row[3:6], row[6:9], site))
    return found
