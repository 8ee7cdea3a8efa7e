"""Which methods a comparison runs: those named as `rsm:preset=nicolai-4`, or all that can take part."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from surefoot_compare.case import Case
from surefoot_compare.subject import Subject
from surefoot_engine.spec.validation import validated
from surefoot_methods.core.method import Method
from surefoot_methods.errors import InvalidJob, invalid, shown
from surefoot_methods.registry import method_class, method_names

Lineup: TypeAlias = dict[str, Method[Any]]
"""Methods by their labels."""

_LISTED = re.compile(r"(?:\[[^\[\]]*\]|[^,])+")  # a comma within brackets belongs to an option's value
_NO_SEARCH = "select-best"


def named(texts: Sequence[str]) -> Lineup:
    """Commas part the methods, and colons a method's options."""
    entries = [entry.strip() for text in texts for entry in _LISTED.findall(text) if entry.strip()]
    if not entries:
        raise invalid("--methods", "names no method; write it like auto,rss")
    return dict(map(_parse, entries))


def _parse(entry: str) -> tuple[str, Method[Any]]:
    name, *settings = (part.strip() for part in entry.split(":"))
    name, options = name.lower(), {}
    if "=" in name:
        raise invalid("--methods", f"{shown(name)} is an option; join it to its method with a colon")
    if name == _NO_SEARCH:
        raise invalid("--methods", f"{name} chooses among scenarios and does not search; leave it out")
    kind = method_class(name)
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise invalid("--methods", f"{shown(setting)} has no value; write it like {name}:option=value")
        if key in options:
            raise invalid("--methods", f"{shown(entry)} sets {key} twice; set it once")
        options[key] = _value(value)
    return label(name, options), validated(kind, options, name)


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def label(name: str, options: Mapping[str, Any]) -> str:
    """The method as `named` would read it."""
    values = (v if isinstance(v, str) else json.dumps(v, separators=(",", ":")) for v in options.values())
    return ":".join([name, *(f"{key}={value}" for key, value in zip(options, values, strict=True))])


def everyone() -> Lineup:
    return {name: method_class(name)() for name in method_names() if name != _NO_SEARCH}


def cases_of(lineup: Lineup, budgets: Sequence[tuple[Subject, int]], repeats: int) -> list[Case]:
    return [
        Case(method, subject, budget, repeats, name)
        for subject, budget in budgets
        for name, method in lineup.items()
    ]


def able(cases: Sequence[Case]) -> tuple[list[Case], dict[str, InvalidJob]]:
    """The cases of the methods that can take every problem, and why each other method cannot."""
    refusals: dict[str, InvalidJob] = {}
    for case in cases:
        try:
            case.check()
        except InvalidJob as refusal:
            refusals.setdefault(case.name, refusal)
    if not (kept := [case for case in cases if case.name not in refusals]):
        raise next(iter(refusals.values()))
    return kept, refusals
