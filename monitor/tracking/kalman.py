"""Scalar Kalman filters, each for a level that wanders."""

import numpy as np

from monitor.gnss.arrays import Floats


class LevelFilter:
    def __init__(self, level: Floats, variance: Floats) -> None:
        self.level, self.variance = level, variance

    def update(self, measured: Floats, noise: Floats, wander: Floats) -> Floats:
        """`noise` and `wander` are the variances R and q of this step. Returns the gain."""
        predicted = self.variance + wander
        gain = predicted / (predicted + noise)
        self.level = self.level + gain * (measured - self.level)
        self.variance = (1 - gain) * predicted
        return gain

    def release(self, measured: Floats, reach: Floats) -> None:
        """Where the measurement is beyond reach the level has jumped, and the past is no guide."""
        surprise = measured - self.level
        if np.count_nonzero(jumped := np.abs(surprise) > reach):
            self.variance = np.where(jumped, 1e6 * surprise**2, self.variance)
