"""Any mix of navigation data and precise products, sorted by kind."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from drivers.files.inputs import ANTEX, CLOCK_RINEX, SP3, Input, other_format
from drivers.files.unpack import peek
from drivers.precise.antex import read_antennas
from drivers.precise.clock import read_clocks
from drivers.precise.sp3 import read_sp3
from monitor.gnss.ephemeris import Ephemeris
from monitor.gnss.errors import InputError
from monitor.gnss.messages import IonosphereModel
from monitor.gnss.precise import Antenna, Product


@dataclass
class Holdings:
    ephemerides: list[Ephemeris] = field(default_factory=list)
    ionospheres: list[IonosphereModel] = field(default_factory=list)
    products: list[Product] = field(default_factory=list)
    antennas: list[Antenna] = field(default_factory=list)


def read_holdings(sources: Iterable[Input], from_s: float, until_s: float) -> Holdings:
    """Of the ephemerides, only those with a reference time in this span are kept."""
    held = Holdings()
    for source in sources:
        if _read_precise(source, held):
            continue
        for message in source.messages():
            if isinstance(message, IonosphereModel):
                held.ionospheres.append(message)
            elif isinstance(message, Ephemeris):
                if from_s <= message.toe_s <= until_s:
                    held.ephemerides.append(message)
            elif "observation" in source.tally.format:
                break
    return held


def _read_precise(source: Input, held: Holdings) -> bool:
    try:
        head, chunks = peek(source.content())
        kind = source.tally.file_format = other_format(head)
        if kind == ANTEX:
            held.antennas += read_antennas(chunks, source.tally)
        elif kind in (SP3, CLOCK_RINEX):
            held.products.append((read_sp3 if kind == SP3 else read_clocks)(chunks, source.tally))
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    return kind is not None
