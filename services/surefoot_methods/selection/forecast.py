"""How many more replications would usually settle a selection.

A forecast that takes today's gaps for the true ones falls short more often than not: the leader has been lucky,
and the replications to come have their own luck. So each distance is marked down, and each bound lengthened.
"""

import math

import numpy as np

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.selection import ocba, watch
from surefoot_methods.selection.bounds import Estimates
from surefoot_methods.selection.evidence import Evidence

MARKDOWN, LEAST_DISTANCE, BAD_LUCK = 0.7, 0.35, 0.3
"""In standard errors: today's for the first two, and those at the end for the last."""


def further_replications(evidence: Evidence, budget: int, *, in_order: bool) -> float:
    """Zero if none would help. Unless the candidates must be put `in_order`, any bound on the gaps will do."""
    screening, runs = evidence.state.screening, evidence.tally.runs
    if evidence.infeasible[evidence.leader] or evidence.tally.failed.any() or evidence.state.full:
        return 0.0
    if screening is not None:
        totals = runs.astype(float)
        totals[screening.survivors] += 0 if screening.finished else screening.stages_left()
    elif (runs < 2).any():
        totals = np.full(len(runs), float(ocba.CONFIRMATION))
    else:
        wanted = ocba.open_questions(evidence)
        totals = np.where(wanted, np.maximum(_totals(evidence, wanted, in_order), 1.5 * runs), 0)
    owed = watch.owed(evidence, budget)
    if not in_order:  # a guarantee does not wait for the end of the watch
        owed = np.minimum(owed, ocba.CONFIRMATION)
    return float(np.maximum(totals - runs, owed).sum())


def _totals(evidence: Evidence, wanted: Mask, in_order: bool) -> Floats:
    """Each candidate's replications by the time that its question is closed, in the cheapest way that it has."""
    excess, gaps, leader, tolerances = evidence.excess, evidence.gaps, evidence.leader, evidence.tolerances
    boundary = math.sqrt(2 * math.log(evidence.size * max(len(tolerances), 1) / evidence.risk) + 5) + BAD_LUCK
    to_decide = _to_clear(excess, np.abs(excess.mean - tolerances / 2), tolerances / 2, boundary)
    to_meet = np.where(evidence.meets, 0.0, to_decide).max(axis=1, initial=0.0)
    to_fail = np.where(excess.mean > tolerances / 2, to_decide, np.inf).min(axis=1, initial=np.inf)
    to_order = _to_clear(gaps, np.abs(gaps.mean), evidence.target, boundary)
    trusted = evidence.gauges.trusted if evidence.gauges else 0
    if not in_order:  # they are still sampled beside the leader
        to_order = np.minimum(to_order, max(to_meet[leader], trusted))
    better = gaps.mean + evidence.target < 0
    totals = np.where(better & np.isinf(to_fail), np.maximum(to_meet, to_order), to_fail)
    totals = np.where(better, totals, np.minimum(to_order, to_fail))
    ordered = wanted & evidence.rivals & (totals == to_order)
    totals[leader] = max(to_meet[leader], to_order[ordered].max(initial=0.0))
    thin = (evidence.own.blind_below | evidence.own.blind_above).any(axis=1)
    return np.asarray(np.maximum(totals, thin * trusted))


def _to_clear(estimates: Estimates, distance: Floats, leeway: Floats | float, boundary: float) -> Floats:
    """The replications at which the bound is shorter than the distance and the `leeway` together."""
    doubt = estimates.doubt
    room = np.maximum(
        np.maximum(distance - MARKDOWN * doubt, 0) + leeway, LEAST_DISTANCE * doubt * (leeway == 0)
    )
    ratio = np.divide(boundary * doubt, room, out=np.zeros(doubt.shape), where=room > 0)
    return np.asarray(estimates.count * np.minimum(ratio, 1e7) ** 2)
