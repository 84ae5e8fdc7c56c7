"""The model that the monitor would have for a sound receiver under an open sky."""

from collections.abc import Iterator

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

_PLACES_AT_ONCE = 256
_SCALE = signal_table(lambda signal: (L1_HZ / signal.frequency_hz) ** 2)
_DELAY_VARIANCE_M2 = signal_table(lambda signal: signal.delay_sigma_m**2)


def expected_models(
    time_s: float, satellite: Ints, states: Floats, claimed_m: Floats, places_m: Floats,
    ionosphere: IonosphereModel, settings: Settings,
) -> Iterator[LinearModel]:  # fmt: skip
    """For each place, with no misfit."""
    for start in range(0, len(places_m), _PLACES_AT_ONCE):
        some_m = places_m[start : start + _PLACES_AT_ONCE]
        block = np.tile(satellite, (len(some_m), 1))
        ranges = _ranges(time_s, block, states, claimed_m, ionosphere)
        about = linearise(
            ranges, some_m, Site(), np.array([Site().lessons()] * len(block)), settings
        )
        about.model.misfit_m[:] = 0.0
        yield from map(about.model_of, range(len(block)))


def _ranges(
    time_s: float, satellite: Ints, states: Floats, claimed_m: Floats, ionosphere: IonosphereModel
) -> Ranges:
    """On one frequency and unsmoothed, which is what every receiver has from its first epoch."""
    system, first, no = satellite // PER_SYSTEM, 0 * satellite, satellite < 0
    zeros, unknown = np.zeros((2, *satellite.shape)), np.full(satellite.shape, np.nan)
    return Ranges(
        ionosphere=ionosphere,
        time_s=np.full((len(satellite), 1), time_s),
        satellite=satellite,
        system=system,
        standing=first,
        signals=Selection(first, first, no, no),
        states=states,
        state_jump=0 * states,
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
