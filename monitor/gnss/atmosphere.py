"""Delay in the ionosphere and the troposphere."""

import math
from functools import lru_cache

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.frames import Geodetic
from monitor.gnss.gpstime import BEIDOU_LAG_S, DAY_S, day_of_year
from monitor.gnss.messages import IonosphereModel
from monitor.gnss.satellites import System
from monitor.gnss.signals import B1I_HZ, L1_HZ, LIGHT_M_S

# A middling sun, for the minutes before a satellite sends today's coefficients.
DEFAULT_IONOSPHERE = IonosphereModel(
    System.GPS, (1.4e-8, 0.75e-8, -6e-8, -6e-8), (106e3, 33e3, -197e3, -66e3)
)
_NIGHT_DELAY_S, _PEAK_LOCAL_TIME_S, _SHORTEST_PERIOD_S = 5e-9, 50_400, 72_000

# The climate table of RTCA DO-229: pressure in hPa, temperature in K, vapour pressure in hPa,
# temperature lapse in K/m and vapour lapse; the yearly mean, then the seasonal swing.
_CLIMATE_LATITUDES_DEG = (15, 30, 45, 60, 75)
_CLIMATE = (
    ((1013.25, 1017.25, 1015.75, 1011.75, 1013.0), (0, -3.75, -2.25, -1.75, -0.5)),
    ((299.65, 294.15, 283.15, 272.15, 263.65), (0, 7, 11, 15, 14.5)),
    ((26.31, 21.79, 11.66, 6.78, 4.11), (0, 8.85, 7.24, 5.36, 3.39)),
    ((6.3e-3, 6.05e-3, 5.58e-3, 5.39e-3, 4.53e-3), (0, 0.25e-3, 0.32e-3, 0.81e-3, 0.62e-3)),
    ((2.77, 3.15, 2.57, 1.81, 1.55), (0, 0.33, 0.46, 0.74, 0.3)),
)
_DRY_AIR_J_KG_K, _COLUMN_GRAVITY_M_S2, _GRAVITY_M_S2 = 287.054, 9.784, 9.80665


def ionosphere_m(
    model: IonosphereModel,
    time_s: Floats | float,
    lat_rad: Floats,
    lon_rad: Floats,
    elevation_rad: Floats,
    azimuth_rad: Floats,
) -> Floats:
    """Slant delay on L1 by Klobuchar's model, in GPS's or BeiDou's form."""
    elevation_rad = np.maximum(elevation_rad, 0.0)
    if model.system == System.BEIDOU:
        return _beidou_klobuchar_m(model, time_s, lat_rad, lon_rad, elevation_rad, azimuth_rad)
    # The specification works in semicircles.
    reach = 0.0137 / (elevation_rad / math.pi + 0.11) - 0.022
    lat = lat_rad / math.pi + reach * np.cos(azimuth_rad)
    lat = np.minimum(np.maximum(lat, -0.416), 0.416)
    lon = lon_rad / math.pi + reach * np.sin(azimuth_rad) / np.cos(lat * math.pi)
    amplitude_s, period_s = _daily_wave(model, lat + 0.064 * np.cos((lon - 1.617) * math.pi))
    phase2 = (math.tau * ((43_200 * lon + time_s) % DAY_S - _PEAK_LOCAL_TIME_S) / period_s) ** 2
    day_s = amplitude_s * (1 - phase2 * (0.5 - phase2 / 24)) * (phase2 < 1.57**2)
    return LIGHT_M_S * obliquity(elevation_rad) * (_NIGHT_DELAY_S + day_s)


def obliquity(elevation_rad: Floats) -> Floats:
    """Slant over vertical delay in the ionosphere."""
    lowness = 0.53 - elevation_rad / math.pi
    return 1 + 16 * lowness * lowness * lowness


