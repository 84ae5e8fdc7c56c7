"""The observation fields of many lines at once: `float` on each would be most of a replay."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask

NAME_BYTES, FIELD_BYTES = 3, 16
_VALUE_BYTES = 14
_PLACES = np.array([*(10.0**power for power in range(12, 2, -1)), 0, 100, 10, 1, 0, 0])
_POINT = 0b1000
_ALL = (1 << _VALUE_BYTES) - 1


class Fields(NamedTuple):
    """A row a line, a column an observation type."""

    value: Floats
    """NaN where blank, zero or unreadable."""
    slipped: Mask
    unreadable: Mask


def read_fields(lines: list[bytes], count: int) -> Fields:
    """Each line starts with its satellite's name."""
    whole = np.array(lines, f"S{NAME_BYTES + count * FIELD_BYTES}")[:, None].view(np.uint8)
    text = np.ascontiguousarray(whole[:, NAME_BYTES:]).reshape(-1, FIELD_BYTES)
    digits = text - np.uint8(ord("0"))
    is_digit = digits < 10

    def bits(mask: Mask) -> np.ndarray:
        """A bit for each character of the value, the last lowest."""
        return np.asarray(np.packbits(mask.ravel()).view(">u2") >> 2)

    blank, minus = bits(text <= ord(" ")), bits(text == ord("-"))
    body = bits(is_digit) | _POINT
    # F14.3: blanks, perhaps a minus, then digits unbroken but for the point.
    regular = (text[:, 10] == ord(".")) & (body & body + 1 == 0) & (blank | minus | body == _ALL)
    regular &= (minus == 0) | (minus == body + 1)

    value = np.full(len(text), np.nan)
    (rows,) = regular.nonzero()
    magnitude = (digits * is_digit).take(rows, axis=0).astype(float) @ _PLACES / 1000
    value[rows] = np.where(minus[rows], -magnitude, magnitude)
    unreadable = ~regular & (blank != _ALL)
    for row in unreadable.nonzero()[0].tolist():
        value[row] = _any_number(text[row, :_VALUE_BYTES].tobytes())
        unreadable[row] = math.isnan(value[row])
    value[value == 0] = np.nan
    slipped = is_digit[:, _VALUE_BYTES] & (digits[:, _VALUE_BYTES] & 1 == 1)
    return Fields(
        value.reshape(-1, count), slipped.reshape(-1, count), unreadable.reshape(-1, count)
    )


def _any_number(text: bytes) -> float:
    """A field that stops short of its last column has been cut or shifted, and is not believed."""
    try:
        value = float(text) if text[-1] > ord(" ") or b"." in text[10:11] else math.nan
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
