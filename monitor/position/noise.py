"""How large each part of a sound range's error is. Tables are in the order of `System`."""

import math

import numpy as np

from monitor.gnss.arrays import Floats, Ints

# Orbit and clock error along the line of sight, when the satellite claims its usual accuracy.
_SATELLITE_SIGMA_M = np.array([0.8, 2.0, 0.25, 1.0, 1.0, np.nan, np.nan])
_USUAL_CLAIM_M = np.array([2.8, 5.0, 3.6, 2.8, 2.8, np.nan, np.nan])
# GLONASS's slower code is noisier, and its channels are delayed unequally in the receiver.
_CODE_NOISE_FACTOR = np.array([1.0, 2.0, 0.8, 1.0, 1.0, np.nan, np.nan])

_THERMAL_SIGMA_AT_45_DBHZ_M = 0.4
_CN0_WHEN_UNREPORTED_DBHZ = 42.0
_MULTIPATH_SIGMA_M, _LOW_MULTIPATH_SIGMA_M = 0.3, 0.15
_ZENITH_TROPOSPHERE_SIGMA_M = 0.06

USUAL_MULTIPATH_M2 = 0.25
"""For when the elevation is not known yet."""
STRAY_SIGNAL_SIGMA_M = 4.0
"""The receiver's unknown delay between a stray signal and its system's main one."""


def satellite_variance_m2(system: Ints, claimed_m: Floats) -> Floats:
    usual_m = _USUAL_CLAIM_M[system]
    # What a satellite claims beyond the usual is taken at its word.
    return np.asarray(_SATELLITE_SIGMA_M[system] ** 2 + np.maximum(claimed_m**2 - usual_m**2, 0.0))


def thermal_variance_m2(system: Ints, cn0_dbhz: Floats) -> Floats:
    cn0_dbhz = np.where(np.isnan(cn0_dbhz), _CN0_WHEN_UNREPORTED_DBHZ, cn0_dbhz)
    sigma_m = _THERMAL_SIGMA_AT_45_DBHZ_M * _CODE_NOISE_FACTOR[system]
    return np.asarray(sigma_m**2 * np.exp((45 - cn0_dbhz) * (math.log(10) / 10)))


def multipath_variance_m2(mapping: Floats) -> Floats:
    """`mapping` is about 1 / sin(elevation)."""
    return _MULTIPATH_SIGMA_M**2 + (_LOW_MULTIPATH_SIGMA_M * mapping) ** 2


def troposphere_variance_m2(mapping: Floats) -> Floats:
    return (_ZENITH_TROPOSPHERE_SIGMA_M * mapping) ** 2


def ionosphere_sigma_m(modelled_m: Floats, obliquity: Floats, is_broadcast: bool) -> Floats:
    """What the model leaves of the delay on L1."""
    if is_broadcast:
        return np.maximum(0.25 * modelled_m, 0.5 * obliquity)
    return np.maximum(0.5 * modelled_m, 1.2 * obliquity)
