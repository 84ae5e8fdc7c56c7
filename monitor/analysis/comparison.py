"""The scores of the methods as tables."""

from collections import Counter
from collections.abc import Iterable, Sequence

from monitor.analysis.trials import OUTCOMES, Case, Scores

Row = dict[str, str | int | float | None]


def add_up(parts: Iterable[Scores]) -> Scores:
    total: Scores = {}
    for scores in parts:
        for key, score in scores.items():
            total.setdefault(key, Counter()).update(score)
    return total


def rows(scores: Scores, pool_timings: bool = False) -> list[Row]:
    if pool_timings:
        scores = add_up(
            {(case._replace(timing=None), method): s} for (case, method), s in scores.items()
        )
    return [_row(case, method, score) for (case, method), score in scores.items()]


def _row(case: Case, method: str, score: Counter[str]) -> Row:
    def ratio(part: str, whole: str, factor: float = 100) -> float | None:
        return round(factor * score[part] / score[whole], 3) if score[whole] else None

    return {
        "method": method,
        "satellites": case.satellites,
        "faults": case.faults,
        "size": case.size and str(case.size),
        "timing": case.timing,
        "epochs": score["epochs"],
        "mean_error_m": ratio("error_mm", "fixes", 1e-3),
        "detection_percent": ratio("faulty_dropped", "faulty_ranges"),
        "false_alarm_percent": ratio("sound_dropped", "sound_ranges"),
        **{f"{outcome}_percent": ratio(outcome, "faulty_epochs") for outcome in OUTCOMES},
        "time_to_alert_s": ratio("alert_ms", "alerts", 1e-3),
        "alerted_in_time_percent": ratio("timely", "episodes"),
        "usable_percent": ratio("usable", "epochs"),
        "misleading_epochs": score["misleading"],
        "hazardous_epochs": score["hazardous"],
    }


_SHOWN = {
    "method": "Method",
    "mean_error_m": "Error m",
    "detection_percent": "Detect%",
    "false_alarm_percent": "False%",
    **dict(
        zip(
            (f"{o}_percent" for o in OUTCOMES),
            ("None", "Some", "Some+", "All+", "Exact"),
            strict=True,
        )
    ),
    "time_to_alert_s": "Alert s",
    "misleading_epochs": "Mislead",
}
LEGEND = (
    "None to Exact: % of faulty epochs by the faults dropped; + is with sound ranges too.\n"
    "Mislead: epochs whose error is beyond their protection level. The timings are pooled."
)


def as_text(pooled: Sequence[Row]) -> str:
    def line(cells: Iterable[object]) -> str:
        name, *rest = (
            "-" if c is None else f"{c:.1f}" if isinstance(c, float) else str(c) for c in cells
        )
        widths = (max(len(title), 5) for title in list(_SHOWN.values())[1:])
        return f"{name:<15}" + " ".join(
            cell.rjust(width) for cell, width in zip(rest, widths, strict=True)
        )

    lines, last = [], None
    for row in pooled:
        faults = f"{row['faults']} x {row['size']}" if row["faults"] else "no fault"
        if (title := f"{row['satellites']} satellites, {faults}") != last:
            lines += ["", last := title, line(_SHOWN.values())]
        lines.append(line(row[key] for key in _SHOWN))
    return "\n".join([*lines[1:], "", LEGEND])
