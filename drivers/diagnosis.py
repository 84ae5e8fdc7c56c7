"""Why an input gives the monitor nothing to work on, and what to do about it."""

from drivers.tally import Tally

_RAW_MODELS = "u-blox M8T, M8P, F9P, F9T, F9R and X20 have it; most other models do not"


def missing_measurements(tally: Tally) -> str | None:
    if tally.epochs:
        return None
    if not tally.bytes_read:
        return "holds no data. Check that the receiver was sending"
    if tally.empty_epochs:
        return "the receiver has no time or no satellites yet. Give it a view of the sky"
    if tally.packets:
        model = f" from this {tally.receiver_model}" if tally.receiver_model else ""
        return (
            f"has {' and '.join(sorted(tally.packets))} messages but no raw measurements{model}. "
            f"Enable UBX-RXM-RAWX and UBX-RXM-SFRBX ({_RAW_MODELS})"
        )
    return (
        f"no sound UBX frame in {tally.bytes_read} bytes. "
        "Give the binary output of a u-blox, read at the right baud rate"
    )


def missing_ephemerides(tally: Tally) -> str | None:
    if tally.ephemerides:
        return None
    if tally.subframes:
        return (
            f"its {tally.subframes} subframes hold no whole ephemeris, so there is no position. "
            "Record for at least a minute under open sky"
        )
    return (
        "has measurements but no navigation subframes, so there is no position. "
        "Enable UBX-RXM-SFRBX (RXM-SFRB on u-blox 7 and older)"
    )
