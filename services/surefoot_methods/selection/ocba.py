"""Where the next replications go: optimal computing budget allocation (Chen and others 2000).

OCBA gives a rival replications in proportion to (deviation / gap)^2, and the leader enough to balance
them all. Under limits, a rival needs only its cheapest way out, as worse or as infeasible, and the leader
must also be shown feasible (after Lee and others 2012).

We depart in two ways. Rivals that the bounds have put out get nothing. And a third of each round is shared
evenly among those that threaten the leader most: OCBA alone starves a candidate that began with bad luck
and a small sample variance, and the stated zone is only as narrow as the widest bound.
"""

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.selection.bounds import Estimates
from surefoot_methods.selection.evidence import FAILURE_ALLOWANCE, Evidence

CONFIRMATION = 20
"""Replications that a leader needs before an early stop, so that frequent failures or events can show."""
CONFIRMING_ODDS = 4
"""Nothing is claimed until the leader is shown feasible. One that a model vouches for gets this many times the
replications of all the rest until it is."""


def open_questions(evidence: Evidence) -> Mask:
    """The candidates whose replications could still change the answer or the claim. None, once settled."""
    tally, leader = evidence.tally, evidence.leader
    if evidence.infeasible[leader]:
        wanted = _near_misses(evidence) | evidence.rivals
    elif not evidence.likely_feasible[leader]:
        wanted = evidence.rivals.copy()
    else:
        wanted = evidence.contenders.copy()
    if tally.failed[leader] and tally.failed[leader] + 2 > FAILURE_ALLOWANCE * tally.runs[leader]:
        # Only more runs of a more reliable rival can show that the leader fails too often.
        rates = np.where(evidence.rivals, (tally.failed + 0.5) / (tally.runs + 1), np.inf)
        wanted[rates.argmin()] |= rates.min() < tally.failed[leader] / tally.runs[leader]
    undecided = not (evidence.confirmed or evidence.infeasible[leader])
    wanted[leader] = wanted.any() or undecided or tally.runs[leader] < CONFIRMATION
    return wanted


def allocate(evidence: Evidence, wanted: Mask, size: int, rng: np.random.Generator) -> Ints:
    """Share `size` replications among the wanted candidates."""
    runs, leader = evidence.state.issued, evidence.leader
    need = np.where(wanted, needs(evidence, wanted), 0.0)
    shares = _fill(need, runs, size * 2 / 3) + _fill(_threats(evidence, wanted), runs, size / 3)
    if evidence.vouched and evidence.likely_feasible[0] and not evidence.meets[0].all() and leader == 0:
        shares[0] = max(shares[0], CONFIRMING_ODDS * shares[1:].sum())
    if evidence.state.shared and shares.max() > shares[leader]:
        # A rival's replication counts in a paired comparison only if the leader ran that seed too.
        shares[leader] = shares.max()
    # Systematic sampling rounds the shares without bias and keeps their sum.
    edges = np.cumsum(shares)
    cuts = np.floor(edges / edges[-1] * size + rng.uniform(0, 0.999))
    return np.asarray(np.diff(cuts, prepend=0), dtype=np.int64)


def needs(evidence: Evidence, wanted: Mask) -> Floats:
    """The replications at which each candidate's open question would be one standard error from even."""
    excess, leader = evidence.excess, evidence.leader
    if evidence.infeasible[leader]:
        return np.ones(evidence.size)
    to_decide = _to_resolve(excess, np.maximum(excess.mean, evidence.tolerances - excess.mean))
    to_meet = np.where(evidence.meets, 0.0, to_decide).max(axis=1, initial=0.0)
    to_fail = np.where(excess.mean > 0, to_decide, np.inf).min(axis=1, initial=np.inf)
    to_order, for_leader = _to_order(evidence, wanted)
    worse = evidence.gaps.mean + evidence.target >= 0
    to_win = np.where(np.isfinite(to_fail), to_fail, np.maximum(to_meet, to_order))
    need = np.where(worse, np.minimum(to_order, to_fail), to_win)
    need[leader] = max(for_leader, to_meet[leader])
    return np.asarray(np.maximum(need, 1e-3))


def _to_order(evidence: Evidence, wanted: Mask) -> tuple[Floats, float]:
    """OCBA's ratios: those of the rivals, and the leader's."""
    gaps, own, leader = evidence.gaps, evidence.own.column(0), evidence.leader
    distance = np.abs(gaps.mean + evidence.target)
    rivals = wanted & evidence.rivals
    if evidence.state.shared:
        need = _to_resolve(gaps, distance)
        return need, float(need[rivals].max(initial=0.0))
    need, deviation = _to_resolve(own, distance), _deviation(own)
    balance = np.divide(need * deviation[leader], deviation, out=np.zeros(len(need)), where=deviation > 0)
    return need, float(np.linalg.norm(balance[rivals]))


def _deviation(estimates: Estimates) -> Floats:
    return np.asarray(estimates.doubt * np.sqrt(estimates.count))


def _to_resolve(estimates: Estimates, distance: Floats) -> Floats:
    """(deviation / distance)^2. A distance under half a standard error is noise, and is not believed."""
    distance = np.maximum(distance, estimates.doubt / 2)
    ratio: Floats = np.divide(
        _deviation(estimates), distance, out=np.zeros(distance.shape), where=distance > 0
    )
    return ratio**2


def _threats(evidence: Evidence, wanted: Mask) -> Floats:
    """Equal weights for the leader, the greatest threats, and any that would lead if shown feasible."""
    threat = evidence.threat[wanted]
    cut = min(np.quantile(np.minimum(threat, 1e300), 0.75), threat.max() / 2)
    promising = (evidence.gaps.mean < 0) & (evidence.miss <= 0)
    chosen = wanted & ((evidence.threat >= cut) | promising | ~evidence.contenders)
    return np.where(chosen, 1.0, 0.0)


def _fill(weights: Floats, runs: Ints, size: float) -> Floats:
    """Add `size` in all to those furthest below their share, so that totals approach the weights."""
    members = np.flatnonzero(weights > 0)
    members = members[np.argsort(runs[members] / weights[members], kind="stable")]
    level = ((size + np.cumsum(runs[members])) / np.cumsum(weights[members])).min()
    return np.asarray(np.maximum(0.0, level * weights - runs))


def _near_misses(evidence: Evidence) -> Mask:
    """When nothing meets the limits, the candidates that may be nearer to them than the leader."""
    excess, units = evidence.excess.mean, evidence.miss_units
    furthest = ((excess + evidence.excess_margin("above")) / units)[evidence.leader].max()
    nearest = ((excess - evidence.excess_margin("below")) / units).max(axis=1)
    near: Mask = (nearest < furthest) & ~evidence.failing
    near[evidence.leader] = False
    return near
