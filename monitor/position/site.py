"""How much worse than open sky the surroundings are. These measures only ever widen the noise."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import MAD_TO_SIGMA, Floats, Mask, counts, dots, medians, ranked

# Under open sky a satellite is this much weaker at the horizon than overhead, and overhead no
# weaker than this.
_HORIZON_LOSS_DB, _LEAST_OVERHEAD_DBHZ = 12.0, 42.0
# A signal that is between this and that much too weak is ever more likely to be a reflection.
_DIRECT_DB, _REFLECTED_DB = 5.0, 15.0
_OPEN_SHARE, _CANYON_SHARE = 0.05, 0.3
# A hand or a mast also weakens signals. Only the residuals tell how long the detours are.
_FIRST_DETOUR_M, _SHORTEST_DETOUR_M, _LONGEST_DETOUR_M = 15.0, 6.0, 30.0
_DETOUR_RISE_S, _DETOUR_FALL_S = 2.0, 30.0
_MULTIPATH_PER_DETOUR = 0.1
_CANYON_MEMORY_S = 30.0
OPEN_SKY = 0.25
"""The obstruction below which code and carrier can tell of the ionosphere."""

_SPREAD_MEMORY_S, _FASTEST_SPREAD_GAIN = 20.0, 0.1
_USUAL_M2, _TOLERATED_SPREAD, _WIDEST_SPREAD_M2 = 1.0, 1.5, 900.0


class Site(NamedTuple):
    """What the epochs up to `time_s` have shown."""

    time_s: float = 0.0
    canyon: float = 0.0
    """From 0, open sky, to 1, a street canyon."""
    spread_m2: float = _USUAL_M2
    detour_m2: float = _FIRST_DETOUR_M**2
    disturbance: float = 1.0
    """How many times worse than expected the ionosphere's model is, by one frequency."""

    def lessons(self) -> tuple[float, float, float]:
        """For the next epoch: a detour's variance, the unexplained code variance, the disturbance.

        Rounded up, so that a close guess of them is the exact value.
        """
        extra_m2 = max(self.spread_m2 / _TOLERATED_SPREAD - _USUAL_M2, 0.0)
        return (
            math.ceil(10 * self.detour_m2) / 10,
            math.ceil(1000 * extra_m2) / 1000,
            math.ceil(1000 * self.disturbance) / 1000,
        )

    def canyons(self, time_s: Floats, share: Floats) -> Floats:
        """For the next epochs, from the share of their signals that is in doubt."""
        last_s, canyon, found = self.time_s, self.canyon, []
        for (now_s,), weak in zip(time_s.tolist(), share.tolist(), strict=True):
            now = min((weak - _OPEN_SHARE) / (_CANYON_SHARE - _OPEN_SHARE), 1.0)
            canyon = max(now, canyon * math.exp(-abs(now_s - last_s) / _CANYON_MEMORY_S))
            last_s = now_s
            found.append(canyon)
        return np.array(found)[:, None]

    def after(
        self, time_s: float, canyon: float, ratio: float, seen_m2: float, disturbance: float
    ) -> "Site":
        """`ratio` and `seen_m2` are `evidence`. What is NaN teaches nothing."""
        step_s, spread_m2, detour_m2 = abs(time_s - self.time_s), self.spread_m2, self.detour_m2
        if not math.isnan(ratio):
            gain = min(step_s / _SPREAD_MEMORY_S, _FASTEST_SPREAD_GAIN)
            spread_m2 += gain * (ratio * max(spread_m2 / _TOLERATED_SPREAD, _USUAL_M2) - spread_m2)
            spread_m2 = min(spread_m2, _WIDEST_SPREAD_M2)
        if not math.isnan(seen_m2):
            memory_s = _DETOUR_RISE_S if seen_m2 > detour_m2 else _DETOUR_FALL_S
            detour_m2 += min(step_s / memory_s, 0.5) * (seen_m2 - detour_m2)
            detour_m2 = min(max(detour_m2, _SHORTEST_DETOUR_M**2), _LONGEST_DETOUR_M**2)
        disturbance = self.disturbance if math.isnan(disturbance) else disturbance
        return Site(time_s, canyon, spread_m2, detour_m2, disturbance)


def doubts(cn0_dbhz: Floats, sine: Floats, visible: Mask) -> tuple[Floats, Floats]:
    """From 0 to 1, how likely each signal is a reflection: one that is weak for its height.
    Also each epoch's mean of that."""
    overhead_dbhz = cn0_dbhz + _HORIZON_LOSS_DB * (1 - np.maximum(sine, 0.0))
    known = visible & np.isfinite(overhead_dbhz)
    count = counts(known)
    clear_dbhz = ranked(np.where(known, overhead_dbhz, np.nan), count - 1 - count // 6)
    clear_dbhz = np.fmax(clear_dbhz, _LEAST_OVERHEAD_DBHZ)[:, None]
    doubt = (clear_dbhz - _DIRECT_DB - overhead_dbhz) / (_REFLECTED_DB - _DIRECT_DB)
    doubt = np.minimum(np.fmax(doubt, 0.0), 1.0)
    return doubt, (doubt * known).sum(axis=1) / np.maximum(count, 1)


def reflection_variance_m2(
    doubt: Floats, obstruction: Floats, detour_m2: Floats
) -> tuple[Floats, Floats]:
    """Of each signal's detour, and of the multipath that the walls add to every signal."""
    detour_m2 = obstruction**2 * detour_m2
    return detour_m2 * doubt * doubt * doubt, detour_m2 * _MULTIPATH_PER_DETOUR**2


def evidence(
    residual_m: Floats, sigma_m: Floats, doubt: Floats, counted: Mask
) -> tuple[Floats, Floats]:
    """Each epoch's variance of the direct signals over the model's, and that of the detours."""
    direct = counted & (doubt < 0.5)
    # The median is blind to a minority of faults.
    sigmas = medians(np.where(direct, np.abs(residual_m) / sigma_m, np.nan))[:, 0]
    ratio = np.where(counts(direct) >= 4, np.minimum((MAD_TO_SIGMA * sigmas) ** 2, 25.0), np.nan)
    weight = counted * doubt**2
    total = weight.sum(axis=1)
    seen_m2 = dots(np.minimum(residual_m**2, (2 * _LONGEST_DETOUR_M) ** 2), weight)
    return ratio, seen_m2 / np.where(total > 0.5, total, np.nan)
