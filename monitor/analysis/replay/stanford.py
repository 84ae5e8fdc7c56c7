"""Error against protection level. Every epoch is counted, so no misleading one is thinned away."""

import math
from collections import Counter

_STEPS_A_DECADE, _LEAST_M = 20, 0.1
_NOMINAL = "Usable, error within its level"
_MISLEADING = "Misleading: usable, error beyond its level"
_HAZARDOUS = "Hazardous: usable, error beyond the limit too"
_UNAVAILABLE = "Not usable, error within its level"
_UNAVAILABLE_BEYOND = "Not usable, error beyond its level"
_NO_LEVEL = "Not usable, no level: not drawn"
_REGIONS = _NOMINAL, _MISLEADING, _HAZARDOUS, _UNAVAILABLE, _UNAVAILABLE_BEYOND, _NO_LEVEL


class Stanford:
    def __init__(self) -> None:
        self._cells = Counter[tuple[int, int]]()
        self._regions = dict.fromkeys(_REGIONS, 0)

    def add(
        self, error_m: float, level_m: float | None, limit_m: float | None, usable: bool
    ) -> bool:
        """Whether the epoch misleads."""
        if level_m is None:
            self._regions[_NO_LEVEL] += 1
            return False
        self._cells[_step(error_m), _step(level_m)] += 1
        if error_m <= level_m:
            region = _NOMINAL if usable else _UNAVAILABLE
        elif usable:
            region = _HAZARDOUS if limit_m and error_m > limit_m else _MISLEADING
        else:
            region = _UNAVAILABLE_BEYOND
        self._regions[region] += 1
        return region in (_MISLEADING, _HAZARDOUS)

    def content(self) -> dict[str, object]:
        cells = [(*cell, epochs) for cell, epochs in self._cells.items()]
        return {"cells": cells, "steps": _STEPS_A_DECADE, "regions": self._regions}


def _step(size_m: float) -> int:
    return math.floor(_STEPS_A_DECADE * math.log10(max(size_m, _LEAST_M)))
