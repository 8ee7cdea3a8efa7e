"""A fit in plain words."""

from surefoot_engine.kinds.kind import Listing
from surefoot_engine.kinds.records.fit import FittedParameter, TargetFit
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.sheet import sheet_of
from surefoot_engine.kinds.winner.words import percent, requirement_sentence
from surefoot_engine.wording import brief, figure


def _misses(result: Result) -> bool:
    return any(requirement.verdict == "fails" for requirement in result.requirements)


def headline(result: Result) -> str:
    if _misses(result):
        return "Nearest miss"
    return "Fitted parameters" if result.fit and result.fit.converged else "Best fit so far"


def summarize(result: Result) -> list[str]:
    verdicts = [requirement_sentence(requirement, result) for requirement in result.requirements]
    if (fit := result.fit) is None:
        return ["The fit of these settings to the targets has not been judged.", *verdicts]
    start = result.start_estimate if result.best != result.start else None
    before = f", from {brief(start.mean, 3)} at the start" if start else ""
    targets = f"{len(fit.targets):,} targets" if fit.targets[1:] else "target"
    source = (
        f"That is from {result.estimate.replications:,} replications on seeds that the search never saw; "
        f"their noise allows {brief(round(result.estimate.low, 2), 3)} to {brief(round(result.estimate.high, 2), 3)}."
        if result.estimate
        else "That is the search's own estimate, which no unused seeds confirm."
    )
    misfit = f"The misfit to the {targets} is {brief(round(fit.misfit, 4), 3)}{before}. {source}"
    return [misfit, _goodness(fit), *verdicts, *_intervals(result, fit)]


def _goodness(fit: TargetFit) -> str:
    if fit.p_value is None:
        return "There are no more targets than the parameters can absorb, so the fit cannot test the model."
    chance = "below 0.001" if fit.p_value < 0.001 else brief(fit.p_value, 2)
    return (
        f"A right model would leave about {fit.degrees_of_freedom:,}, its degrees of freedom, "
        f"and its chance of a fit as poor as this is {chance}."
    ) + " That does not count against the model, since this is not its best fit." * (
        fit.reaches_targets is None and fit.p_value < 0.05
    )


def _intervals(result: Result, fit: TargetFit) -> list[str]:
    if not fit.parameters:
        return ["Of the settings tried, these fitted best. That is not guaranteed, and gives no intervals."]
    if not fit.converged or _misses(result):
        return []
    return [
        f"Each parameter's {percent(result)} interval allows for the targets' errors and the simulation's noise. "
        "It holds if the model is right and the targets' errors are independent."
    ]


def span(parameter: FittedParameter) -> str:
    low, high = parameter.low, parameter.high
    if low is None or high is None:
        return (
            "unbounded"
            if low is high
            else f"up to {brief(high or 0)}"
            if low is None
            else f"from {brief(low)}"
        )
    return f"{figure(low, high - low)} to {figure(high, high - low)}"


def table(result: Result) -> Listing | None:
    if (fit := result.fit) is None or not fit.parameters or not fit.converged or _misses(result):
        return None
    rows = [
        (name, span(parameter), "not determined" * (name in fit.unidentified))
        for name, parameter in fit.parameters.items()
    ]
    return Listing(("Parameter", f"{percent(result)} interval", ""), rows)


def sheet(result: Result) -> Listing | None:
    if (fit := result.fit) is None:
        return None
    fields = ("output", "value", "error", "mean", "low", "high", "z")
    return sheet_of((field, [getattr(target, field) for target in fit.targets]) for field in fields)
