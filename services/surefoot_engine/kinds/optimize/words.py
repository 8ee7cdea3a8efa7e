"""What is left to gain, in plain words."""

from surefoot_engine.kinds.records.headroom import Contender
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.winner import words as winner
from surefoot_engine.wording import brief, written
from surefoot_methods.space import Point

WORTH_MORE = 0.02
"""More replications are worth suggesting if they would add this share to the gain over the start."""

_REASONS = {
    "on_the_move": "the search was still improving when its budget ended. Extend the job",
    "too_few": "the search had too few replications to learn anything. Raise the budget",
    "no_model": "this search keeps no single model of the settings around its answer",
    "wider_tail": "the objective's tail held too few replications, so the search modelled a wider one",
    "overruled": "the selection chose settings far from where the search had its model",
    "infeasible": "the settings shown do not meet the requirements",
    "rare": "the search has met too few of the rare outcomes that move the mean. Extend the job",
    "noisy": "the noise hides the shape of the objective around these settings. Extend the job",
}


def summarize(result: Result) -> list[str]:
    return [*winner.summarize(result), *_headroom(result)]


def _headroom(result: Result) -> list[str]:
    if (room := result.headroom) is None:
        return []
    if not room.at_most:
        return [
            "By the search's model, no settings near these are better, so a larger budget would gain nothing."
        ]
    selection, worth, why = result.selection, "", ""
    if selection and selection.guaranteed and room.at_most < (selection.indifference_zone or 0):
        why = " That bound is tighter than the guarantee, because it uses the whole search and trusts its model."
    if result.improvement and result.improvement.low > 0:
        share = room.doubled / result.improvement.mean
        worth = f", or {share:.0%} on top of the gain so far"
        worth = worth if share >= WORTH_MORE else ", which adds little to the gain so far"
    return [
        f"By the search's model, the best settings near these are likely better by about {brief(room.likely, 2)}, "
        f"and with {winner.percent(result)} confidence by at most {brief(room.at_most, 2)}. "
        f"Twice the budget would gain about {brief(room.doubled, 2)}{worth}.{why}"
    ]


def no_headroom(doubt: str) -> str:
    if doubt != "nothing_learnt":
        return f"There is no headroom, because {_REASONS[doubt]}."
    return (
        "The search learned nothing, so there is no headroom: it saw no effect of the variables beyond the noise. "
        "Raise the budget, check that the model reads its variables, or, if the bounds "
        "are far wider than the settings that matter, narrow them or give each variable a `scale`."
    )


def contention(contender: Contender, best: Point) -> str:
    chance = min(round(20 * contender.chance), 19) / 20
    return (
        f"A neighbour is still in contention: {written(contender.x, [best])} looks better by "
        f"{brief(contender.gain, 3)}, with a chance of about {chance:.0%} of meeting the requirements. About "
        f"{contender.replications:,} more replications of it would decide that: extend the job, or compare the two "
        "as scenarios."
    )
