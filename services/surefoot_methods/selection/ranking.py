"""Turn the evidence into a ranking, a claim, and sentences that explain both."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.core.method import Context
from surefoot_methods.selection.choice import Choice, Standing, Verdict
from surefoot_methods.selection.evidence import Evidence
from surefoot_methods.selection.forecast import further_replications

Namer = Callable[[int], str]
MOST_NAMED = 5
FEWEST_STEADY = 30
"""Fewer repeats than this would miss an event of one chance in ten too often to call an output exact."""


def conclude(
    context: Context,
    evidence: Evidence,
    name: Namer,
    verdicts: Sequence[Verdict] | None,
    cost: Callable[[float], float],
) -> Choice:
    """`verdicts` are the winner's, if something later than the selection has had the last word on them."""
    contenders = _contenders(evidence)
    ranking = _ranking(evidence, contenders, context.confidence)
    if verdicts is not None:
        ranking[0] = ranking[0].but(verdicts=verdicts)
    alone = evidence.size == 1 and not context.tolerances
    doubts = [] if alone else list(_doubts(evidence, contenders, ranking[0].verdicts, name))
    zone = context.indifference_zone
    if zone is None and not doubts:
        zone = float(evidence.threat.max())
    more = None
    if doubts or evidence.state.stop != "selected":
        lacking = further_replications(evidence, context.budget, in_order=bool(evidence.target) or not doubts)
        lacking += _unproven_steadiness(evidence) if lacking else 0
        more = _rounded_up(cost(lacking)) if lacking else None
    if doubts and more and evidence.state.stop:
        doubts.append(
            f"About {more:,} more replications would settle it, most likely; extend the job by so many."
        )
    if doubts and evidence.state.full:
        doubts.append("The selection has all the replications that it can hold; compare fewer candidates.")
    return Choice(
        procedure="kn" if evidence.state.screening else "ocba" if evidence.state.rounds else "none",
        ranking=ranking,
        indifference_zone=zone,
        guaranteed=not doubts,
        more_replications=more,
        notes=doubts,
        remarks=list(_remarks(evidence, ranking, name)),
    )


def _contenders(evidence: Evidence) -> Mask:
    screening = evidence.state.screening
    if screening is None:
        return evidence.contenders
    survivors = np.isin(np.arange(evidence.size), screening.survivors) & evidence.rivals
    # With a narrow zone, KN is slow to drop a noisy candidate that is plainly worse.
    serious = survivors & evidence.contenders
    closest = survivors & (evidence.gaps.mean <= evidence.gaps.mean[survivors].min(initial=np.inf))
    return np.asarray(serious if serious.any() else closest)


def _doubts(evidence: Evidence, contenders: Mask, verdicts: Sequence[Verdict], name: Namer) -> Iterator[str]:
    """Every reason for which there is no guarantee."""
    tally, leader = evidence.tally, evidence.leader
    if evidence.state.stop is None:
        yield "The selection was stopped before its end, so the best so far is unconfirmed."
    if not tally.runs.any():
        yield "The budget left too few replications to compare the candidates, so the first one stands."
        return
    if evidence.state.kept and len(undefined := evidence.state.kept.undefined):
        yield (
            f"There is no guarantee, because a measure has no value for {_listed(undefined, name)}, as when "
            "it divides by a mean of zero. Such a candidate counts as having failed."
        )
    elif tally.failed.any():
        worst = int((tally.failed / np.maximum(tally.runs, 1)).argmax())
        yield (
            f"{tally.failed.sum():,} of the selection's {tally.runs.sum():,} replications failed "
            f"({tally.failed[worst]:,} of {tally.runs[worst]:,} for {name(worst)}), so there is no "
            "guarantee. A candidate that fails clearly more often than another ranks below it."
        )
    if evidence.infeasible[leader] and "fails" in verdicts:
        yield "No candidate is feasible, so the ranking is by how far each misses its limits."
        return
    if set(verdicts) - {"meets"}:
        yield f"There is no guarantee, because {name(leader)} was not shown to be feasible."
    yield from _too_few(evidence, contenders, name)


def _too_few(evidence: Evidence, contenders: Mask, name: Namer) -> Iterator[str]:
    """Why the replications do not yet bound the winner's lead."""
    tally, leader = evidence.tally, evidence.leader
    if (tally.runs < 2).any():
        yield (
            f"The budget gave {(tally.runs < 2).sum():,} of the {evidence.size:,} candidates fewer than two "
            "replications, which is too few to measure their noise."
        )
    elif evidence.gauges and (thin := evidence.gaps.blind_below & evidence.rivals).any():
        gauge, fewest = (
            evidence.gauges.columns[0],
            leader if evidence.own.blind_above[leader, 0] else thin.argmax(),
        )
        assert gauge is not None
        yield (
            f"There is no guarantee, because {'the tail of ' * bool(gauge.measure.tails)}{gauge.name} "
            f"{'is too thin' if gauge.measure.tails else 'has too few replications'}: {name(int(fewest))} has "
            f"{tally.runs[fewest]:,} of the {gauge.measure.trusted:,} replications that it needs."
        )
    elif evidence.target and contenders.any():
        order = _order(evidence)
        yield (
            f"The indifference zone of {_brief(evidence.target, 6)} was not reached. "
            f"Still in contention with {name(leader)}: {_listed(order[contenders[order]], name)}."
        )
    elif not np.isfinite(evidence.threat).all() or (tally.count < 2).all():
        yield "Some candidates have too few successful replications to measure their noise."
    elif _unproven_steadiness(evidence):
        yield (
            "No candidate's result has varied with the seed, but there were too few replications to tell "
            "a model without noise from one with a rare cost."
        )


