"""Values on a grid of times, thinned for a chart by keeping the largest."""

from collections.abc import Mapping

import numpy as np

from monitor.analysis.tables import Row, chart_time_s, figure
from monitor.gnss.arrays import Floats

_MOST_POINTS = 2500


class Thinned:
    def __init__(self, step_s: float) -> None:
        self._step_s = step_s
        self._names: list[str] = []
        self._points: dict[float, Floats] = {}

    def add(self, time_s: Floats, values: Mapping[str, Floats]) -> None:
        """The names must be the same each time."""
        self._names = list(values)
        self._points |= zip(time_s.tolist(), np.column_stack(list(values.values())), strict=True)
        while len(self._points) > _MOST_POINTS:
            self._step_s *= 2
            points, self._points = self._points, {}
            for at_s, point in points.items():
                start_s = at_s - at_s % self._step_s
                self._points[start_s] = np.fmax(self._points.get(start_s, point), point)

    def content(self) -> list[Row]:
        times_s = list(self._points)
        return [
            {
                "start_s": chart_time_s(at_s),
                "end_s": chart_time_s(at_s),
                "after_gap": at_s - before_s > 1.5 * self._step_s,
                **dict(zip(self._names, map(figure, self._points[at_s]), strict=True)),
            }
            for before_s, at_s in zip(times_s[:1] + times_s, times_s, strict=False)
        ]
