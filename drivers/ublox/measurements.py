"""RXM-RAWX and the older RXM-RAW."""

import struct

import numpy as np

from drivers.ublox import protocol
from drivers.ublox.protocol import MalformedMessageError
from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.gpstime import LAST_WEEK, WEEK_S
from monitor.gnss.messages import Epoch
from monitor.gnss.signals import column_of

_RAW_MEASUREMENT = np.dtype(
    [
        ("cpMes", "<f8"), ("prMes", "<f8"), ("doMes", "<f4"), ("sv", "u1"), ("mesQI", "i1"),
        ("cno", "i1"), ("lli", "u1"),
    ]
)  # fmt: skip
_CODE_LOCKED, _CARRIER_LOCKED = 4, 5


def _column_table() -> Ints:
    table = np.full((256, 256), -1, np.intp)
    for system, names in protocol.SIGNAL_IDS.items():
        for sig_id, name in names.items():
            table[protocol.GNSS_IDS[system], sig_id] = column_of(system, name)
    return table


_COLUMNS = _column_table()


def decode_rawx(payload: bytes) -> Epoch | None:
    """None while the receiver has no time or no satellite."""
    if len(payload) < 16 or len(payload) != 16 + 32 * payload[11]:
        raise MalformedMessageError
    rcv_tow_s, week, leap_s, _, rec_stat, _ = struct.unpack_from(protocol.RAWX_HEADER, payload)
    rows = np.frombuffer(payload, protocol.RAWX_MEASUREMENT, offset=16)
    with np.errstate(invalid="ignore"):  # Widening a signalling NaN.
        values = np.array([rows[n] for n in ("prMes", "cpMes", "doMes", "cno", "locktime")], float)
    values[0, rows["trkStat"] & protocol.PR_VALID == 0] = np.nan
    values[1, rows["trkStat"] & protocol.CP_VALID == 0] = np.nan
    values[4] = np.where(values[4] < protocol.LONGEST_LOCKTIME_MS, values[4] / 1000, np.inf)
    satellite = protocol.SATELLITES[rows["gnssId"], rows["svId"]]
    column = _COLUMNS[rows["gnssId"], rows["sigId"]]
    vouched_leap_s = leap_s if rec_stat & protocol.LEAP_SEC_VALID else None
    return _epoch(week, rcv_tow_s, satellite, column, values, vouched_leap_s)


def decode_raw(payload: bytes) -> Epoch | None:
    if len(payload) < 8 or len(payload) != 8 + 24 * payload[6]:
        raise MalformedMessageError
    i_tow_ms, week = struct.unpack_from("<ih", payload)
    rows = np.frombuffer(payload, _RAW_MEASUREMENT, offset=8)
    with np.errstate(invalid="ignore"):
        values = np.array([rows[n] for n in ("prMes", "cpMes", "doMes", "cno", "lli")], float)
    values[0, rows["mesQI"] < _CODE_LOCKED] = np.nan
    values[1, rows["mesQI"] < _CARRIER_LOCKED] = np.nan
    values[4] = np.where(rows["lli"] & 1, 0.0, np.inf)
    satellite = protocol.LEGACY_SATELLITES[rows["sv"]]
    return _epoch(week, i_tow_ms / 1000, satellite, np.zeros_like(satellite), values, None)


def _epoch(
    week: int, tow_s: float, satellite: Ints, column: Ints, values: Floats, leap_s: int | None
) -> Epoch | None:
    if not (0 <= week <= LAST_WEEK and -1 <= tow_s <= WEEK_S + 1):
        raise MalformedMessageError
    known = (satellite > 0) & (column >= 0)
    if week == 0 or not known.any():
        return None
    time_s = week * WEEK_S + tow_s
    return Epoch.from_signals(time_s, satellite[known], column[known], values[:, known], leap_s)
