"""The faults that the protection levels allow for, and the chance of those that they do not."""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Ints, Mask
from monitor.integrity import subsets
from monitor.position.model import CLOCKS, LinearModel
from monitor.position.solver import freedoms
from monitor.settings import IntegritySettings

_MOST_PAIRS = 3000


class Hypotheses(NamedTuple):
    singles: Ints
    """Rows of the ranges that may be faulty alone."""
    sets: Mask
    """The ranges that each other hypothesis keeps."""
    prior: Floats
    """Of the singles, then of the sets."""
    pairs: int
    """How many of the sets, at the end, are of two faults."""
    unmonitored: float


def hypotheses(
    model: LinearModel, kept: Mask, settings: IntegritySettings, fault_seen: bool
) -> Hypotheses:
    risk = settings.horizontal_risk + settings.vertical_risk
    (singles,) = kept.nonzero()
    members = kept & (model.clock == np.arange(CLOCKS)[:, None])
    system_prior = np.array([settings.gps_prior] + [settings.system_prior] * (CLOCKS - 1))
    system_prior *= members.any(axis=1)
    spare = freedoms(model, kept & ~members)
    if settings.trust_lone_system:
        system_prior *= spare >= 1
    monitored = (spare >= 0) & (system_prior > risk / 100)
    sets, set_prior = (kept & ~members)[monitored], system_prior[monitored]
    unmonitored = float(system_prior[~monitored].sum())

    satellite_prior = settings.satellite_prior
    total = len(singles) * satellite_prior + float(system_prior.sum())
    squares = len(singles) * satellite_prior**2 + float(system_prior @ system_prior)
    two_at_once = (total**2 - squares) / 2
    if unmonitored + two_at_once <= risk / 2:
        unmonitored += two_at_once
    else:
        lone = subsets.spread(np.eye(len(singles), dtype=bool), kept)
        events = np.concatenate([kept & ~lone, kept & ~members[system_prior > 0]])
        prior = np.concatenate(
            [np.full(len(lone), satellite_prior), system_prior[system_prior > 0]]
        )
        first, second = np.triu_indices(len(events), 1)
        pairs, pair_prior = events[first] & events[second], prior[first] * prior[second]
        wanted = (freedoms(model, pairs) >= 0) & (pair_prior > risk / 100 / len(pairs))
        wanted[_MOST_PAIRS:] = False
        unmonitored += float(pair_prior[~wanted].sum()) + total**3 / 6
        sets = np.concatenate([sets, pairs[wanted]])
        set_prior = np.concatenate([set_prior, pair_prior[wanted]])

    single_prior = max(settings.further_fault_prior * fault_seen, satellite_prior)
    prior = np.concatenate([np.full(len(singles), single_prior), set_prior])
    return Hypotheses(singles, sets, prior, len(sets) - int(monitored.sum()), unmonitored)
