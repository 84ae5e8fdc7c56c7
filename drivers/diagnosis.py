"""Why an input gives the monitor nothing to work on, and what to do about it."""

from drivers.tally import Tally

_ENABLE_RAW = (
    "Enable UBX-RXM-RAWX and UBX-RXM-SFRBX (u-blox M8T, M8P, F9P, F9T, F9R and X20 have them; "
    "most other models do not), or RTCM 3 MSM"
)
_ADD_NAVIGATION = "a RINEX navigation file of the same day"


def is_foreign(tally: Tally) -> bool:
    """A sound GNSS file of a kind that holds neither observations nor ephemerides that we use."""
    if tally.format.endswith("navigation"):
        return bool(tally.unused)
    return bool(tally.file_format) and not tally.format.endswith("observation")


def missing_measurements(tally: Tally) -> str | None:
    if tally.epochs:
        return None
    model = f" from this {tally.receiver_model}" if tally.receiver_model else ""
    if tally.undated_epochs:
        return f"its {tally.undated_epochs} epochs have a time but no date. Give --date YYYY-MM-DD"
    if tally.fixes:
        return (
            f"has NMEA fixes but no ranges{model}, so RAIM cannot run and no position is usable. "
            + _ENABLE_RAW
        )
    if tally.format.endswith("observation"):
        return "holds no whole epoch. Fetch or write it again"
    if tally.file_format:
        return f"holds no observations ({tally.format}). Add an observation file"
    if not tally.bytes_read:
        return "holds no data. Check that the receiver was sending"
    if tally.empty_epochs:
        return "the receiver has no time or no satellites yet. Give it a view of the sky"
    if tally.format == "RTCM 3":
        return (
            "has RTCM 3 messages but no MSM 4 to 7. Enable those (1074, 1084 and so on), "
            "or add an observation file"
        )
    if tally.packets:
        return f"has {tally.format} messages but no raw measurements{model}. {_ENABLE_RAW}"
    return (
        f"no sound UBX, RTCM 3 or NMEA frame in {tally.bytes_read} bytes, and it is not RINEX. "
        "Give a receiver's output, read at the right baud rate"
    )


def missing_ephemerides(tally: Tally) -> str | None:
    if tally.ephemerides:
        return None
    if tally.format.startswith("RINEX"):
        return f"has observations but no ephemerides. Add {_ADD_NAVIGATION}"
    if tally.subframes:
        return (
            f"its {tally.subframes} subframes hold no whole ephemeris, so there is no position. "
            f"Record for at least a minute under open sky, or add {_ADD_NAVIGATION}"
        )
    if tally.format.startswith("RTCM"):
        return (
            "has no ephemerides, so there is no position. Enable RTCM 1019, 1020, 1042 and 1046, "
            f"or add {_ADD_NAVIGATION}"
        )
    return (
        "has measurements but no navigation subframes, so there is no position. "
        f"Enable UBX-RXM-SFRBX (RXM-SFRB on u-blox 7 and older), or add {_ADD_NAVIGATION}"
    )
