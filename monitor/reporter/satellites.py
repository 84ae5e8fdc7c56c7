"""The records' lists of satellites."""

import math

import numpy as np

from monitor.gnss.arrays import Floats, Ints, cells, counts, dots, group_medians, times
from monitor.gnss.geometry import Sky
from monitor.gnss.memory import NOBODY
from monitor.gnss.satellites import NAMES
from monitor.locator.solution import Fixes, NoFix, Solution
from monitor.position.model import CLOCKS
from monitor.position.ranges import Ranges, Standing
from monitor.report import Satellite
from monitor.tracking.anchors import FAR_M
from monitor.tracking.satellites import SatelliteTracker

_STATUS_NAMES = np.array([standing.name for standing in Standing], object)
_SATELLITE_NAMES = np.array(NAMES, object)


class SatelliteLists:
    def __init__(self, window_s: float, reference_m: Floats | None) -> None:
        self._tracker, self._reference_m = SatelliteTracker(window_s), reference_m

    def of(self, fixes: Fixes) -> list[list[Satellite]]:
        ranges, about, tried = fixes.ranges, fixes.solution.about, fixes.solution.tried
        rows, smoothed = slice(len(fixes.verdicts)), ranges.smoothed
        bias_m, noise_m, multipath_m = self._tracker.update(
            ranges.time_s[rows],
            np.where(about.candidate, ranges.satellite, NOBODY)[rows],
            self._range_errors_m(fixes.solution)[rows],
            np.where(smoothed.unbroken[0], smoothed.surprise_m[0], np.nan)[rows],
        )
        residual_m, sigma_m = tried.fit.residual_m[rows], np.sqrt(about.model.variance_m2[rows])
        errors_m = np.where(
            about.candidate[rows], [residual_m, bias_m, noise_m, sigma_m, multipath_m], np.nan
        )
        standing = np.where(about.candidate & ~tried.kept, Standing.excluded.value, about.standing)
        return _lists(ranges, standing[rows], about.sky, errors_m)

    def without_fix(self, outcome: NoFix) -> list[Satellite]:
        sky = outcome.about.sky if outcome.about else None
        unknown_m = np.full((5, *outcome.standing.shape), np.nan)
        return _lists(outcome.ranges, outcome.standing, sky, unknown_m)[0]

    def _range_errors_m(self, solution: Solution) -> Floats:
        """Against the reference where there is one: then the position absorbs no part of them."""
        about, tried, model = solution.about, solution.tried, solution.about.model
        residual_m = about.raw_misfit_m - times(model.design, tried.fit.solution_m)
        if self._reference_m is None:
            return residual_m
        offset_m = times(about.sky.axes, self._reference_m - about.origin_m)
        error_m = about.raw_misfit_m - times(model.design[..., :3], offset_m)
        error_m -= group_medians(np.where(tried.kept, error_m, np.nan), model.clock, CLOCKS)
        return np.where(dots(offset_m, offset_m)[:, None] > FAR_M**2, residual_m, error_m)


def _lists(
    ranges: Ranges, standing: Ints, sky: Sky | None, errors_m: Floats
) -> list[list[Satellite]]:
    """For as many epochs as `standing` has."""
    rows, table = slice(len(standing)), np.full((8, *standing.shape), np.nan)
    if sky:
        table[:2] = np.degrees([sky.elevation_rad[rows], sky.azimuth_rad[rows] % math.tau])
    table[2] = ranges.cn0_dbhz[rows]
    table[:3], table[3:] = table[:3].round(2), errors_m.round(3)
    real = ranges.satellite[rows] != NOBODY
    names, statuses = _SATELLITE_NAMES[ranges.satellite[rows][real]], _STATUS_NAMES[standing[real]]
    everyone = list(map(Satellite, names.tolist(), statuses.tolist(), *cells(table[:, real])))
    ends = counts(real).cumsum().tolist()
    return [everyone[start:end] for start, end in zip([0, *ends], ends, strict=False)]
