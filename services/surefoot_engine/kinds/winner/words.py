"""A winner and its claims in plain words, for the terminal, the report and the dashboard alike."""

from collections import Counter

from surefoot_engine.kinds.requirements import outputs_of
from surefoot_engine.kinds.result import NO_SELECTION, Candidate, Interval, RequirementResult, Result
from surefoot_engine.wording import ROUNDING, brief, counted, figure, setting

_FATES = {
    "worse": ("was shown to be no better", "were shown to be no better"),
    "near_tie": ("was nearly tied with the winner", "were nearly tied with the winner"),
    "in_contention": ("could not be ruled out", "could not be ruled out"),
    "infeasible": ("missed a requirement", "missed a requirement"),
    "failing": ("failed too often", "failed too often"),
    "not_run": ("was not run", "were not run"),
}


def with_interval(interval: Interval) -> str:
    width = interval.high - interval.low
    mean, low, high = (figure(number, width) for number in (interval.mean, interval.low, interval.high))
    return f"{mean} ({low} to {high})" if width > ROUNDING * abs(interval.mean) else mean


def candidate_mean(candidate: Candidate) -> str:
    if candidate.mean is None or candidate.low is None or candidate.high is None:
        return "" if candidate.mean is None else figure(candidate.mean)
    return with_interval(Interval(mean=candidate.mean, low=candidate.low, high=candidate.high))


def titled(result: Result) -> str:
    """The objective, at the head of its figures."""
    name = result.objective.output or ""
    return name if name in result.measures else f"Mean {name}".strip()


def limit_of(requirement: RequirementResult) -> str:
    leeway = f" (tolerance {setting(requirement.tolerance)})" if requirement.tolerance else ""
    if requirement.at_least is None:
        return f"at most {setting(requirement.at_most)}{leeway}"
    return f"at least {setting(requirement.at_least)}{leeway}"


def headline(result: Result) -> str:
    if any(requirement.verdict == "fails" for requirement in result.requirements):
        return "Nearest miss"
    return "Best settings" if result.confirmed else "Best so far (unconfirmed)"


def why_it_won(result: Result) -> list[str]:
    """What became of the other candidates."""
    selection = result.selection or NO_SELECTION
    if selection.candidates < 2:
        return selection.remarks
    others = selection.ranking[1:]
    fates = Counter(candidate.status for candidate in others)
    *told, last = (f"{n:,} {_FATES[status][n > 1]}" for status, n in fates.items())
    which = "other" if len(others) == selection.candidates - 1 else "next"
    outcome = f"Of the {which} {len(others):,}, {', '.join(told)}{' and ' if told else ''}{last}."
    compared = (
        f"{selection.candidates:,} candidates, the start among them, were compared on "
        f"{result.phases.get('selection', 0):,} replications of their own."
    )
    only = f"The other {_FATES[others[0].status][0]}."
    sentences = [compared, outcome if others[1:] else only]
    if result.common_random_numbers:
        sentences.append(
            "They shared seeds, so their differences are known better than their intervals suggest."
        )
    return [" ".join(sentences), *selection.remarks]


def summarize(result: Result) -> list[str]:
    """What to expect, the gain, each requirement's verdict, and what is and is not guaranteed."""
    verdicts = [requirement_sentence(requirement, result) for requirement in result.requirements]
    return [_expectation(result), *_gain(result), *verdicts, _guarantee(result)]


def percent(result: Result) -> str:
    return f"{100 * result.confidence:g}%"


def _expectation(result: Result) -> str:
    if result.estimate is None:
        return "These settings are unconfirmed: they have no estimate from unused seeds."
    name = result.objective.output
    what = (
        f"{name}, which is {result.measures[name]}, to be" if name in result.measures else f"a mean {name} of"
    )
    estimate = result.estimate
    varied = estimate.high - estimate.low > ROUNDING * abs(estimate.mean)
    source = f"That is a {percent(result)} interval from" if varied else "It did not vary over"
    return (
        f"With these settings, expect {what} {with_interval(estimate)}. "
        f"{source} {counted(estimate.replications, 'replication')} on seeds that the search never saw."
    )


def _gain(result: Result) -> list[str]:
    gain, before = result.improvement, result.start_estimate
    if gain is None or before is None:
        return []
    if result.best == result.start:
        return ["Nothing that was tried proved better than the start."]
    start = f"the start's {figure(before.mean, before.high - before.low)}"
    if gain.low > 0:
        share = (
            f", or {gain.mean / before.mean:.1%}" if before.low > 0 and gain.mean < 0.95 * before.mean else ""
        )
        return [f"This is better than {start} by {with_interval(gain)}{share}."]
    if gain.high < 0:
        loss = Interval(mean=-gain.mean, low=-gain.high, high=-gain.low)
        return [f"This is worse than {start} by {with_interval(loss)}.{_excuse(result)}"]
    unclear = f"No improvement on {start} is shown: the gain is {with_interval(gain)}, which could be zero."
    return [unclear + _excuse(result)]


def _excuse(result: Result) -> str:
    """Why an answer may be no better than the start."""
    for verdict, words in (("fails", "does not meet"), ("undecided", "was not shown to meet")):
        if missed := [one for one in result.requirements if one.at_start == verdict]:
            return f" But the start {words} the requirement{'s' * (len(missed) > 1)} on {outputs_of(missed)}."
    return ""


def requirement_sentence(requirement: RequirementResult, result: Result) -> str:
    verdict = {"meets": "is met", "fails": "is NOT met", "undecided": "is undecided"}[requirement.verdict]
    measured = result.outputs.get(requirement.output)
    what = result.measures.get(requirement.output, "its mean")
    evidence = f": {what} is {with_interval(measured)}" if measured else ""
    return f"The requirement that {requirement.output} be {limit_of(requirement)} {verdict}{evidence}."


def _guarantee(result: Result) -> str:
    selection = result.selection or NO_SELECTION
    if selection.candidates == 1:
        return "There was only one candidate, so there was nothing to select among."
    if not selection.guaranteed or selection.indifference_zone is None:
        return "It is not guaranteed that these are the best of the settings tried."
    zone = selection.indifference_zone
    margin = f" by more than {brief(zone, 3)}" if zone > 0 else ""
    feasible = " and meet the requirements" if result.requirements else ""
    return (
        f"With {percent(result)} confidence, none of the {selection.candidates:,} candidates that were "
        f"compared{feasible} is better{margin}. That says nothing of settings outside that comparison."
    )
