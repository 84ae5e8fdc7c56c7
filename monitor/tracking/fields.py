"""The fields of the record's `error`: only those that the basis can observe."""

import math
from typing import Any

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.settings import TrackingSettings
from monitor.tracking import limits
from monitor.tracking.anchors import Anchor, Moving, Static, Surveyed
from monitor.tracking.inference import FEWEST_EPOCHS, Split
from monitor.tracking.kalman import LevelFilter
from monitor.tracking.limits import Extent
from monitor.tracking.regression import Lines


def window_fields(
    windows_s: Floats,
    anchor: Anchor,
    lines: Lines,
    split: Split,
    smoother: LevelFilter,
    has_height: bool,
) -> list[dict[str, Any]]:
    surveyed, fixed = isinstance(anchor, Surveyed), not isinstance(anchor, Moving)
    constant_m = np.maximum(split.constant_sigma_m, np.abs(smoother.level) * surveyed)
    # Each field with its digits, and whether it needs a line.
    columns = {
        "fluctuation_m": (split.fluctuation_m, 3, True),
        "fluctuation_upper_m": (split.fluctuation_upper_m, 3, True),
        "correlation_s": (split.interval_s, 1, True),
        "independent_samples": (split.samples, 1, True),
        "excess_kurtosis": (lines.excess_kurtosis, 2, True),
        "constant_sigma_m" if surveyed else "assumed_constant_m": (
            split.constant_sigma_m,
            3,
            False,
        ),
        "smoothed_error_m": (np.sqrt(smoother.variance + constant_m**2), 3, False),
    }
    flags = {}
    if fixed:
        columns["drift_m_s"], flags["drift_significant"] = (
            (lines.slope_per_s, 6, True),
            split.drifting,
        )
    if surveyed:
        columns["constant_m"], flags["bias_significant"] = (lines.mean, 3, False), split.biased
    if isinstance(anchor, Static):
        columns["wander_m"] = lines.mean - anchor.mean_m, 3, False
    cells = {
        name: (values.round(digits).tolist(), line)
        for name, (values, digits, line) in columns.items()
    }
    cells |= {name: (values.tolist(), True) for name, values in flags.items()}
    smoothed_m = (anchor.point_m + smoother.level @ anchor.axes).round(3).tolist()
    return [
        {"window_s": window_s, "smoothed_ecef_m": tuple(smoothed_m[row]) if has_height else None}
        | {
            name: tuple(rows[row]) if has_height else (*rows[row][:2], None)
            for name, (rows, needs_line) in cells.items()
            if count >= FEWEST_EPOCHS or not needs_line
        }
        for row, (window_s, count) in enumerate(
            zip(windows_s.tolist(), lines.epochs[:, 0].tolist(), strict=True)
        )
    ]


def navigators_fields(
    settings: TrackingSettings, anchor: Anchor, lines: Lines, split: Split, has_height: bool
) -> dict[str, Any]:
    """For the first window."""
    surveyed, has_line = isinstance(anchor, Surveyed), lines.epochs[0, 0] >= FEWEST_EPOCHS
    rows = split.total_sigma_m, lines.mean[0] * surveyed, split.fluctuation_m[0] * has_line
    sigma_m, offset_m, fluctuation_m = (row.tolist() for row in rows)
    horizontal = Extent(*(math.hypot(*row[:2]) for row in (sigma_m, offset_m, fluctuation_m)))
    vertical = Extent(sigma_m[2], abs(offset_m[2]), fluctuation_m[2]) if has_height else None
    figures: dict[str, Any] = {
        "horizontal_95_m": horizontal.limit_m(limits.GAUSS_FACTORS[0]),
        "gauss": limits.limit_errors(horizontal, vertical, limits.GAUSS_FACTORS),
        "laplace": limits.limit_errors(horizontal, vertical, limits.LAPLACE_FACTORS),
    }
    if settings.circle_radius_m:
        figures["inside_circle"] = limits.inside_circle(horizontal, settings.circle_radius_m)
    if settings.lane_half_width_m:
        across = horizontal
        if settings.lane_bearing_deg is not None:
            bearing_rad = math.radians(settings.lane_bearing_deg)
            east, north = math.cos(bearing_rad), -math.sin(bearing_rad)
            across = Extent(
                math.hypot(east * sigma_m[0], north * sigma_m[1]),
                abs(east * offset_m[0] + north * offset_m[1]),
                math.hypot(east * fluctuation_m[0], north * fluctuation_m[1]),
            )
        figures["inside_lane"] = limits.inside_lane(across, settings.lane_half_width_m)
    if settings.required_accuracy_m:
        bounds = split.constant_sigma_m, split.fluctuation_lower_m, split.fluctuation_upper_m
        verdict = limits.accuracy_verdict(
            settings.required_accuracy_m,
            horizontal.offset_m if surveyed else None,
            *(math.hypot(*bound[0, :2].tolist()) for bound in bounds),
        )
        figures["accuracy"] = verdict if has_line else "undecided"
    return figures
