"""The ranges as a linear model about one place."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.gnss import atmosphere
from monitor.gnss.arrays import Floats, Ints, Mask, group_medians
from monitor.gnss.geometry import Sky, look
from monitor.gnss.messages import IonosphereModel
from monitor.gnss.satellites import System
from monitor.position import ionosphere, noise
from monitor.position.ranges import Ranges, Standing

# QZSS keeps GPS time, and is often one satellite, which a clock of its own would waste.
CLOCK_OF_SYSTEM = np.array([0, 1, 2, 3, 0, 0, 0])
CLOCKS = 4
CLOCK_SYSTEMS = (System.GPS, System.GLONASS, System.GALILEO, System.BEIDOU)
_CLOCK_COLUMNS = np.eye(CLOCKS)
# The model's error is much the same for every satellite, so it does not average away.
_IONOSPHERE_BIAS_SHARE = 0.25


@dataclass(frozen=True, slots=True)
class LinearModel:
    """misfit = design @ (east, north, up, clocks) + error, for the candidate satellites."""

    satellite: Ints
    clock: Ints
    design: Floats
    misfit_m: Floats
    variance_m2: Floats
    """Realistic: for thresholds."""
    bias_m: Floats
    """The largest error that a sound range may have beyond its noise and the nominal bias."""

    @classmethod
    def of(
        cls, satellite: Ints, clock: Ints, direction: Floats, misfit_m: Floats,
        variance_m2: Floats, bias_m: Floats,
    ) -> "LinearModel":  # fmt: skip
        design = np.concatenate([-direction, _CLOCK_COLUMNS[clock]], axis=1)
        return cls(satellite, clock, design, misfit_m, variance_m2, bias_m)


@dataclass(frozen=True, slots=True)
class Linearisation:
    origin_m: Floats
    sky: Sky
    standing: Ints
    candidate: Mask
    model: LinearModel
    raw_misfit_m: Floats
    """Of each candidate's code as measured, on the same clocks as the model."""


def linearise(
    ranges: Ranges,
    origin_m: Floats,
    broadcast: IonosphereModel,
    mask_deg: float,
    noise_scale: float,
) -> Linearisation:
    sky = look(origin_m, ranges.states)
    standing = ranges.standing.copy()
    low = sky.elevation_rad < math.radians(mask_deg)
    standing[low & (standing <= Standing.weak_signal.value)] = Standing.below_mask.value
    candidate = standing == Standing.used.value

    mapping = atmosphere.troposphere_mapping(sky.direction[:, 2])
    troposphere_m = atmosphere.zenith_troposphere_m(ranges.time_s, sky.place) * mapping
    modelled_m = atmosphere.ionosphere_m(
        broadcast, ranges.time_s, sky.place, sky.elevation_rad, sky.azimuth_rad
    )
    sigma_m = noise.ionosphere_sigma_m(
        modelled_m,
        atmosphere.obliquity(sky.elevation_rad),
        is_broadcast=broadcast is not atmosphere.DEFAULT_IONOSPHERE,
    )
    local_m2 = (ranges.thermal_variance_m2 + noise.multipath_variance_m2(mapping)) * noise_scale**2
    corrected = ionosphere.correct(
        ranges, candidate, modelled_m, sigma_m, local_m2 + ranges.delay_variance_m2
    )
    variance_m2 = (
        corrected.variance_m2
        + ranges.satellite_variance_m2
        + noise.troposphere_variance_m2(mapping)
        + noise.STRAY_SIGNAL_SIGMA_M**2 * ranges.signals.stray
    )

    (rows,) = candidate.nonzero()
    clock = CLOCK_OF_SYSTEM[ranges.system[rows]]
    misfit_m = (corrected.code_m - sky.range_m - troposphere_m)[rows]
    # Taking out the bulk of the clocks keeps the numbers small.
    misfit_m -= group_medians(misfit_m, clock, CLOCKS)[clock]
    model = LinearModel.of(
        ranges.satellite[rows],
        clock,
        sky.direction[rows],
        misfit_m,
        variance_m2[rows],
        _IONOSPHERE_BIAS_SHARE * corrected.model_error_m[rows],
    )
    return Linearisation(origin_m, sky, standing, candidate, model, misfit_m)
