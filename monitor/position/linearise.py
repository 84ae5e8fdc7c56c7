"""Make the linear model of an epoch's ranges about one place."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.gnss import atmosphere
from monitor.gnss.arrays import Floats, Ints, Mask, group_medians
from monitor.gnss.geometry import Sky, look
from monitor.gnss.messages import IonosphereModel
from monitor.position import ionosphere, noise
from monitor.position.model import CLOCK_OF_SYSTEM, CLOCKS, LinearModel
from monitor.position.ranges import Ranges, Standing
from monitor.position.site import Site
from monitor.report import Environment
from monitor.settings import Settings

# These errors have one sign across the sky, so they do not average away: a share counts as bias.
_IONOSPHERE_BIAS_SHARE, _REFLECTION_BIAS_SHARE = 0.25, 0.2


@dataclass(frozen=True, slots=True)
class Linearisation:
    origin_m: Floats
    sky: Sky
    standing: Ints
    candidate: Mask
    model: LinearModel
    raw_misfit_m: Floats
    """Of each candidate's unsmoothed code, on the same clocks as the model."""
    path_m: Floats
    """Of every satellite: the range and the troposphere."""
    code_noise_m2: Floats
    """Of every satellite's unsmoothed first signal, as the site leads one to expect."""
    doubt: Floats
    """Of each candidate: how likely it is a reflection."""
    environment: Environment
    ionosphere_m: tuple[Floats, Floats]
    """Of every satellite: the model's delay on L1, and its usual error."""


def linearise(
    ranges: Ranges, origin_m: Floats, broadcast: IonosphereModel, site: Site, settings: Settings
) -> Linearisation:
    sky, integrity = look(origin_m, ranges.states), settings.integrity
    standing = ranges.standing.copy()
    high = sky.elevation_rad >= math.radians(settings.position.elevation_mask_deg)
    heard = standing <= Standing.weak_signal.value
    standing[heard & ~high] = Standing.below_mask.value
    candidate = standing == Standing.used.value

    sine = sky.direction[:, 2]
    mapping = atmosphere.troposphere_mapping(sine)
    path_m = sky.range_m + atmosphere.zenith_troposphere_m(ranges.time_s, sky.place) * mapping
    modelled_m = atmosphere.ionosphere_m(
        broadcast, ranges.time_s, sky.place, sky.elevation_rad, sky.azimuth_rad
    )
    is_broadcast = broadcast is not atmosphere.DEFAULT_IONOSPHERE
    sigma_m = noise.ionosphere_sigma_m(
        modelled_m, atmosphere.obliquity(sky.elevation_rad), is_broadcast
    )

    local_m2 = (
        ranges.thermal_variance_m2 + noise.multipath_variance_m2(mapping)
    ) * integrity.noise_scale**2
    doubt = site.doubt(ranges.time_s, ranges.cn0_dbhz, sine, heard & high)
    detour_m2, walls_m2 = site.reflection_variance_m2(doubt)
    reflection_m2 = detour_m2 + walls_m2
    site_m2 = reflection_m2 + site.extra_variance_m2
    # Smoothing gets no credit for noise beyond the model's: that kind is slow, or is divergence.
    excess_m2 = np.maximum(ranges.smoothed.noise_m2 - local_m2, 0.0) * integrity.adapt_noise
    smoothed_m2 = local_m2 * ranges.smoothed.reduction + excess_m2
    corrected = ionosphere.correct(
        ranges,
        candidate,
        modelled_m,
        sigma_m,
        smoothed_m2 + site_m2 + ranges.delay_variance_m2,
        site.divergence.disturbance,
    )
    variance_m2 = (
        corrected.variance_m2
        - detour_m2
        + ranges.satellite_variance_m2
        + noise.troposphere_variance_m2(mapping)
        + noise.STRAY_SIGNAL_SIGMA_M**2 * ranges.signals.stray
    )
    # The detours' variance follows the peaks of what is seen, so it is a bound already.
    variance_m2, bound_m2 = (
        detour_m2 + variance_m2,
        detour_m2 + integrity.overbound**2 * variance_m2,
    )
    if integrity.broadcast_accuracy:
        bound_m2 += np.maximum(
            ranges.claimed_m**2 - integrity.overbound**2 * ranges.satellite_variance_m2, 0.0
        )
    bias_m = (
        integrity.nominal_bias_m
        + _IONOSPHERE_BIAS_SHARE * corrected.model_error_m
        + _REFLECTION_BIAS_SHARE * np.sqrt(reflection_m2)
    )

    (rows,) = candidate.nonzero()
    clock, correction_m = (
        CLOCK_OF_SYSTEM[ranges.system[rows]],
        ranges.smoothed.correction_m[0, rows],
    )
    misfit_m = (ranges.code_m[0] - corrected.delay_m - path_m)[rows] - correction_m
    # Taking out the bulk of the clocks keeps the numbers small.
    misfit_m -= group_medians(misfit_m, clock, CLOCKS)[clock]
    model = LinearModel.of(
        ranges.satellite[rows],
        clock,
        sky.direction[rows],
        misfit_m,
        variance_m2[rows],
        bound_m2[rows],
        bias_m[rows],
    )
    code_noise_m2 = local_m2[0] + site_m2
    factors = site.obstruction, math.sqrt(site.extra_variance_m2), corrected.disturbance
    environment = Environment(*(round(factor, 2) for factor in factors))
    return Linearisation(
        origin_m,
        sky,
        standing,
        candidate,
        model,
        misfit_m + correction_m,
        path_m,
        code_noise_m2,
        doubt[rows],
        environment,
        (modelled_m, sigma_m),
    )
