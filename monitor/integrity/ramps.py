"""A bank of cumulative-sum filters on the carriers, each tuned to a slope and a sign."""

import math

import numpy as np

from monitor.gnss.arrays import Floats, Mask
from monitor.gnss.satellites import TABLE_SIZE
from monitor.position.changes import Changes
from monitor.position.displacement import Displacement

# A steep ramp is plain after little drift. A gentle one must go further, to stand out from the
# atmosphere and from a sound satellite's clock.
SLOPES_M_S = (0.02, 0.1, 0.5, 2.5)
DRIFTS_M = (3.0, 1.5, 1.0, 2.5)

_BLAME_MEMORY_S = 100.0
_SIGNS = np.repeat([1.0, -1.0], len(SLOPES_M_S))[:, None]
_SLOPES_M_S, _DRIFTS_M = (np.tile(values, 2)[:, None] for values in (SLOPES_M_S, DRIFTS_M))


class RampBank:
    def __init__(self) -> None:
        self._sums_m = np.zeros((len(_SIGNS), TABLE_SIZE))
        self._blame = np.zeros(TABLE_SIZE)

    def update(self, changes: Changes, moved: Displacement, sigma_m: Floats, held: Mask) -> Mask:
        """Which satellites are drifting. `sigma_m` is that of their ranges."""
        satellite, expected_m = changes.satellite, _SLOPES_M_S * changes.step_s
        # A drift that is small beside the range's own sigma does no harm.
        enough_m = _DRIFTS_M * np.maximum(sigma_m, 1.0)
        # The cap keeps one unnoticed cycle slip from passing for a ramp.
        cap_m = np.minimum(3 * (expected_m + moved.stray_sigma_m), 0.7 * enough_m + expected_m / 2)
        sums_m = (
            self._sums_m[:, satellite] + np.minimum(_SIGNS * moved.stray_m, cap_m) - expected_m / 2
        )
        sums_m = np.fmax(sums_m, 0.0)
        fading = math.exp(-changes.step_s / _BLAME_MEMORY_S)
        blame = fading * self._blame[satellite] + moved.stray_m / moved.stray_sigma_m
        blame[np.isnan(blame)] = 0.0

        drifting: Mask = (sums_m > enough_m).any(axis=0)
        if (drifting & ~held).any():
            # One drift leaks into every other residual. Only the plainest is the cause.
            culprit = np.arange(len(blame)) == (np.abs(blame) * ~held).argmax()
            drifting = drifting & held | culprit
            sums_m *= held | culprit
            blame *= held
        self._sums_m[:], self._blame[:] = 0.0, 0.0
        self._sums_m[:, satellite], self._blame[satellite] = (
            np.minimum(sums_m, 1.05 * enough_m),
            blame,
        )
        return drifting
