"""The truth file: CSV with a row an epoch. A stored format: add columns at the end only."""

import math

from drivers.simulator.measurements import Truth
from monitor.gnss.frames import to_geodetic
from monitor.gnss.gpstime import week_and_tow

SCHEMA = 1
HEADER = (
    "gps_week,gps_tow_s,lat_deg,lon_deg,height_m,x_m,y_m,z_m,"
    "east_m_s,north_m_s,up_m_s,faulty,schema\n"
)


def truth_row(truth: Truth) -> str:
    place = to_geodetic(truth.position_m)
    cells = [
        *map(str, week_and_tow(truth.time_s)),
        *(f"{math.degrees(angle_rad):.9f}" for angle_rad in place[:2]),
        *(f"{value:.3f}" for value in (place.height_m, *truth.position_m, *truth.velocity_m_s)),
        " ".join(truth.faulty),
        str(SCHEMA),
    ]
    return ",".join(cells) + "\n"
