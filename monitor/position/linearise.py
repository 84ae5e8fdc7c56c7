"""Make the linear model of each epoch's ranges about a place."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.gnss import atmosphere
from monitor.gnss.arrays import Floats, Ints, Mask, group_medians
from monitor.gnss.geometry import Sky, look
from monitor.position import ionosphere, noise
from monitor.position.model import CLOCK_OF_SYSTEM, CLOCKS, LinearModel
from monitor.position.ranges import Ranges, Standing
from monitor.position.site import Site, doubts, reflection_variance_m2
from monitor.settings import Settings

# These errors have one sign across the sky, so they do not average away: a share counts as bias.
_IONOSPHERE_BIAS_SHARE, _REFLECTION_BIAS_SHARE = 0.25, 0.2


@dataclass(frozen=True, slots=True)
class Linearisation:
    """Of a block."""

    origin_m: Floats
    sky: Sky
    standing: Ints
    candidate: Mask
    model: LinearModel
    raw_misfit_m: Floats
    """Of the unsmoothed code, on the same clocks as the model."""
    path_m: Floats
    """The range and the troposphere."""
    code_noise_m2: Floats
    """Of the unsmoothed first signal, as the site leads one to expect."""
    doubt: Floats
    """How likely the signal is a reflection."""
    canyon: Floats
    environment: Floats
    """The record's three figures."""
    ionosphere_m: tuple[Floats, Floats]
    """The model's delay on L1, and its usual error."""

    def model_of(self, row: int) -> LinearModel:
        return self.model.of_epoch(row, self.candidate[row])


def linearise(
    ranges: Ranges, origin_m: Floats, site: Site, lessons: Floats, settings: Settings
) -> Linearisation:
    """`site` is as it was before the block; each epoch has its own origin and `Site.lessons`."""
    sky, integrity = look(origin_m, ranges.states), settings.integrity
    standing = ranges.standing.copy()
    high = sky.elevation_rad >= math.radians(settings.position.elevation_mask_deg)
    heard = standing <= Standing.weak_signal.value
    standing[heard & ~high] = Standing.below_mask.value
    candidate, clock = standing == Standing.used.value, CLOCK_OF_SYSTEM[ranges.system]

    sine = sky.direction[..., 2]
    mapping = atmosphere.troposphere_mapping(sine)
    zenith_m = map(atmosphere.zenith_troposphere_m, ranges.time_s[:, 0].tolist(), sky.places)
    path_m = sky.range_m + np.array([*zenith_m])[:, None] * mapping
    modelled_m = atmosphere.ionosphere_m(
        ranges.ionosphere,
        ranges.time_s,
        sky.lat_rad,
        sky.lon_rad,
        sky.elevation_rad,
        sky.azimuth_rad,
    )
    is_broadcast = ranges.ionosphere != atmosphere.DEFAULT_IONOSPHERE
    sigma_m = noise.ionosphere_sigma_m(
        modelled_m, atmosphere.obliquity(sky.elevation_rad), is_broadcast
    )

    local_m2 = (
        ranges.thermal_variance_m2 + noise.multipath_variance_m2(mapping)
    ) * integrity.noise_scale**2
    doubt, share = doubts(ranges.cn0_dbhz, sine, heard & high)
    canyon = site.canyons(ranges.time_s, share * integrity.adapt_noise)
    obstruction = np.maximum(canyon, integrity.least_obstruction)
    whole_detour_m2, extra_m2, least_disturbance = lessons.T[:, :, None]
    detour_m2, walls_m2 = reflection_variance_m2(doubt, obstruction, whole_detour_m2)
    reflection_m2 = detour_m2 + walls_m2
    site_m2 = reflection_m2 + extra_m2
    # Smoothing gets no credit for noise beyond the model's: that kind is slow, or is divergence.
    excess_m2 = np.maximum(ranges.smoothed.noise_m2 - local_m2, 0.0) * integrity.adapt_noise
    pair_m2 = local_m2 * ranges.smoothed.reduction + excess_m2 + site_m2 + ranges.delay_variance_m2
    corrected = ionosphere.correct(
        ranges, clock, candidate, modelled_m, sigma_m, pair_m2, least_disturbance
    )
    direct_m2 = (
        corrected.variance_m2
        - detour_m2
        + ranges.satellite_variance_m2
        + noise.troposphere_variance_m2(mapping)
        + noise.STRAY_SIGNAL_SIGMA_M**2 * ranges.signals.stray
    )
    # The detours' variance follows the peaks of what is seen, so it is a bound already.
    bound_m2 = detour_m2 + integrity.overbound**2 * direct_m2
    if integrity.broadcast_accuracy:
        bound_m2 += np.maximum(
            ranges.claimed_m**2 - integrity.overbound**2 * ranges.satellite_variance_m2, 0.0
        )
    bias_m = (
        integrity.nominal_bias_m
        + _IONOSPHERE_BIAS_SHARE * corrected.model_error_m
        + _REFLECTION_BIAS_SHARE * np.sqrt(reflection_m2)
    )

    correction_m = ranges.smoothed.correction_m[0]
    misfit_m = ranges.code_m[0] - corrected.delay_m - path_m - correction_m
    misfit_m[~candidate] = np.nan
    # Taking out the bulk of the clocks keeps the numbers small.
    misfit_m -= group_medians(misfit_m, clock, CLOCKS)
    model = LinearModel.of(
        ranges.satellite,
        clock,
        sky.direction,
        np.where(candidate, misfit_m, 0.0),
        *np.where(candidate, [detour_m2 + direct_m2, bound_m2, bias_m], 1.0),
    )
    model.design[~candidate] = 0.0
    return Linearisation(
        origin_m,
        sky,
        standing,
        candidate,
        model,
        misfit_m + correction_m,
        path_m,
        local_m2[0] + site_m2,
        doubt,
        canyon,
        np.concatenate([obstruction, np.sqrt(extra_m2), corrected.disturbance], axis=1),
        (modelled_m, sigma_m),
    )