def _unproven_steadiness(evidence: Evidence) -> int:
    """If nothing has varied, the further replications after which that is believed."""
    tally, precedent = evidence.tally, evidence.means.precedents[0]
    if evidence.means.typical[0] or evidence.means.binary[0] or evidence.size == 1:
        return 0
    return max(FEWEST_STEADY - int(np.maximum(tally.count - 1, 0).sum()) - precedent.freedom, 0)


def _order(evidence: Evidence) -> Ints:
    tier = evidence.tier
    within = np.where(tier < 2, evidence.gaps.mean, np.where(tier < 4, evidence.miss, 0.0))
    return np.asarray(np.lexsort((within, tier, np.arange(evidence.size) != evidence.leader)))


def _ranking(evidence: Evidence, contenders: Mask, confidence: float) -> list[Standing]:
    tally, gaps, tail = evidence.tally, evidence.gaps, (1 - confidence) / 2
    if evidence.target:
        tied = ~contenders & (gaps.mean <= evidence.target)
    else:
        tied = (gaps.mean <= gaps.margin(tail, "below")) & (gaps.freedom >= 1)
    statuses = {
        "winner": np.arange(evidence.size) == evidence.leader,
        "not_run": tally.runs == 0,
        "failing": evidence.unreliable,
        "infeasible": evidence.infeasible,
        "near_tie": tied & evidence.likely_feasible,
        "in_contention": contenders,
    }
    status = np.select(list(statuses.values()), list(statuses), default="worse").tolist()
    verdicts = np.select([evidence.meets, evidence.fails], ["meets", "fails"], default="undecided").tolist()

    def known(values: Floats) -> list[float | None]:
        return [
            value if math.isfinite(value) else None
            for value in np.where(evidence.seen, values, np.nan).tolist()
        ]

    mean, luckiest, behind = known(tally.mean[:, 0]), known(tally.lowest[:, 0]), known(gaps.mean)
    own = evidence.own.column(0)
    low, high = known(own.mean - own.margin(tail, "below")), known(own.mean + own.margin(tail, "above"))
    return [
        Standing(
            candidate=i,
            replications=int(tally.runs[i]),
            failed=int(tally.failed[i]),
            mean=mean[i],
            low=low[i],
            high=high[i],
            luckiest=None if _pooled(evidence) else luckiest[i],
            verdicts=verdicts[i],
            behind=behind[i],
            status=status[i],
        )
        for i in _order(evidence).tolist()
    ]


def _rounded_up(replications: float) -> int:
    """To two digits."""
    unit = 10 ** max(len(str(math.ceil(replications))) - 2, 0)
    return int(math.ceil(replications / unit) * unit)


def _remarks(evidence: Evidence, ranking: list[Standing], name: Namer) -> Iterator[str]:
    winner = ranking[0]
    if ties := [standing.candidate for standing in ranking if standing.status == "near_tie"]:
        yield f"Nearly tied with {name(winner.candidate)}: {_listed(np.array(ties), name)}."
    if (
        evidence.favour_first
        and winner.candidate == 0
        and any((s.behind or 0) < 0 for s in ranking if s.status == "near_tie")
    ):
        yield "The search's own recommendation stands, because no other finalist was clearly better."
    if (steady := np.flatnonzero(evidence.steady & evidence.rivals & (evidence.tally.count > 1))).size:
        nearest = int(steady[evidence.gaps.mean[steady].argmin()])
        yield from _steadiness(evidence, nearest, name)
    if not _pooled(evidence):
        yield from _luck(evidence, ranking, name)


def _pooled(evidence: Evidence) -> bool:
    """Whether the objective is a measure that no single replication has."""
    return bool(evidence.gauges and evidence.gauges.columns[0])


def _luck(evidence: Evidence, ranking: list[Standing], name: Namer) -> Iterator[str]:
    """Why the candidate with the best single replication lost."""
    winner, luckiest = ranking[0], int(evidence.tally.lowest[:, 0].argmin())
    lucky = next(standing for standing in ranking if standing.candidate == luckiest)
    if lucky.status == "winner" or lucky.replications < 2 or not evidence.tally.varies[luckiest, 0]:
        return
    if lucky.status == "failing":
        reason = f"{lucky.failed:,} of its {lucky.replications:,} replications failed"
    elif not evidence.likely_feasible[luckiest]:
        reason = "it fails a requirement" if lucky.status == "infeasible" else "it may fail a requirement"
    elif lucky.behind is not None and lucky.behind > 0:
        reason = (
            f"that was luck: over {lucky.replications:,} replications it averaged "
            f"{_brief(lucky.behind, 3)} worse than {name(winner.candidate)}"
        )
    else:
        return
    yield f"The best single run came from {name(luckiest)}, but {reason}."


def _steadiness(evidence: Evidence, rival: int, name: Namer) -> Iterator[str]:
    """The assumption that a guarantee makes about a difference that has never varied."""
    if evidence.tally.varies[rival, 0] == evidence.tally.varies[evidence.leader, 0]:
        yield (
            f"The gap to {name(rival)} was the same on all {evidence.gaps.count[rival]:,.0f} seeds. "
            "The comparison assumes that no event which they all missed is larger than any that the job has met."
        )


def _brief(number: float, digits: int) -> str:
    """So many significant digits, but every digit of a whole part."""
    if 10 ** (digits - 1) <= number < 1e15:
        return f"{number:,.0f}"
    return f"{number:,.{digits}g}"


def _listed(candidates: Ints, name: Namer) -> str:
    names = "; ".join(name(candidate) for candidate in candidates[:MOST_NAMED].tolist())
    rest = len(candidates) - MOST_NAMED
    return f"{names} and {rest:,} more" if rest > 0 else names
