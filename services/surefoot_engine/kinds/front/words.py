"""A front in plain words, for the terminal, the report and the dashboard alike. Members are numbered from 1."""

from itertools import groupby

from surefoot_engine.kinds.kind import Listing
from surefoot_engine.kinds.records.front import FrontMember
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.sheet import Column, interval_columns, setting_columns, sheet_of
from surefoot_engine.kinds.winner.words import limit_of, percent, requirement_sentence, with_interval
from surefoot_engine.wording import brief, figure, joined, some_of, written


def objective_names(result: Result) -> list[str]:
    return [objective.output or "" for objective in result.objectives or []]


def headline(result: Result) -> str:
    if any(requirement.verdict == "fails" for requirement in result.requirements):
        return "Nearest miss"
    return "The knee of the front" if result.confirmed else "The knee of the front so far (unconfirmed)"


def summarize(result: Result) -> list[str]:
    """How far the front reaches, what to expect at its knee, and what is and is not shown."""
    front = result.front or []
    if not (front[0].outputs or front[0].fitted):
        return ["The job ended before it had a front, so only its start is shown."]
    return [
        _reach(result, front),
        _knee(result, front),
        *_gain(result),
        *_requirements(result, front),
        *_ties(front),
        _claim(result, front),
    ]


def value_of(member: FrontMember, name: str) -> str:
    """With its interval if it has one."""
    if name in member.outputs:
        return with_interval(member.outputs[name])
    return brief(member.fitted[name]) if name in member.fitted else ""


def remarks_on(member: FrontMember) -> str:
    remarks = [
        "the knee" * member.knee,
        f"tied with {_numbers(member.tied_with)}" * bool(member.tied_with),
        "misses a limit"
        if "fails" in member.verdicts
        else "may miss a limit" * ("undecided" in member.verdicts),
        f"{member.failure_rate:.0%} failed" * bool(member.failure_rate),
    ]
    return "; ".join(filter(None, remarks))


def table(result: Result) -> Listing:
    names, points = objective_names(result), [member.x for member in result.front or []]
    rows = [
        (number, *(value_of(member, name) for name in names), written(member.x, points), remarks_on(member))
        for number, member in enumerate(result.front or [], 1)
    ]
    return Listing(("Member", *names, "settings", "remarks"), rows)


def sheet(result: Result) -> Listing:
    """The objectives come before the other outputs. The search's own values stand only for want of an estimate."""
    front, objectives = result.front or [], objective_names(result)
    columns: list[Column] = setting_columns([member.x for member in front])
    if result.confirmed:
        for name in dict.fromkeys([*objectives, *(name for member in front for name in member.outputs)]):
            columns += interval_columns(name, [member.outputs.get(name) for member in front])
    else:
        columns += [(f"{name}_fitted", [member.fitted.get(name) for member in front]) for name in objectives]
    for k, limit in enumerate(result.requirements):
        columns.append((f"{limit.output}_verdict", [member.verdicts[k] for member in front]))
    columns += [
        ("knee", [member.knee for member in front]),
        ("tied_with", [[place + 1 for place in member.tied_with] or None for member in front]),
        ("failure_rate", [member.failure_rate for member in front]),
    ]
    return sheet_of([("member", range(1, len(front) + 1)), *columns])


def _numbers(places: list[int]) -> str:
    """Three or more in a row are written as a range."""
    runs = [
        [place + 1 for _, place in run]
        for _, run in groupby(enumerate(places), lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(f"{run[0]} to {run[-1]}" if run[2:] else ", ".join(map(str, run)) for run in runs)


def _reach(result: Result, front: list[FrontMember]) -> str:
    names = objective_names(result)
    if len(front) == 1:
        why = f": no trade-off between {joined(names)} showed above the noise" * (not result.requirements)
        return f"The front has a single member{why}."
    ranges = []
    for name in names:
        means = [one.outputs[name].mean if name in one.outputs else one.fitted[name] for one in front]
        low, high = (figure(end, (max(means) - min(means)) / 10) for end in (min(means), max(means)))
        ranges.append(f"{name} from {low} to {high}")
    return f"The front has {len(front):,} members, with {joined(ranges)}."


def _knee(result: Result, front: list[FrontMember]) -> str:
    number, knee = next((number, one) for number, one in enumerate(front, 1) if one.knee)
    values = joined([f"{name} {value_of(knee, name)}" for name in objective_names(result)])
    where = "There" if len(front) == 1 else f"Member {number} is the knee, a compromise. There"
    return f"{where}, {'expect' if result.confirmed else 'the search expects'} {values}."


def _gain(result: Result) -> list[str]:
    gain, before = result.improvement, result.start_estimate
    if gain is None or before is None or result.best == result.start:
        return []
    start = f"the start's {figure(before.mean, before.high - before.low)}"
    if gain.high < 0:
        loss = gain.model_copy(update={"mean": -gain.mean, "low": -gain.high, "high": -gain.low})
        return [f"In {result.objective.output} that is worse than {start} by {with_interval(loss)}."]
    if gain.low > 0:
        return [f"In {result.objective.output} that is better than {start} by {with_interval(gain)}."]
    return [f"In {result.objective.output} that cannot be told from {start}."]


def _requirements(result: Result, front: list[FrontMember]) -> list[str]:
    if len(front) == 1:
        return [requirement_sentence(limit, result) for limit in result.requirements if result.confirmed]
    return [
        f"The requirement that {limit.output} be {limit_of(limit)} is shown to be met by "
        f"{some_of(sum(one.verdicts[k] == 'meets' for one in front), len(front))} members."
        for k, limit in enumerate(result.requirements)
        if result.confirmed
    ]


def _ties(front: list[FrontMember]) -> list[str]:
    if not (tied := sum(bool(one.tied_with) for one in front)):
        return []
    if all(len(one.tied_with) == len(front) - 1 for one in front):
        return ["No member can be told from any other, so no trade-off is shown."]
    return [f"{tied:,} members cannot be told from another in any objective, and are marked as tied."]


def _claim(result: Result, front: list[FrontMember]) -> str:
    if not result.confirmed:
        return (
            "The front is unconfirmed: its figures are the search's own, with no estimate from unused seeds."
        )
    return (
        f"Each interval is a {percent(result)} one, from {front[0].replications:,} replications on seeds that the "
        "search never saw. It is not guaranteed that no other settings do better, or reach beyond its ends."
    )
