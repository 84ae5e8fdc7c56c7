"""The fields of the record's `error`: only those that the basis can observe."""

import math
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import asdict

from monitor.gnss.arrays import Floats, Mask
from monitor.report import Basis, WindowSplit
from monitor.settings import TrackingSettings
from monitor.tracking import limits
from monitor.tracking.inference import FEWEST_EPOCHS, Split
from monitor.tracking.limits import Extent
from monitor.tracking.regression import Lines

_NEED_NO_LINE = (
    "constant_m constant_sigma_m assumed_constant_m wander_m smoothed_ecef_m smoothed_error_m"
).split()


class Smoothed(NamedTuple):
    offset_m: Floats
    variance_m2: Floats
    ecef_m: Floats


def window_splits(
    windows_s: Floats, basis: Basis, lines: Lines, split: Split, smoothed: Smoothed,
    mean_m: Floats, has_height: list[bool],
) -> Iterator[list[WindowSplit]]:  # fmt: skip
    """Of each epoch of a block."""
    surveyed = basis == "surveyed"
    constant_m = np.maximum(split.constant_sigma_m, np.abs(smoothed.offset_m) * surveyed)
    columns: dict[str, Floats | Mask] = {
        "fluctuation_m": split.fluctuation_m.round(3),
        "fluctuation_upper_m": split.fluctuation_upper_m.round(3),
        "correlation_s": split.interval_s.round(1),
        "independent_samples": split.samples.round(1),
        "excess_kurtosis": lines.excess_kurtosis.round(2),
        "constant_sigma_m" if surveyed else "assumed_constant_m": split.constant_sigma_m.round(3),
        "smoothed_ecef_m": smoothed.ecef_m.round(3),
        "smoothed_error_m": np.sqrt(smoothed.variance_m2 + constant_m**2).round(3),
    }
    if basis != "moving":
        columns |= {"drift_m_s": lines.slope_per_s.round(6), "drift_significant": split.drifting}
    if surveyed:
        columns |= {"constant_m": lines.mean.round(3), "bias_significant": split.biased}
    if basis == "static":
        columns["wander_m"] = (lines.mean - mean_m[:, None]).round(3)
    cells: list[Iterable[Any]] = [
        zip(*columns[name].reshape(-1, 3).T.tolist(), strict=True)
        if name in columns
        else repeat(None)
        for name in WindowSplit.__struct_fields__[1:]
    ]
    whole = map(WindowSplit, windows_s.tolist() * len(has_height), *cells)
    for has_lines, is_3d in zip(
        (lines.epochs[..., 0] >= FEWEST_EPOCHS).tolist(), has_height, strict=True
    ):
        yield [
            next(whole) if has_line and is_3d else _observable(next(whole), has_line, is_3d)
            for has_line in has_lines
        ]


def _observable(whole: WindowSplit, has_line: bool, has_height: bool) -> WindowSplit:
    fields = asdict(whole)
    window_s = fields.pop("window_s")
    kept = {name: cell for name, cell in fields.items() if has_line or name in _NEED_NO_LINE}
    if not has_height:
        kept = {name: cell and (*cell[:2], None) for name, cell in kept.items()}
        del kept["smoothed_ecef_m"]
    return WindowSplit(window_s, **kept)


def navigators_fields(
    settings: TrackingSettings, basis: Basis, lines: Lines, split: Split, has_height: list[bool]
) -> list[dict[str, Any]]:
    """Of each epoch of a block, for the first window."""
    surveyed, has_line = basis == "surveyed", lines.epochs[:, 0] >= FEWEST_EPOCHS
    local = Extent(
        split.total_sigma_m[:, 0], lines.mean[:, 0] * surveyed, split.fluctuation_m[:, 0] * has_line
    )
    horizontal = Extent(*map(_radius, local))
    vertical = Extent(*(np.abs(part[:, 2]) for part in local))
    gauss = limits.limit_errors(horizontal, vertical, has_height, limits.GAUSS_FACTORS)
    columns: dict[str, list[Any]] = {
        "horizontal_95_m": [errors.horizontal_m[0] for errors in gauss],
        "gauss": gauss,
        "laplace": limits.limit_errors(horizontal, vertical, has_height, limits.LAPLACE_FACTORS),
    }
    if settings.circle_radius_m:
        # As if the whole error lay along one line, which is the worst case.
        columns["inside_circle"] = limits.inside_lane(horizontal, settings.circle_radius_m).tolist()
    if settings.lane_half_width_m:
        across = horizontal
        if settings.lane_bearing_deg is not None:
            bearing_rad = math.radians(settings.lane_bearing_deg)
            sideways = np.array([math.cos(bearing_rad), -math.sin(bearing_rad), 0.0])
            sigma_m, offset_m, fluctuation_m = (part * sideways for part in local)
            across = Extent(_radius(sigma_m), np.abs(offset_m.sum(axis=1)), _radius(fluctuation_m))
        columns["inside_lane"] = limits.inside_lane(across, settings.lane_half_width_m).tolist()
    if required_m := settings.required_accuracy_m:
        bounds = split.constant_sigma_m, split.fluctuation_lower_m, split.fluctuation_upper_m
        table = np.array([has_line[:, 0], horizontal.offset_m, *(_radius(b[:, 0]) for b in bounds)])
        columns["accuracy"] = [
            limits.accuracy_verdict(required_m, offset_m if surveyed else None, *sizes_m)
            if is_known
            else "undecided"
            for is_known, offset_m, *sizes_m in table.T.tolist()
        ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _radius(local_m: Floats) -> Floats:
    return np.hypot(local_m[:, 0], local_m[:, 1])
