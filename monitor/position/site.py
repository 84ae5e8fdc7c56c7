"""How much worse than open sky the surroundings are. These measures only ever widen the noise."""

import math

import numpy as np

from monitor.gnss.arrays import MAD_TO_SIGMA, Floats, Mask, median
from monitor.position.divergence import Divergence
from monitor.settings import IntegritySettings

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

_SPREAD_MEMORY_S, _FASTEST_SPREAD_GAIN = 20.0, 0.1
_USUAL_M2, _TOLERATED_SPREAD, _WIDEST_SPREAD_M2 = 1.0, 1.5, 900.0


class Site:
    def __init__(self, settings: IntegritySettings) -> None:
        self._adapts, self._least_canyon = settings.adapt_noise, settings.least_obstruction
        self.divergence = Divergence()
        self._canyon = 0.0
        self._spread_m2 = _USUAL_M2
        self._detour_m2 = _FIRST_DETOUR_M**2
        self._time_s = self._step_s = 0.0

    @property
    def is_open(self) -> bool:
        return self._canyon < 0.25

    @property
    def obstruction(self) -> float:
        """From 0, open sky, to 1, a street canyon."""
        return max(self._canyon, self._least_canyon)

    @property
    def extra_variance_m2(self) -> float:
        """Code noise that the model does not explain."""
        return max(self._spread_m2 / _TOLERATED_SPREAD - _USUAL_M2, 0.0)

    def doubt(self, time_s: float, cn0_dbhz: Floats, sine: Floats, visible: Mask) -> Floats:
        """From 0 to 1, how likely each signal is a reflection: one that is weak for its height."""
        overhead_dbhz = cn0_dbhz + _HORIZON_LOSS_DB * (1 - np.maximum(sine, 0.0))
        known = visible & np.isfinite(overhead_dbhz)
        ranked = sorted(overhead_dbhz[known].tolist())
        clear_dbhz = max(ranked[-1 - len(ranked) // 6] if ranked else 0.0, _LEAST_OVERHEAD_DBHZ)
        doubt = (clear_dbhz - _DIRECT_DB - overhead_dbhz) / (_REFLECTED_DB - _DIRECT_DB)
        doubt = np.minimum(np.fmax(doubt, 0.0), 1.0)
        if time_s != self._time_s:
            self._step_s, self._time_s = abs(time_s - self._time_s), time_s
            share = float(doubt @ known) / max(len(ranked), 1) * self._adapts
            now = min((share - _OPEN_SHARE) / (_CANYON_SHARE - _OPEN_SHARE), 1.0)
            self._canyon = max(now, self._canyon * math.exp(-self._step_s / _CANYON_MEMORY_S))
        return np.asarray(doubt)

    def reflection_variance_m2(self, doubt: Floats) -> tuple[Floats, float]:
        """Of each signal's detour, and of the multipath that the walls add to every signal."""
        detour_m2 = self.obstruction**2 * self._detour_m2
        return detour_m2 * doubt**3, detour_m2 * _MULTIPATH_PER_DETOUR**2

    def learn(self, residual_m: Floats, sigma_m: Floats, doubt: Floats) -> None:
        """From an epoch's residuals, those of excluded ranges included."""
        if not self._adapts:
            return
        # The median is blind to a minority of faults.
        if len(sigmas := (np.abs(residual_m) / sigma_m)[doubt < 0.5]) >= 4:
            ratio = min((MAD_TO_SIGMA * median(sigmas)) ** 2, 25.0)
            gain = min(self._step_s / _SPREAD_MEMORY_S, _FASTEST_SPREAD_GAIN)
            self._spread_m2 += gain * (
                ratio * (_USUAL_M2 + self.extra_variance_m2) - self._spread_m2
            )
            self._spread_m2 = min(self._spread_m2, _WIDEST_SPREAD_M2)
        if (weight := float(doubt @ doubt)) > 0.5:
            seen_m2 = (
                float(np.minimum(residual_m**2, (2 * _LONGEST_DETOUR_M) ** 2) @ doubt**2) / weight
            )
            memory_s = _DETOUR_RISE_S if seen_m2 > self._detour_m2 else _DETOUR_FALL_S
            detour_m2 = self._detour_m2 + min(self._step_s / memory_s, 0.5) * (
                seen_m2 - self._detour_m2
            )
            self._detour_m2 = min(max(detour_m2, _SHORTEST_DETOUR_M**2), _LONGEST_DETOUR_M**2)
