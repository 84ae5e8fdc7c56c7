"""What the receiver says of itself: MON-RF, MON-HW, SEC-SIG, NAV-STATUS, NAV-PL and NAV-PVT."""

import math
from typing import Any

from pyubx2 import UBXMessageError, UBXParseError, UBXReader, UBXTypeError

from drivers.ublox.protocol import MalformedMessageError
from monitor.gnss.status import ANTENNA_STATES, JAMMING_STATES, SPOOFING_STATES, Status

_AGC_FULL_SCALE, _CW_FULL_SCALE = 8191, 255
_SATELLITES_ONLY_3D = 3
_NED, _ELLIPSE = 1, 3


def decode_status(frame: bytes) -> Status | None:
    try:
        message = UBXReader.parse(frame, validate=0)
    except (UBXMessageError, UBXParseError, UBXTypeError):
        raise MalformedMessageError from None
    fields = vars(message)
    match message.identity:
        case "NAV-PVT" if fields.get("fixType") == _SATELLITES_ONLY_3D and fields["gnssFixOk"]:
            place = fields["iTOW"] / 1000, fields["lat"], fields["lon"], fields["height"] / 1000
            return Status(fix=(*place, fields["hAcc"] / 1000))
        case "NAV-PL" if fields.get("plPosValid") and fields["plPosFrame"] in (_NED, _ELLIPSE):
            horizontal_m = round(math.hypot(fields["plPos1"], fields["plPos2"]) / 1000, 3)
            return Status(
                protection=(
                    horizontal_m,
                    fields["plPos3"] / 1000,
                    fields["tmirCoeff"] * 10.0 ** fields["tmirExp"] / 100,
                )
            )
        case "MON-RF" | "MON-HW" | "SEC-SIG" | "NAV-STATUS":
            agc, cw = _each(fields, "agcCnt"), _each(fields, "jamInd")
            return Status(
                jamming=_worst(JAMMING_STATES, _each(fields, "jammingState")),
                spoofing=_worst(SPOOFING_STATES, _each(fields, "spoofingState", "spoofDetState")),
                # Only the first radio block has the antenna's supervisor.
                antenna=_worst(ANTENNA_STATES, _each(fields, "antStatus", "aStatus")[:1]),
                agc_ratio=round(agc[0] / _AGC_FULL_SCALE, 3) if agc else None,
                cw_jamming_ratio=round(max(cw) / _CW_FULL_SCALE, 3) if cw else None,
            )
    return None


def _each(fields: dict[str, Any], *names: str) -> list[int]:
    return [value for key, value in fields.items() if key.split("_")[0] in names]


def _worst(states: dict[int, Any], codes: list[int]) -> Any:
    """None for "unknown", which new firmware leaves in the older messages."""
    return states.get(max(codes, default=0))
