"""The faults that the protection levels allow for, and the chance of those that they do not."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Mask, counts, dots
from monitor.integrity import subsets
from monitor.position.model import CLOCKS, LinearModel
from monitor.position.solver import freedoms
from monitor.settings import IntegritySettings

_MOST_PAIRS = 3000


class Hypotheses(NamedTuple):
    """Of one epoch, or with a leading axis of a block."""

    sets: Mask
    """The ranges that each hypothesis keeps, but for those of a single range."""
    prior: Floats
    """Of each range's fault, then of the sets. 0 marks what is no hypothesis."""
    pairs: int
    """How many of the sets, at the end, are of two faults."""
    unmonitored: Floats


def hypotheses(
    model: LinearModel, kept: Mask, settings: IntegritySettings, fault_seen: Mask
) -> Hypotheses:
    """Pairs of faults are monitored where the risk calls for it, but only in a single epoch."""
    risk = settings.horizontal_risk + settings.vertical_risk
    members = kept[..., None, :] & (model.clock[..., None, :] == np.arange(CLOCKS)[:, None])
    system_prior = np.array([settings.gps_prior] + [settings.system_prior] * (CLOCKS - 1))
    system_prior = system_prior * members.any(axis=-1)
    sets = kept[..., None, :] & ~members
    spare = freedoms(model, sets)
    if settings.trust_lone_system:
        system_prior *= spare >= 1
    monitored = (spare >= 0) & (system_prior > risk / 100)
    unmonitored = dots(system_prior, ~monitored * 1.0)

    satellite_prior, count = settings.satellite_prior, counts(kept)
    single_prior = np.maximum(settings.further_fault_prior * fault_seen, satellite_prior)
    prior = np.concatenate([kept * single_prior[..., None], monitored * system_prior], axis=-1)
    total = count * satellite_prior + system_prior.sum(axis=-1)
    two_at_once = (total**2 - count * satellite_prior**2 - dots(system_prior, system_prior)) / 2
    too_likely = unmonitored + two_at_once > risk / 2
    if kept.ndim > 1 or not too_likely:
        return Hypotheses(sets, prior, 0, np.where(too_likely, 1.0, unmonitored + two_at_once))

    lone = subsets.spread(np.eye(int(count), dtype=bool), kept)
    events = np.concatenate([kept & ~lone, sets[system_prior > 0]])
    each = np.concatenate([np.full(len(lone), satellite_prior), system_prior[system_prior > 0]])
    first, second = np.triu_indices(len(events), 1)
    pairs, pair_prior = events[first] & events[second], each[first] * each[second]
    wanted = (freedoms(model, pairs) >= 0) & (pair_prior > risk / 100 / len(pairs))
    wanted[_MOST_PAIRS:] = False
    return Hypotheses(
        np.concatenate([sets, pairs[wanted]]),
        np.concatenate([prior, pair_prior[wanted]]),
        int(wanted.sum()),
        unmonitored + pair_prior[~wanted].sum() + total**3 / 6,
    )
