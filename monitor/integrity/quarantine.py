"""Keep an excluded satellite out until it has been clean for a while."""

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask
from monitor.gnss.satellites import TABLE_SIZE

CLEAN_SIGMAS = 3.0
_RELAPSE_S, _LONGEST_SPELLS = 120.0, 8
_FORGOTTEN_S = 600.0


class Quarantine:
    """Tables by satellite."""

    def __init__(self, spell_s: float) -> None:
        self.held = np.zeros(TABLE_SIZE, bool)
        self.jumped_m = np.zeros(TABLE_SIZE)
        """The sum of a held satellite's steps."""
        self.convicted = np.zeros(TABLE_SIZE, bool)
        """Seen to jump: no other explanation needs to be weighed."""
        self.count = 0
        """How many are held."""
        self.revision = 0
        """Grows when `held` or `convicted` changes."""
        self._first_spell_s = spell_s
        self._spell_s = np.full(TABLE_SIZE, spell_s)
        self._bad_at_s = np.full(TABLE_SIZE, -np.inf)
        self._freed_at_s = np.full(TABLE_SIZE, -np.inf)

    def accuse(self, satellites: Ints, time_s: float) -> None:
        if len(new := satellites[~self.held[satellites]]):
            # A satellite that relapses at once waits twice as long, so that it cannot flap.
            longer_s = np.minimum(2 * self._spell_s[new], _LONGEST_SPELLS * self._first_spell_s)
            self._spell_s[new] = np.where(
                time_s - self._freed_at_s[new] < _RELAPSE_S, longer_s, self._first_spell_s
            )
            self.held[new] = True
            self._count_change()
        self._bad_at_s[satellites] = time_s

    def convict(self, satellites: Ints, steps_m: Floats, time_s: float) -> None:
        self.convicted[satellites[~self.held[satellites]]] = True
        self.jumped_m[satellites] += steps_m
        self.accuse(satellites, time_s)

    def examine(self, satellites: Ints, residual_m: Floats, sigma_m: Floats, own_m: Floats) -> Mask:
        """Which are clean. `sigma_m` is the residual's, and `own_m` the range's."""
        limit_m, jumped_m = CLEAN_SIGMAS * sigma_m, self.jumped_m[satellites]
        # In weak geometry anything fits. A jump is gone only if it was undone, or would show.
        gone = (np.abs(jumped_m) < 2 * CLEAN_SIGMAS * own_m) | (
            np.abs(residual_m - jumped_m) > limit_m
        )
        clean: Mask = (np.abs(residual_m) <= limit_m) & gone
        self.jumped_m[satellites[clean]] = 0.0
        return clean

    def free(self, satellites: Ints, time_s: float) -> None:
        if len(satellites):
            self.held[satellites] = self.convicted[satellites] = False
            self.jumped_m[satellites], self._freed_at_s[satellites] = 0.0, time_s
            self._count_change()

    def has_served(self, satellites: Ints, time_s: float) -> Mask:
        # Time tags wander by milliseconds.
        return np.asarray(time_s - self._bad_at_s[satellites] >= self._spell_s[satellites] - 0.02)

    def forget_old(self, time_s: float) -> None:
        """Satellites that have long been out of sight, and all if time has gone backward."""
        (held,) = self.held.nonzero()
        since_s = time_s - self._bad_at_s[held]
        self.free(held[(since_s < 0) | (since_s > _FORGOTTEN_S + self._spell_s[held])], -np.inf)

    def _count_change(self) -> None:
        self.count, self.revision = int(self.held.sum()), self.revision + 1
