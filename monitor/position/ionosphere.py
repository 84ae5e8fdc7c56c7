"""Correct the ionosphere from its model and from a second frequency, each by what it is worth."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, group_medians
from monitor.gnss.satellites import System
from monitor.position.ranges import Ranges


class Corrected(NamedTuple):
    code_m: Floats
    variance_m2: Floats
    """Of the code noise, the group delay and what is left of the ionosphere."""
    model_error_m: Floats
    """The sigma of the part that still rests on the model."""


def correct(
    ranges: Ranges, visible: Mask, modelled_m: Floats, sigma_m: Floats, noise_m2: Floats
) -> Corrected:
    """`modelled_m` and `sigma_m` are the model's delay on L1; `noise_m2` is the pair's noise."""
    scale = ranges.ionosphere_scale
    first_m, second_m = ranges.code_m - scale * modelled_m
    dual = visible & (scale[1] != scale[0])
    spread = np.where(dual, scale[1] - scale[0], np.nan)

    # The model's error as measured. What a system has in common cannot be told from the
    # receiver's delay between the signals, and goes into that system's clock.
    error_m = (second_m - first_m) / spread
    error_m -= group_medians(error_m, ranges.system, len(System))[ranges.system]

    # The range is first + weight * (first - second): the weight of least variance lies between
    # 0, the model alone, and the ionosphere-free combination.
    model_m2, spread = sigma_m**2, np.where(dual, spread, 0.0)
    weight = (scale[0] * spread * model_m2 - noise_m2[0]) / (
        spread**2 * model_m2 + noise_m2.sum(axis=0)
    )
    weight = np.maximum(weight, 0.0) * dual
    left_m = np.abs(scale[0] - weight * spread) * sigma_m
    return Corrected(
        first_m - np.where(dual, weight * spread * error_m, 0.0),
        (1 + weight) ** 2 * noise_m2[0] + weight**2 * noise_m2[1] + left_m**2,
        left_m,
    )
