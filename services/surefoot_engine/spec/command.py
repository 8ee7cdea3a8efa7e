"""The placeholders in a command: filling them in, and refusing values that would be more than values."""

import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.scenarios import Scenarios
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import invalid, shown, suggest
from surefoot_methods.space import Value

BUILT_IN = ("seed", "input", "output", "folder")
_PLACEHOLDER = re.compile(r"\{\{(?P<escaped>[^{}]+)\}\}|(?<!\$)\{(?P<name>[^{}]+)\}")
_ALONE = re.compile(r"(?:[\w.-]+=)?\{(\w[\w.-]*)\}")
"""A whole argument, or the value in `--option={name}`. Other braces may be a program's own, as in awk."""
_PLAIN_WORD = re.compile(r"\w[\w.+-]*|")
_NUMBER = re.compile(r"-?[0-9.]+")
_OPTION_OR_PATH = re.compile(r"^\s*[-/~@|<>]|\|\s*$|(?:^|/)\.\.(?:/|$)|://|\0")


def placeholders(command: Sequence[str]) -> set[str]:
    return {match["name"] for word in command for match in _PLACEHOLDER.finditer(word) if match["name"]}


def fill(word: str, values: Mapping[str, Value]) -> str:
    """One pass, so a value that holds braces stays as it is. A variable that is not in use leaves nothing."""

    def replacement(match: re.Match[str]) -> str:
        if match["escaped"]:
            return match[0][1:-1] if match["escaped"] in values or match[0] == word else match[0]
        if match["name"] not in values:
            return "" if _ALONE.fullmatch(word) else match[0]
        value = values[match["name"]]
        return value if isinstance(value, str) else json.dumps(value)

    return _PLACEHOLDER.sub(replacement, word)


def check_command(plan: Plan, simulator: Simulator, *, trusted: bool) -> None:
    """Refuse a job that does not fit its simulator's command. A client's job is not `trusted`."""
    if (command := simulator.command) is None:
        return
    _check_placeholders(command, plan.columns)
    for name in [] if trusted else sorted(placeholders(command) & set(plan.columns)):
        if isinstance(plan.space, Scenarios):
            field, values = "scenarios", [point.get(name) for point in plan.space.points]
        else:
            field, values = f"variables.{name}.choices", plan.space.variables[name].choices or []
        if refusal := unsafe_text(command, name, values):
            raise invalid(field, refusal)


def _check_placeholders(command: Sequence[str], variables: Collection[str]) -> None:
    """A misspelt placeholder would reach the model as text, which many languages read as 0."""
    for name in sorted(placeholders(command) & set(BUILT_IN) & set(variables)):
        raise invalid(
            f"variables.{name}", f"{{{name}}} has its own meaning in a command; rename the variable"
        )
    known = [*variables, *BUILT_IN]
    for match in filter(None, map(_ALONE.fullmatch, command)):
        if match[1] not in known:
            raise invalid(
                "simulator.command",
                f"it takes {{{match[1]}}}, but the job has no such variable; {suggest(match[1], known)}",
            )


def unsafe_text(command: Sequence[str], name: str, values: Iterable[Value]) -> str | None:
    """Why a client may not put one of these values into the operator's command, if it may not.

    A whole argument may be any text but an option or a path that leaves the replication's folder. Inside a
    longer argument, which may be a script, only a plain word is safe.
    """
    uses = [word for word in command if name in placeholders([word])]
    embedded = any(word != f"{{{name}}}" and not _ALONE.fullmatch(word) for word in uses)
    for value in values if uses else ():
        if not isinstance(value, str) or _NUMBER.fullmatch(value.replace("..", "x")):
            continue
        if _OPTION_OR_PATH.search(value) or (embedded and not _PLAIN_WORD.fullmatch(value)):
            return (
                f"{shown(value)} would go into the simulator's command line, where it could act as an option, "
                "a path or code; use letters, digits and _ . + -, or have the model read it from standard input"
            )
    return None
