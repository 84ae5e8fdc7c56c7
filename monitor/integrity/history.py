"""The signs of a fault that only a comparison with earlier epochs shows."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, counts, group_medians
from monitor.integrity.ramps import Pushes
from monitor.integrity.steps import carrier_steps_m
from monitor.position.changes import Changes
from monitor.position.displacement import Displacement
from monitor.position.linearise import Linearisation
from monitor.position.model import CLOCKS
from monitor.position.smoothing import Smoothed

# A code is too noisy when it is this much noisier than expected, and than most of its system's.
_NOISY_RATIO, _LEAST_NOISY_M2 = 25.0, 9.0


class Signs(NamedTuple):
    """Of a block. The lists have a value an epoch."""

    noisy: Mask
    noisy_count: list[int]
    steps_m: Floats
    step_count: list[int]
    pushes: Pushes
    has_moved: list[bool]

    @classmethod
    def of(
        cls, about: Linearisation, smoothed: Smoothed, changes: Changes, code_steps_m: Floats,
        moved: Displacement,
    ) -> "Signs":  # fmt: skip
        noisy = _noisy_codes(about, smoothed)
        sigma_m = np.sqrt(about.model.variance_m2)
        steps_m = np.where(code_steps_m, code_steps_m, carrier_steps_m(changes, moved, sigma_m))
        smooth_m = np.where(steps_m, np.nan, moved.stray_m)
        return cls(
            noisy,
            counts(noisy).tolist(),
            steps_m,
            counts(steps_m != 0).tolist(),
            Pushes.of(changes.step_s, smooth_m, moved.stray_sigma_m, sigma_m),
            np.isfinite(moved.offset_m[:, 0]).tolist(),
        )


def _noisy_codes(about: Linearisation, smoothed: Smoothed) -> Mask:
    """By their scatter about the carrier."""
    noise_m2 = np.where(about.candidate, smoothed.noise_m2[0], np.nan)
    noisy = noise_m2 > np.maximum(_NOISY_RATIO * about.code_noise_m2, _LEAST_NOISY_M2)
    if noisy.any():
        noisy &= noise_m2 > _NOISY_RATIO * group_medians(noise_m2, about.model.clock, CLOCKS)
        # The mean fades slowly after the noise has gone, so this epoch must be noisy too.
        noisy &= smoothed.surprise_m[0] ** 2 > noise_m2 / 4
    return noisy
