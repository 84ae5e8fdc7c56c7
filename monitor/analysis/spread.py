"""Mean, RMS and 95% of more values than can be kept, in a form that adds up over days."""

import numpy as np

from monitor.gnss.arrays import Floats

_LEAST, _DECADES = 1e-4, 8


class Spread:
    """For each cell of a shape. The 95% is of the size, from a logarithmic histogram."""

    def __init__(self, shape: tuple[int, ...], bins_a_decade: int = 100) -> None:
        self._per_decade = bins_a_decade
        self._sums = np.zeros((2, *shape))
        # Bins come first: neighbouring cells have like values, so adding touches little memory.
        self._bins = np.zeros((_DECADES * bins_a_decade, *shape), np.int32)

    def add(self, values: Floats) -> None:
        """A value for each cell; NaN where there is none."""
        known = np.isfinite(values)
        values = np.where(known, values, 0.0)
        self._sums += values, values**2
        place = np.log10(np.maximum(np.abs(values), _LEAST) / _LEAST) * self._per_decade
        bins = np.minimum(place.astype(int), len(self._bins) - 1).ravel()
        self._bins.reshape(-1)[len(bins) * bins + np.arange(len(bins))] += known.ravel()

    def absorb(self, other: "Spread") -> None:
        self._sums += other._sums
        self._bins += other._bins

    def pooled(self, weights: Floats) -> "Spread":
        """`weights` has a row for each pool, and a column for each cell of the last axis."""
        pools = Spread((), self._per_decade)
        pools._sums = self._sums @ weights.T
        pools._bins = np.stack([layer @ weights.T for layer in self._bins])
        return pools

    @property
    def count(self) -> Floats:
        return np.asarray(self._bins.sum(axis=0), float)

    @property
    def mean(self) -> Floats:
        return ratio(self._sums[0], self.count)

    @property
    def rms(self) -> Floats:
        return np.sqrt(ratio(self._sums[1], self.count))

    @property
    def percentile_95(self) -> Floats:
        below = self._bins.cumsum(axis=0, dtype=self._bins.dtype)
        wanted = 0.95 * below[-1]
        at = (below >= wanted).argmax(axis=0)
        up_to, within = (np.take_along_axis(bins, at[None], 0)[0] for bins in (below, self._bins))
        return np.asarray(
            _LEAST * 10 ** ((at + 1 - ratio(up_to - wanted, within)) / self._per_decade)
        )


def ratio(part: Floats, whole: Floats) -> Floats:
    """NaN where the whole is nothing."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))
