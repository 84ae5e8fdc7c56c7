"""Which of a file's observation types fill which of an epoch's columns."""

from typing import NamedTuple

from drivers.rinex.header import Header
from monitor.gnss.satellites import SYSTEM_LETTERS, System
from monitor.gnss.signals import SIGNALS

# RINEX 2 names a code by band alone. Each takes the band's one carrier, Doppler and strength.
_RINEX2_CODES = {
    System.GPS: {"C1": "1C", "P1": "1W", "P2": "2W", "C2": "2X", "C5": "5X"},
    System.GLONASS: {"C1": "1C", "P1": "1P", "C2": "2C", "P2": "2P"},
    System.GALILEO: {"C1": "1X", "C5": "5X", "C7": "7X", "C6": "6X"},
    System.BEIDOU: {"C1": "2I", "C2": "2I", "C7": "7I", "C6": "6I"},
    System.QZSS: {"C1": "1C", "C2": "2X", "C5": "5X"},
    System.SBAS: {"C1": "1C", "C5": "5X"},
    System.NAVIC: {"C5": "5A"},
}


class Source(NamedTuple):
    column: int
    fields: list[int]
    """The pseudorange's, the carrier's, the Doppler's and the strength's; -1 for none."""


def types_of(header: Header, system: System) -> list[str]:
    return header.types.get("" if header.version < 3 else SYSTEM_LETTERS[system], [])


def sources(header: Header, system: System) -> list[Source]:
    """Least preferred first, so that a better one can be written over it."""
    types = types_of(header, system)
    by_code = {
        _code(header, system, name): [
            types.index(other) if other in types else -1
            for other in (name, *(kind + name[1:] for kind in "LDS"))
        ]
        for name in types
        if name[0] in "CP"
    }
    return [
        Source(column, by_code[code])
        for column, signal in enumerate(SIGNALS[system])
        for code in reversed(signal.rinex_codes.split())
        if code in by_code
    ]


def _code(header: Header, system: System, name: str) -> str | None:
    if len(name) == 2:
        return _RINEX2_CODES[system].get(name)
    # Version 3.02 put BeiDou's B1I in band 1, which B1C has now.
    if system == System.BEIDOU and name[1:2] == "1" and (name[2] in "IQ" or header.version < 3.03):
        return "2" + name[2]
    return name[1:]
