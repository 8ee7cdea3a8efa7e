"""Refusing a job that does not fit its simulator's command, decks or request, before anything runs."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import numpy as np

from surefoot_engine.spec.command import BUILT_IN, standing_alone, unsafe_text
from surefoot_engine.spec.deck import templates_of
from surefoot_engine.spec.placeholders import (
    BRACES,
    OUTSIDE,
    Placeholder,
    Unfillable,
    is_word,
    placeholders_in,
)
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.request import ApiRequest, fields_of
from surefoot_engine.spec.scenarios import Scenarios
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import InvalidJob, invalid, suggest

TRIED_POINTS = 4
MOST_COMPARED = 1_000
LIKENESS = 0.8
_MEANT_AS_FORMAT = re.compile(r"%?[-+0-9.]*[A-Za-z]{0,2}[0-9.]*")


def check_fit(plan: Plan, simulator: Simulator, *, trusted: bool) -> None:
    """A client's job is not `trusted`. A misspelt placeholder would reach the model as text, often read as 0."""
    if simulator.read:
        _check_outputs(plan, list(simulator.read))
    if simulator.request:
        _check_request(plan, simulator.request)
    if (command := simulator.command) is None:
        return
    names = [*names_in(plan), *BUILT_IN]
    decks = None
    with suppress(
        InvalidJob
    ):  # a server may lack the files of its workers, which refuse what they cannot read
        decks = {name: template.text for name, template in templates_of(simulator).items()}
    alone = [found for word in command if (found := standing_alone(word, names))]
    _check(plan, "simulator.command", alone, BUILT_IN)
    inside = [found for word in command for found in placeholders_in(word, names)]
    _check(
        plan,
        "simulator.command",
        [one for one in inside if one.sound and one.name in names and not one.steps],
        BUILT_IN,
    )
    for name, text in (decks or {}).items():
        _check(plan, f"simulator.templates.{name}", _meant(text, names), BUILT_IN)
    for name in [] if trusted else names_in(plan):
        field, values = _texts_of(plan, name)
        if refusal := unsafe_text(
            command, name, values, [f"{{{name}}}"] if decks is None else decks.values()
        ):
            raise invalid(field, refusal)


def names_in(plan: Plan) -> list[str]:
    """All that may be in `x`."""
    return list(dict.fromkeys([*plan.columns, *plan.space.constants]))


def _meant(text: str, names: list[str]) -> Iterator[Placeholder]:
    """Many programs have braces of their own. Those hold no format, and a name that the deck defines."""
    found = list(dict.fromkeys(placeholders_in(text, names)))
    own = set(re.findall(r"\w+", BRACES.sub(" ", text).lower()))
    for number, one in enumerate(found):
        if one.name in names:
            if one.sound or _MEANT_AS_FORMAT.fullmatch(one.format or ""):
                yield one
        elif is_word(one.name) and one.format is not None:
            if one.sound and one.format[-1].isalpha() and len(one.format) > 1:
                yield one
        elif is_word(one.name) and one.name.lower() not in own and number < MOST_COMPARED:  # noqa: SIM102
            if get_close_matches(one.name.lower(), [name.lower() for name in names], 1, LIKENESS):
                yield one


def _check_request(plan: Plan, request: ApiRequest) -> None:
    names = [*names_in(plan), "seed"]
    for _, part in fields_of(request.body):
        if isinstance(part, dict) and list(part.values()) == [None] and (name := next(iter(part))) in names:
            raise invalid(
                "simulator.request.body", f'{{{name}}} is read as a mapping; write "{{{name}}}" in quotes'
            )
    found = [one for text in request.texts() for one in placeholders_in(text, names)]
    meant = [one for one in found if one.name in names or (is_word(one.name) and one.sound)]
    _check(plan, "simulator.request", meant, ["seed"])


def _check(plan: Plan, field: str, found: Iterable[Placeholder], built_in: Sequence[str]) -> None:
    names = names_in(plan)
    meant: list[Placeholder] = [one for one in dict.fromkeys(found) if not one.name.startswith(OUTSIDE)]
    for one in meant:
        if one.name in built_in and one.name in names:
            raise invalid(
                f"variables.{one.name}", f"{one.text} has its own meaning here; rename the variable"
            )
        if one.name not in (*names, *built_in):
            own = (
                f". If the braces are the program's own, write {{{one.text}}}" if "templates" in field else ""
            )
            remedy = suggest(one.name, [*names, *built_in])
            raise invalid(field, f"it takes {one.text}, but the job has no such variable; {remedy}{own}")
        if not one.sound:
            raise invalid(
                field, f"{one.text} has no format that is known; write one like 10.4f, .3e, 5d or 8s"
            )
    picky = [one for one in meant if one.format or one.steps]
    for point in _points(plan) if picky else ():
        values = dict.fromkeys(built_in, "") | point | {"seed": 1}
        try:
            for one in picky:
                if one.name in values:
                    one.pieces(values)
        except Unfillable as error:
            raise invalid(field, str(error)) from None


def _points(plan: Plan) -> list[dict[str, Any]]:
    rng = np.random.default_rng(0)
    others = plan.space.sample(rng, TRIED_POINTS) if plan.searches else plan.starts[:MOST_COMPARED]
    return [plan.space.inputs(x) for x in (plan.start, *others)]


def _texts_of(plan: Plan, name: str) -> tuple[str, list[Any]]:
    """The field in which a job gives this name's values, and all of them that may hold text."""
    constant = [plan.space.constants[name]] if name in plan.space.constants else []
    if isinstance(plan.space, Scenarios) and name in plan.columns:
        return "scenarios", [*constant, *(point.get(name) for point in plan.space.points)]
    if constant:
        return f"constants.{name}", constant
    variable = plan.space.variables[name]
    key = "items" if variable.items else "choices"
    return f"variables.{name}.{key}", [*(variable.items or variable.choices or ())]


def _check_outputs(plan: Plan, read: list[str]) -> None:
    for name in plan.job.needed_outputs:
        if not any(name == one or name.startswith((f"{one}[", f"{one}.")) for one in read):
            raise invalid(
                "simulator.read", f"it has no output {name!r}, which the job uses; {suggest(name, read)}"
            )
