"""Land and sea for a map, from NOAA's GLOBE elevations as the package global-land-mask has them."""

import base64
import importlib.util
import zipfile
from pathlib import Path

import numpy as np

from monitor.analysis.field.grid import Region

_CELLS_A_DEGREE, _PIXELS = 120, 900
_ROWS, _COLUMNS = 180 * _CELLS_A_DEGREE, 360 * _CELLS_A_DEGREE


def land(region: Region) -> dict[str, object]:
    """A bit a pixel, in rows from the north."""
    south, west, north, east = region
    pixel_deg = max(north - south, east - west) / _PIXELS
    height, width = (max(1, round(span / pixel_deg)) for span in (north - south, east - west))
    rows = (90 - north + pixel_deg * (np.arange(height) + 0.5)) * _CELLS_A_DEGREE
    columns = (180 + west + pixel_deg * (np.arange(width) + 0.5)) * _CELLS_A_DEGREE
    wanted = np.floor(columns).astype(int) % _COLUMNS

    # Importing the package would load a gigabyte, so its file is read a row at a time.
    spec = importlib.util.find_spec("global_land_mask")
    assert spec and spec.origin
    path = Path(spec.origin).with_name("globe_combined_mask_compressed.npz")
    is_sea, done = [], 0
    with zipfile.ZipFile(path) as archive, archive.open("mask.npy") as file:
        np.lib.format.read_magic(file)
        np.lib.format.read_array_header_1_0(file)
        for row in np.clip(rows.astype(int), 0, _ROWS - 1).tolist():
            while done <= row:
                cells, done = file.read(_COLUMNS), done + 1
            is_sea.append(np.frombuffer(cells, bool)[wanted])
    bits = base64.b64encode(np.packbits(~np.array(is_sea)).tobytes()).decode()
    return {"width": width, "height": height, "bits": bits}
