"""What can still be said of a receiver's own fix, when there are no ranges to check it by."""

from typing import Any

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.fixes import ReceiverFix
from monitor.gnss.frames import local_axes, to_ecef, to_geodetic
from monitor.gnss.satellites import NAMES
from monitor.report import Position, Satellite, triple
from monitor.tracking.anchors import Observation
from monitor.tracking.position import PositionTracker

_RANGE_SIGMA_M = 2.0
_HDOP_WHEN_UNREPORTED = 2.0


def record_parts(
    fix: ReceiverFix, tracker: PositionTracker, reference_m: Floats | None
) -> dict[str, Any]:
    parts: dict[str, Any] = {"gst": fix.gst, "gbs": fix.gbs}
    parts["satellites"] = [
        Satellite(NAMES[s.satellite], "used" if s.used else "unused", *s[2:], None, None, None)
        for s in fix.sightings
    ]
    if fix.lat_lon_deg is None:
        return parts | {"state": "no_fix", "reasons": ["receiver_has_no_fix", "no_ranges"]}
    assumed_height_m = 0.0 if reference_m is None else to_geodetic(reference_m).height_m
    position_m = to_ecef(
        *fix.lat_lon_deg, assumed_height_m if fix.height_m is None else fix.height_m
    )
    velocity_m_s = None
    if fix.velocity_m_s:
        velocity_m_s = np.array([*fix.velocity_m_s, 0.0]) @ local_axes(to_geodetic(position_m))
        parts["velocity_m_s"] = *(round(value, 3) for value in fix.velocity_m_s), None
    has_height = fix.height_m is not None
    seen = Observation(fix.time_s, position_m, _sigma_m(fix), velocity_m_s, has_height=has_height)
    position = Position(
        round(fix.lat_lon_deg[0], 9),
        round(fix.lat_lon_deg[1], 9),
        None if fix.height_m is None else round(fix.height_m, 3),
        triple(position_m.tolist()) if has_height else None,
    )
    tracker.add(seen)
    verdict = {"state": "unavailable", "reasons": ["no_ranges"]}
    return parts | verdict | {"position": position, "error": tracker.splits()[0]}


def _sigma_m(fix: ReceiverFix) -> Floats:
    """The receiver's estimate where it gives one, else the usual error for its geometry."""
    if fix.gst and fix.gst.east_m and fix.gst.north_m and fix.gst.up_m:
        return np.maximum([fix.gst.east_m, fix.gst.north_m, fix.gst.up_m], 1e-3)
    return np.asarray(
        _RANGE_SIGMA_M * max(fix.hdop or _HDOP_WHEN_UNREPORTED, 0.1) * np.array([0.71, 0.71, 1.6])
    )
