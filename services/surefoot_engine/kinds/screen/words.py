"""A screening in plain words, in a terminal, and as a sheet."""

from surefoot_engine.kinds.kind import Listing
from surefoot_engine.kinds.records.experiments import VariableShare
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.winner.words import percent
from surefoot_engine.wording import brief, counted, joined

SHOWN_VARIABLES = 10


def share(number: float) -> str:
    if 0 < number < 0.001:
        return "<0.1%"
    return f"{number:.1%}" if 0 < number < 0.1 else f"{number:.0%}"


def span(effect: VariableShare) -> str:
    """Its interval, with a further digit if the ends would read alike, and as one figure if they still do."""
    low, high = share(effect.low), share(effect.high)
    if low == high and effect.high >= 0.1:
        low, high = f"{effect.low:.1%}", f"{effect.high:.1%}"
    return low if low == high else f"{low} to {high}"


def reading(effect: VariableShare) -> str:
    own = "matters" if effect.matters else "slight" if effect.low > 0 else "no effect shown"
    return f"{own}; moves {joined(effect.also_moves)}" if effect.also_moves else own


def headline(result: Result) -> str:
    effects = result.effects or []
    if result.variation is None:
        return "Nothing is known yet of which variables matter"
    if not (count := sum(effect.matters for effect in effects)):
        return "No variable is shown to matter"
    return f"{count:,} of {counted(len(effects), 'variable')} matter{'s' * (count == 1)}"


def summarize(result: Result) -> list[str]:
    effects, variation, output = result.effects or [], result.variation, result.objective.output
    if variation is None:
        return ["There is too little to go on."]
    chosen = [effect for effect in effects if effect.matters]
    others = [effect for effect in effects if not effect.matters]
    sizes = f"one replication's noise has a standard deviation of {brief(variation.noise, 3)}"
    if not chosen:
        if not any(effect.high for effect in effects):
            return [f"Every replication gave the same {output}."]
        return [
            f"With {percent(result)} confidence required, no variable is shown to move {output}; {sizes}.",
            "That does not prove that none does: a larger budget can show smaller effects.",
        ]
    sentences = [
        f"What moves {output} is {joined([f'{one.variable} ({share(one.share)})' for one in chosen])}. "
        "A share counts a variable's interactions too, so shares can sum to more than 100%.",
        f"They are shares of the variance of the mean across the variables' ranges. Its standard deviation is "
        f"{brief(variation.deviation, 3)}, and {sizes}.",
    ]
    if others:
        most = share(max(0.001, *(effect.high for effect in others)))
        each = f"Each of the other {len(others):,}" if others[1:] else f"The other, {others[0].variable},"
        sentences.append(f"{each} has a share of at most {most}, at {percent(result)} confidence.")
    return [*sentences, *_next_step(result)]


def _next_step(result: Result) -> list[str]:
    if result.next_job is None:
        return []
    step = "search what matters, and hold the other variables at their start"
    if all(effect.matters or effect.also_moves for effect in result.effects or []):
        step = "search all of the variables"
    return [f"The next step is to {step}. The result has that job as `next_job`."]


def listing(result: Result) -> Listing:
    effects = result.effects or []
    shown = effects[: max(SHOWN_VARIABLES, sum(effect.matters for effect in effects))]
    rows = [(e.variable, share(e.share), span(e), reading(e)) for e in shown]
    return Listing(("Variable", "share", "interval", "reading"), rows, len(effects) - len(shown))


def sheet(result: Result) -> Listing:
    rows = [
        (e.variable, e.share, e.low, e.high, e.matters, ", ".join(e.also_moves)) for e in result.effects or []
    ]
    return Listing(("variable", "share", "low", "high", "matters", "also_moves"), rows)
