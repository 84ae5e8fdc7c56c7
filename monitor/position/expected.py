"""The model that the monitor would have for a sound receiver under an open sky."""

from dataclasses import replace

import numpy as np

from monitor.gnss.arrays import Floats, Ints
from monitor.gnss.messages import IonosphereModel
from monitor.gnss.satellites import PER_SYSTEM
from monitor.gnss.signals import L1_HZ, signal_table
from monitor.position import noise
from monitor.position.linearise import linearise
from monitor.position.model import LinearModel
from monitor.position.ranges import Ranges
from monitor.position.selection import Selection
from monitor.position.site import Site
from monitor.position.smoothing import Smoothed
from monitor.settings import Settings

_SCALE = signal_table(lambda signal: (L1_HZ / signal.frequency_hz) ** 2)
_DELAY_VARIANCE_M2 = signal_table(lambda signal: signal.delay_sigma_m**2)


def expected_ranges(time_s: float, satellite: Ints, states: Floats, claimed_m: Floats) -> Ranges:
    """On one frequency and unsmoothed, which is what every receiver has from its first epoch."""
    system, count = satellite // PER_SYSTEM, len(satellite)
    first, no = np.zeros(count, np.intp), np.zeros(count, bool)
    zeros, unknown = np.zeros((2, count)), np.full(count, np.nan)
    return Ranges(
        time_s=time_s,
        satellite=satellite,
        system=system,
        standing=first,
        signals=Selection(first, first, no, no),
        states=states,
        state_jump=None,
        code_m=zeros,
        carrier_m=zeros,
        smoothed=Smoothed(zeros, zeros + 1, zeros, zeros, zeros > 0, no),
        range_rate_m_s=unknown,
        cn0_dbhz=unknown,
        ionosphere_scale=zeros + _SCALE[system, 0],
        thermal_variance_m2=zeros + noise.thermal_variance_m2(system, unknown),
        delay_variance_m2=zeros + _DELAY_VARIANCE_M2[system, 0],
        satellite_variance_m2=noise.satellite_variance_m2(system, claimed_m),
        claimed_m=claimed_m,
    )


def expected_model(
    ranges: Ranges, place_m: Floats, ionosphere: IonosphereModel, settings: Settings
) -> LinearModel:
    model = linearise(ranges, place_m, ionosphere, Site(settings.integrity), settings).model
    return replace(model, misfit_m=np.zeros_like(model.misfit_m))
