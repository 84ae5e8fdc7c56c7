"""The comparison of the methods as one self-contained page."""

from collections.abc import Sequence

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from monitor.analysis.comparison import Row
from monitor.analysis.efficiency import Efficiency

_COLOURS = (
    "#000000",
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#882255",
    "#999999",
)
_SYMBOLS = (
    "circle",
    "square",
    "diamond",
    "triangle-up",
    "triangle-down",
    "cross",
    "x",
    "star",
    "hexagram",
)
_FIGURES = {
    "detection_percent": "Faulty ranges dropped, %",
    "false_alarm_percent": "Sound ranges dropped, %",
    "exactly_the_faults_percent": "Epochs with exactly the faults dropped, %",
    "mean_error_m": "Mean position error, m",
    "time_to_alert_s": "Time until the faults are out or an alarm is raised, s",
    "misleading_epochs": "Epochs with an error beyond the protection level",
}


def page(pooled: Sequence[Row], efficiencies: Sequence[Efficiency]) -> str:
    faulty = [row for row in pooled if row["faults"]] or pooled
    figures = [
        *(_grid(faulty, key, title) for key, title in _FIGURES.items()),
        _efficiency(efficiencies),
    ]
    parts = (
        figure.update_layout(template="simple_white").to_html(
            full_html=False,
            include_plotlyjs=not index,
            div_id=f"figure{index}",
            config={"displaylogo": False},
        )
        for index, figure in enumerate(figures)
    )
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Exclusion methods</title>'
        '<body style="font-family: sans-serif; max-width: 70rem; margin: auto">'
        "<h1>Exclusion methods</h1><p>By the size of the faults, with the timings pooled. "
        "Click a method to hide it.</p>" + "".join(parts)
    )


def _grid(table: Sequence[Row], key: str, title: str) -> go.Figure:
    def distinct(name: str) -> list[object]:
        return list(dict.fromkeys(row[name] for row in table))

    counts, faults = distinct("satellites"), distinct("faults")
    figure = make_subplots(
        len(faults),
        len(counts),
        shared_xaxes=True,
        shared_yaxes="all",
        column_titles=[f"{count} satellites" for count in counts],
        row_titles=[f"{count} faulty" for count in faults],
        vertical_spacing=0.05,
    )
    for place, method in enumerate(distinct("method")):
        for down, fault in enumerate(faults):
            for across, count in enumerate(counts):
                cells = [
                    r
                    for r in table
                    if (r["method"], r["faults"], r["satellites"]) == (method, fault, count)
                ]
                trace = go.Scatter(
                    x=[row["size"] or "none" for row in cells],
                    y=[row[key] for row in cells],
                    name=method,
                    legendgroup=method,
                    showlegend=not (down or across),
                    mode="lines+markers",
                    line={"color": _COLOURS[place], "width": 3 if method == "danish" else 1.3},
                    marker={"symbol": _SYMBOLS[place], "size": 7},
                )
                figure.add_trace(trace, down + 1, across + 1)
    scale = {"type": "log", "dtick": 1} if key == "mean_error_m" else {"rangemode": "tozero"}
    return figure.update_yaxes(showgrid=True, **scale).update_layout(
        title=title, height=160 + 170 * len(faults)
    )


def _efficiency(efficiencies: Sequence[Efficiency]) -> go.Figure:
    degrees = [row.degrees_of_freedom for row in efficiencies]
    traces = [
        go.Scatter(
            x=degrees, y=[row.formula for row in efficiencies], name="formula", mode="lines"
        ),
        go.Scatter(
            x=degrees, y=[row.measured for row in efficiencies], name="measured", mode="markers"
        ),
    ]
    return go.Figure(traces).update_layout(
        title="Efficiency of least squares against student-t",
        xaxis_title="Degrees of freedom of the errors",
        height=380,
    )