def troposphere_mapping(sin_elevation: Floats) -> Floats:
    """Slant over vertical delay in the troposphere; good above 4 degrees."""
    return 1.001 / np.sqrt(0.002001 + sin_elevation * sin_elevation)


def zenith_troposphere_m(time_s: float, place: Geodetic) -> float:
    return _zenith_m(int(day_of_year(time_s)), place)


@lru_cache(maxsize=256)
def _zenith_m(day: int, place: Geodetic) -> float:
    dry_m, wet_m, kelvin, lapse_k_m, vapour_lapse = _sea_level(
        round(math.degrees(place.lat_rad), 1), day
    )
    cooling = max(1 - lapse_k_m * max(place.height_m, -500.0) / kelvin, 0.0)
    exponent = _GRAVITY_M_S2 / (_DRY_AIR_J_KG_K * lapse_k_m)
    wet_exponent = (vapour_lapse + 1) * exponent - 1
    return dry_m * math.pow(cooling, exponent) + wet_m * math.pow(cooling, wet_exponent)


@lru_cache(maxsize=16)
def _sea_level(lat_deg: float, day: int) -> tuple[float, float, float, float, float]:
    winter = math.cos(math.tau * (day - (28 if lat_deg >= 0 else 211)) / 365.25)
    pressure_hpa, kelvin, vapour_hpa, lapse_k_m, vapour_lapse = (
        float(np.interp(abs(lat_deg), _CLIMATE_LATITUDES_DEG, np.subtract(mean, swing)))
        for mean, swing in ((mean, np.multiply(swing, winter)) for mean, swing in _CLIMATE)
    )
    dry_m = 77.604e-6 * _DRY_AIR_J_KG_K * pressure_hpa / _COLUMN_GRAVITY_M_S2
    wet_column = _COLUMN_GRAVITY_M_S2 * (vapour_lapse + 1) - lapse_k_m * _DRY_AIR_J_KG_K
    wet_m = 0.382 * _DRY_AIR_J_KG_K / wet_column * vapour_hpa / kelvin
    return dry_m, wet_m, kelvin, lapse_k_m, vapour_lapse


def _daily_wave(model: IonosphereModel, lat_semicircles: Floats) -> tuple[Floats, Floats]:
    x = lat_semicircles
    amplitude_s, period_s = (
        a + x * (b + x * (c + x * d)) for a, b, c, d in (model.alpha, model.beta)
    )
    return np.maximum(amplitude_s, 0.0), np.maximum(period_s, _SHORTEST_PERIOD_S)


def _beidou_klobuchar_m(
    model: IonosphereModel,
    time_s: Floats | float,
    lat_rad: Floats,
    lon_rad: Floats,
    elevation_rad: Floats,
    azimuth_rad: Floats,
) -> Floats:
    sin_zenith = 6378 / (6378 + 375) * np.cos(elevation_rad)
    reach = math.pi / 2 - elevation_rad - np.arcsin(sin_zenith)
    northward = np.cos(lat_rad) * np.sin(reach) * np.cos(azimuth_rad)
    lat = np.arcsin(np.clip(np.sin(lat_rad) * np.cos(reach) + northward, -1, 1))
    eastward = np.sin(reach) * np.sin(azimuth_rad) / np.cos(lat)
    lon = lon_rad + np.arcsin(np.clip(eastward, -1, 1))
    amplitude_s, period_s = _daily_wave(model, np.abs(lat) / math.pi)
    local_s = (time_s - BEIDOU_LAG_S + lon * 43_200 / math.pi) % DAY_S
    phase = math.tau * (local_s - _PEAK_LOCAL_TIME_S) / np.minimum(period_s, 172_800)
    vertical_s = _NIGHT_DELAY_S + amplitude_s * np.cos(phase) * (np.abs(phase) < math.pi / 2)
    slant_m: Floats = LIGHT_M_S * vertical_s / np.sqrt(1 - sin_zenith**2)
    return slant_m * (B1I_HZ / L1_HZ) ** 2
