"""Which ranges to leave out. The default method also draws on earlier epochs."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, group_medians, median
from monitor.integrity import danish
from monitor.integrity.consistency import Trial, residual_sigmas_m, trial
from monitor.integrity.quarantine import CLEAN_SIGMAS, Quarantine
from monitor.integrity.ramps import RampBank
from monitor.integrity.robust import METHODS
from monitor.integrity.steps import carrier_steps_m, steps_m
from monitor.position.changes import Changes
from monitor.position.displacement import Displacement, displacement
from monitor.position.model import CLOCKS, LinearModel
from monitor.position.solver import freedom
from monitor.settings import IntegritySettings

# A code is too noisy when it is this much noisier than expected, and than most of its system's.
_NOISY_RATIO, _LEAST_NOISY_M2 = 25.0, 9.0
_SPARE_TO_HOLD = 2


class Proposal(NamedTuple):
    trial: Trial
    evidence: Trial
    """What this epoch alone blames; `trial` may also leave out ranges that are serving a spell."""


class Excluder:
    def __init__(self, settings: IntegritySettings) -> None:
        self._method, self._rate = METHODS.get(settings.method), settings.false_alarm_rate
        self._quarantine = Quarantine(settings.readmission_s)
        self._ramps = RampBank()
        self._remembers = self._method is None

    def convicted(self, model: LinearModel) -> Mask:
        return self._quarantine.convicted[model.satellite]

    def watch_changes(
        self, time_s: float, model: LinearModel, changes: Changes, foreseen_m: Floats
    ) -> Displacement | None:
        """Look for steps and ramps. The displacement comes out on the way."""
        quarantine, satellite = self._quarantine, changes.satellite
        if not self._remembers:
            return displacement(changes, np.ones(len(satellite), bool))
        found_m = steps_m(changes, foreseen_m, self._rate)
        moved = displacement(changes, ~quarantine.held[satellite] & (found_m == 0))
        if moved:
            sigma_m = np.sqrt(model.variance_m2)
            found_m = np.where(found_m, found_m, carrier_steps_m(changes, moved, sigma_m))
            smooth = moved._replace(stray_m=np.where(found_m, np.nan, moved.stray_m))
            drifting = self._ramps.update(changes, smooth, sigma_m, quarantine.held[satellite])
            if drifting.any():
                quarantine.accuse(satellite[drifting], time_s)
        if found_m.any():
            quarantine.convict(satellite[found_m != 0], found_m[found_m != 0], time_s)
        return moved

    def watch_noise(
        self,
        time_s: float,
        model: LinearModel,
        noise_m2: Floats,
        surprise_m: Floats,
        expected_m2: Floats,
    ) -> None:
        """The arrays are of each candidate's code about its carrier."""
        noisy = noise_m2 > np.maximum(_NOISY_RATIO * expected_m2, _LEAST_NOISY_M2)
        if self._remembers and noisy.any():
            noisy &= (
                noise_m2 > _NOISY_RATIO * group_medians(noise_m2, model.clock, CLOCKS)[model.clock]
            )
            # The mean fades slowly after the noise has gone, so this epoch must be noisy too.
            noisy &= surprise_m**2 > noise_m2 / 4
            self._quarantine.accuse(model.satellite[noisy], time_s)

    def propose(self, model: LinearModel) -> Proposal:
        everyone = np.ones(len(model.clock), bool)
        if self._method:
            tried = trial(model, everyone, self._rate)
            if tried.freedom >= 1:
                tried = trial(model, self._method(model, self._rate), self._rate)
            return Proposal(tried, tried)

        # Only a jump is beyond doubt. Any other exclusion may have been wrong, and would then
        # sustain itself: so this epoch's ranges are judged afresh, and the holds come on top.
        held, convicted = self._quarantine.held[model.satellite], self.convicted(model)
        among = (
            danish.without_remnants(model, ~convicted)
            if freedom(model, ~convicted) >= 0
            else everyone
        )
        afresh = danish.propose(model, trial(model, among, self._rate), self._rate)
        if not (held & afresh.kept).any():
            return Proposal(afresh, afresh)
        as_before = trial(model, danish.without_remnants(model, ~held), self._rate)
        if (
            as_before.passes
            and as_before.freedom >= 1
            and (not afresh.passes or as_before.kept.sum() >= afresh.kept.sum())
        ):
            return Proposal(as_before, as_before)
        both = trial(model, danish.without_remnants(model, afresh.kept & ~held), self._rate)
        return Proposal(both if both.passes and both.freedom >= _SPARE_TO_HOLD else afresh, afresh)

    def settle(self, time_s: float, model: LinearModel, evidence: Trial, also_out: Mask) -> None:
        """Accuse what this epoch blames, and free those that have served their spell."""
        quarantine, satellite = self._quarantine, model.satellite
        if not self._remembers or not (
            quarantine.held.any() or also_out.any() or not evidence.kept.all()
        ):
            return
        quarantine.forget_old(time_s)
        held, out = quarantine.held[satellite], ~evidence.kept
        residual_m, sigma_m = evidence.fit.residual_m, residual_sigmas_m(model, evidence)
        clean = quarantine.examine(satellite, residual_m, sigma_m, np.sqrt(model.variance_m2))
        # A system that is out as a whole has no clock. Most of it must agree with its own middle.
        for clock in set(model.clock[out].tolist()) - set(model.clock[evidence.kept].tolist()):
            members = model.clock == clock
            middle_m = residual_m[members] - median(residual_m[members])
            agree = middle_m**2 <= CLEAN_SIGMAS**2 * 2 * model.variance_m2[members]
            clean[members] = agree & (agree.mean() > 0.6)
        accused = np.where(held, ~clean, out) | also_out if evidence.passes else held
        quarantine.accuse(satellite[accused], time_s)
        quarantine.free(satellite[held & quarantine.has_served(satellite, time_s)], time_s)
