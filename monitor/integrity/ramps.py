"""A bank of cumulative-sum filters on the carriers, each tuned to a slope and a sign."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask
from monitor.gnss.satellites import TABLE_SIZE

# A steep ramp is plain after little drift. A gentle one must go further, to stand out from the
# atmosphere and from a sound satellite's clock.
SLOPES_M_S = (0.02, 0.1, 0.5, 2.5)
DRIFTS_M = (3.0, 1.5, 1.0, 2.5)

_BLAME_MEMORY_S = 100.0
_SIGNS = np.repeat([1.0, -1.0], len(SLOPES_M_S))[:, None]
_SLOPES_M_S, _DRIFTS_M = (np.tile(values, 2)[:, None] for values in (SLOPES_M_S, DRIFTS_M))


class Pushes(NamedTuple):
    """What each epoch of a block adds to the filters."""

    drift_m: Floats
    enough_m: Floats
    blame: Floats
    blame_kept: Floats

    @classmethod
    def of(
        cls, step_s: Floats, stray_m: Floats, stray_sigma_m: Floats, sigma_m: Floats
    ) -> "Pushes":
        """`sigma_m` is that of the ranges."""
        expected_m = _SLOPES_M_S * step_s[..., None]
        # A drift that is small beside the range's own sigma does no harm.
        enough_m = _DRIFTS_M * np.maximum(sigma_m, 1.0)[:, None]
        # The cap keeps one unnoticed cycle slip from passing for a ramp.
        cap_m = np.minimum(
            3 * (expected_m + stray_sigma_m[:, None]), 0.7 * enough_m + expected_m / 2
        )
        known = np.isfinite(stray_m)
        return cls(
            np.minimum(_SIGNS * stray_m[:, None], cap_m) - expected_m / 2,
            enough_m,
            np.where(known, stray_m / stray_sigma_m, 0.0),
            known * np.exp(-np.abs(step_s) / _BLAME_MEMORY_S),
        )


class RampBank:
    def __init__(self) -> None:
        self._table = np.zeros((len(_SIGNS) + 1, TABLE_SIZE))

    def update(self, satellite: Ints, pushes: Pushes, row: int, held: Mask) -> Mask | None:
        """Which satellites of this epoch are drifting, if any. `held` is a table."""
        state = self._table.take(satellite, axis=1)
        sums_m, blame, enough_m = state[:-1], state[-1], pushes.enough_m[row]
        np.fmax(sums_m + pushes.drift_m[row], 0.0, out=sums_m)
        blame *= pushes.blame_kept[row]
        blame += pushes.blame[row]
        drifting: Mask | None = None
        if (beyond := sums_m > enough_m).any():
            drifting, held = np.asarray(beyond.any(axis=0)), held[satellite]
            if (drifting & ~held).any():
                # One drift leaks into every other residual. Only the plainest is the cause.
                culprit = np.arange(len(blame)) == (np.abs(blame) * ~held).argmax()
                drifting = drifting & held | culprit
                sums_m *= held | culprit
                blame *= held
            np.minimum(sums_m, 1.05 * enough_m, out=sums_m)
        self._table.fill(0.0)
        self._table[:, satellite] = state
        return drifting
