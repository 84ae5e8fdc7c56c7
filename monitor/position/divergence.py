"""Notice an ionospheric storm with one frequency, from code and carrier drifting apart.

This sees only what has grown while the satellites were tracked.
"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, counts, medians
from monitor.gnss.memory import NOBODY, Memory, fading_sums
from monitor.gnss.satellites import TABLE_SIZE
from monitor.position.ionosphere import FEWEST_WITNESSES, disturbance_of
from monitor.position.linearise import Linearisation
from monitor.position.ranges import Ranges
from monitor.position.site import OPEN_SKY

_MEMORY_S = 7200.0
# Faster than this, the model was replaced or the position has jumped.
_FASTEST_MODEL_M_S = 0.1


class Drifts(NamedTuple):
    disturbance: Floats
    """Of each epoch; NaN where too few satellites tell."""
    satellite: Ints
    models: Floats
    """The time and the modelled delay."""
    error_m: Floats


class Divergence:
    def __init__(self) -> None:
        self._last = Memory(2, 0.0)
        self._error_m = np.zeros(TABLE_SIZE)

    def follow(self, ranges: Ranges, about: Linearisation, step_s: Floats) -> Drifts | None:
        """None if every epoch has two frequencies to go by. Nothing is remembered yet."""
        smoothed = ranges.smoothed
        # Among walls, multipath parts code from carrier far more than the ionosphere does.
        visible = about.candidate & (about.canyon < OPEN_SKY)
        single = counts(visible & smoothed.dual) < 2 * FEWEST_WITNESSES
        if not single.any():
            return None
        satellite = np.where(single[:, None], ranges.satellite, NOBODY)
        modelled_m, sigma_m = about.ionosphere_m
        models = np.array([ranges.time_s + 0 * satellite, modelled_m])
        since_s, foreseen_m = models - self._last.recall(satellite, models)
        seen = visible & single[:, None] & ~smoothed.dual & smoothed.unbroken[0]
        seen &= (since_s == step_s) & (np.abs(foreseen_m) < _FASTEST_MODEL_M_S * step_s)
        # What the smoother let through of the code's lead is twice the delay's growth.
        lead_m = smoothed.surprise_m[0] - smoothed.correction_m[0]
        growth_m = np.where(seen, lead_m / (2 * ranges.ionosphere_scale[0]) - foreseen_m, np.nan)
        error_m = fading_sums(
            self._error_m.copy(),
            satellite,
            np.exp(-np.abs(step_s) / _MEMORY_S) * (since_s < _MEMORY_S),
            np.where(seen, growth_m - medians(growth_m), 0.0),
        )
        found = disturbance_of(np.maximum(error_m**2 - about.code_noise_m2, 0.0), sigma_m, seen)
        found[counts(seen) <= FEWEST_WITNESSES] = np.nan
        return Drifts(np.where(single, found, 1.0), satellite, models, error_m)

    def keep(self, drifts: Drifts, epochs: int) -> None:
        self._last.keep(drifts.satellite[:epochs], drifts.models[:, :epochs])
        self._error_m[drifts.satellite[:epochs].ravel()] = drifts.error_m[:epochs].ravel()
