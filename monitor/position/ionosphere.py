"""Correct the ionosphere from its model and from a second frequency, each by what it is worth."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask, counts, group_counts, group_medians, ranked
from monitor.position.model import CLOCKS
from monitor.position.ranges import Ranges

FEWEST_WITNESSES = 3
# What the measurements show of the model's error leaves out the part that all satellites share.
_SEEN_TO_WHOLE = 2.0


class Corrected(NamedTuple):
    delay_m: Floats
    """To subtract from the first signal's smoothed code."""
    variance_m2: Floats
    """Of the code noise, the group delay and what is left of the ionosphere."""
    model_error_m: Floats
    """The sigma of the part that still rests on the model."""
    disturbance: Floats
    """A column: how many times worse than expected the model is; at least 1."""


def correct(
    ranges: Ranges,
    clock: Ints,
    visible: Mask,
    modelled_m: Floats,
    sigma_m: Floats,
    noise_m2: Floats,
    least_disturbance: Floats,
) -> Corrected:
    """`modelled_m` and `sigma_m` are the model's delay on L1; `noise_m2` is the pair's noise."""
    scale = ranges.ionosphere_scale
    first_m, second_m = ranges.code_m - ranges.smoothed.correction_m - scale * modelled_m
    dual = visible & ranges.signals.comparable
    dual &= group_counts(dual, clock, CLOCKS) >= FEWEST_WITNESSES
    spread = np.where(dual, scale[1] - scale[0], np.nan)

    # The model's error as measured. What a system has in common cannot be told from the
    # receiver's delay between the signals, and goes into that system's clock.
    error_m = (second_m - first_m) / spread
    error_m -= group_medians(error_m, clock, CLOCKS)
    both_m2 = noise_m2[0] + noise_m2[1]
    beyond_noise_m2 = np.fmax(error_m**2 - 4 * both_m2 / spread**2, 0.0)
    disturbance = np.maximum(
        disturbance_of(beyond_noise_m2, sigma_m, dual)[:, None], least_disturbance
    )
    model_m2 = np.maximum((disturbance * sigma_m) ** 2, beyond_noise_m2)

    # The range is first + weight * (first - second): the weight of least variance lies between
    # 0, the model alone, and the ionosphere-free combination.
    spread = np.where(dual, spread, 0.0)
    weight = np.maximum(scale[0] * spread * model_m2 - noise_m2[0], 0.0) / (
        spread**2 * model_m2 + both_m2
    )
    left_m2 = (scale[0] - weight * spread) ** 2 * model_m2
    return Corrected(
        scale[0] * modelled_m + np.where(dual, weight * spread * error_m, 0.0),
        (1 + weight) ** 2 * noise_m2[0] + weight**2 * noise_m2[1] + left_m2,
        np.sqrt(left_m2),
        disturbance,
    )


def disturbance_of(error_m2: Floats, sigma_m: Floats, witness: Mask) -> Floats:
    """By the upper quartile: a storm reaches many satellites, and a fault does not."""
    ratio = ranked(np.where(witness, error_m2 / sigma_m**2, np.nan), (counts(witness) - 1) * 3 // 4)
    return np.asarray(np.fmax(_SEEN_TO_WHOLE * np.sqrt(ratio), 1.0))
