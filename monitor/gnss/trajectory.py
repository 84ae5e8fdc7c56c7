"""Known positions over time."""

from dataclasses import dataclass

import numpy as np

from monitor.gnss.arrays import Floats

# A straight line over a longer step would put its own error into a turn.
_LONGEST_STEP_S = 2.0
# A receiver's time tags stray from the whole second by up to this.
_SAME_TIME_S = 0.025


@dataclass(frozen=True)
class Trajectory:
    time_s: Floats
    """GPS time, rising."""
    ecef_m: Floats

    def position_m(self, time_s: float) -> Floats | None:
        after = int(np.searchsorted(self.time_s, time_s))
        if 0 < after < len(self.time_s):
            start_s, end_s = self.time_s[after - 1 : after + 1].tolist()
            if end_s - start_s <= _LONGEST_STEP_S:
                share = (time_s - start_s) / (end_s - start_s)
                return np.asarray((1 - share) * self.ecef_m[after - 1] + share * self.ecef_m[after])
        for row in range(max(after - 1, 0), min(after + 1, len(self.time_s))):
            if abs(self.time_s[row] - time_s) <= _SAME_TIME_S:
                return np.asarray(self.ecef_m[row])
        return None
