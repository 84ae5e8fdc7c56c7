"""Which ranges to leave out. The default method also draws on earlier epochs."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask, median
from monitor.integrity import danish
from monitor.integrity.consistency import Trial, normalised_residuals, residual_sigmas_m, trial
from monitor.integrity.history import Signs
from monitor.integrity.quarantine import CLEAN_SIGMAS, Quarantine
from monitor.integrity.ramps import RampBank
from monitor.integrity.rivals import rivals
from monitor.integrity.robust import METHODS
from monitor.position.model import LinearModel
from monitor.position.solver import freedom, has_no_clock
from monitor.settings import IntegritySettings

_SPARE_TO_HOLD = 2
# Exclusions need no new search if each is this far out, and has this many spare ranges behind it.
_GROSS_SIGMAS, _SPARE_FOR_EACH = 6.0, 4


class Proposal(NamedTuple):
    trial: Trial
    evidence: Trial
    """What this epoch alone blames; `trial` may also leave out ranges that are serving a spell."""
    is_plain: bool = False
    """It passes the test, and is known to have no rival."""


class Excluder:
    def __init__(self, settings: IntegritySettings) -> None:
        self._method, self._rate = METHODS.get(settings.method), settings.false_alarm_rate
        self.quarantine = Quarantine(settings.readmission_s)
        self.remembers = self._method is None
        self._ramps = RampBank()

    def convicted(self, model: LinearModel) -> Mask:
        return self.quarantine.convicted[model.satellite]

    def watch(self, time_s: float, satellite: Ints, signs: Signs, row: int) -> None:
        """Hold what one epoch shows to be noisy, drifting or stepped."""
        if not self.remembers:
            return
        quarantine = self.quarantine
        if signs.noisy_count[row]:
            quarantine.accuse(satellite[signs.noisy[row]], time_s)
        if signs.has_moved[row]:
            drifting = self._ramps.update(satellite, signs.pushes, row, quarantine.held)
            if drifting is not None:
                quarantine.accuse(satellite[drifting], time_s)
        if signs.step_count[row]:
            found_m: Floats = signs.steps_m[row]
            quarantine.convict(satellite[found_m != 0], found_m[found_m != 0], time_s)

    def propose(self, model: LinearModel) -> Proposal:
        everyone = np.ones(len(model.clock), bool)
        if self._method:
            tried = trial(model, everyone, self._rate)
            if tried.freedom >= 1:
                tried = trial(model, self._method(model, self._rate), self._rate)
            return Proposal(tried, tried)

        # Only a jump is beyond doubt. Any other exclusion may have been wrong, and would then
        # sustain itself: so this epoch's ranges are judged afresh, and the holds come on top.
        held, convicted = self.quarantine.held[model.satellite], self.convicted(model)
        as_before = None
        if (doubted := held & ~convicted).any():
            as_before = trial(model, danish.without_remnants(model, ~held), self._rate)
            if self._stands(model, as_before, held, doubted):
                return Proposal(as_before, as_before, True)
        among = (
            danish.without_remnants(model, ~convicted)
            if freedom(model, ~convicted) >= 0
            else everyone
        )
        afresh = danish.propose(model, trial(model, among, self._rate), self._rate)
        if not (held & afresh.kept).any():
            return Proposal(
                afresh, afresh, afresh.passes and (afresh.kept != convicted).all().item()
            )
        as_before = as_before or trial(model, danish.without_remnants(model, ~held), self._rate)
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
        quarantine, satellite = self.quarantine, model.satellite
        if not self.remembers or not (
            quarantine.count or also_out.any() or not evidence.kept.all()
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

    def _stands(self, model: LinearModel, tried: Trial, held: Mask, doubted: Mask) -> bool:
        """Whether the last epoch's exclusions are the only ones that fit this one."""
        if not tried.passes or tried.freedom < _SPARE_FOR_EACH * doubted.sum():
            return False
        sigmas = np.abs(normalised_residuals(model, tried))
        wrong = (tried.kept == held) | has_no_clock(model, tried.kept)
        wrong |= np.where(held, doubted & (sigmas < _GROSS_SIGMAS), sigmas > danish.SOUND_SIGMAS)
        return not wrong.any() and not len(rivals(model, tried.kept, doubted, self._rate))
