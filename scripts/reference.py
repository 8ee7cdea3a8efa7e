"""Write the generated parts of docs/reference/ from the models, the parser and the routes."""

import argparse
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from benchmarks.papers.beside import markdown
from scripts.surface import commands, openapi
from surefoot.cli import COMMANDS
from surefoot_engine.kinds.result import Result
from surefoot_engine.service.built_in import method_views
from surefoot_engine.spec.schema import Job

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
MARK = "<!-- generated -->\n"
SHARED_BY = 6
"""An option that this many commands have in the same words is explained once."""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    escaped = ([" ".join(cell.split()).replace("|", "\\|") for cell in row] for row in rows)
    return markdown(header, escaped) + "\n"


def _default(field: dict[str, Any]) -> str:
    return "" if field.get("default") in (None, [], {}) else f"`{json.dumps(field['default'])}`"


def _meaning(field: dict[str, Any]) -> str:
    values = [value for option in field.get("anyOf", [field]) for value in option.get("enum", [])]
    listed = ", ".join(f"`{value if isinstance(value, str) else json.dumps(value)}`" for value in values)
    text: str = field.get("description", "")
    if values and not all(f"`{value}`" in text for value in values):
        text += f" One of {listed}."
    parts = dict.fromkeys(re.findall(r'"#/\$defs/(\w+)"', json.dumps(field)))
    return text + "".join(f" See [{name}](#{name.lower()})." for name in parts if text)


def _keys(schema: dict[str, Any]) -> str:
    required = schema.get("required", [])
    rows = [
        (f"`{key}`", "required" if key in required else _default(field), _meaning(field))
        for key, field in schema["properties"].items()
    ]
    return _table(("Key", "Default", "Meaning"), rows)


def _parts(model: type[BaseModel]) -> dict[str, dict[str, Any]]:
    """A model's schema and those of all models within it, by name, each after the first that uses it."""
    schema = model.model_json_schema()
    known, parts = schema.pop("$defs"), {model.__name__: schema}
    waiting = [schema]
    while waiting:
        for name in re.findall(r'"#/\$defs/(\w+)"', json.dumps(waiting.pop(0))):
            if name not in parts and "properties" in known[name]:
                waiting.append(parts.setdefault(name, known[name]))
    return parts


def _job() -> Iterator[str]:
    for name, schema in _parts(Job).items():
        yield f"## {name}\n\n{schema['description']}\n\n{_keys(schema)}"


def _result() -> Iterator[str]:
    for name, schema in _parts(Result).items():
        rows = [(f"`{key}`", _meaning(field)) for key, field in schema["properties"].items()]
        yield f"## {name}\n\n{schema['description']}\n\n{_table(('Field', 'Meaning'), rows)}"


def _methods() -> Iterator[str]:
    for method in method_views():
        takes = ", ".join(["floats", *method.handles]).replace("nonlinear", "nonlinear constraints")
        options = _keys(method.options) if method.options["properties"] else "It has no options.\n"
        yield f"## `{method.name}`\n\n{method.description} It takes {takes}.\n\n{options}"


def _arguments(parser: argparse.ArgumentParser) -> Iterator[tuple[str, str]]:
    for action in parser._actions:
        if not isinstance(action, argparse._HelpAction | argparse._SubParsersAction):
            value = str(action.metavar or action.dest.upper()) if action.nargs != 0 else ""
            spellings = [f"`{f'{flag} {value}'.strip()}`" for flag in action.option_strings or [""]]
            yield ", ".join(spellings), (action.help or "") % vars(action)


def _summaries() -> dict[str, str]:
    """What `--help` says of each command, and of each action of a command, in the list of them."""
    return COMMANDS | {
        f"{name} {choice.dest}": choice.help or ""
        for name, parser in commands().items()
        for action in parser._actions
        if isinstance(action, argparse._SubParsersAction)
        for choice in action._choices_actions
    }


def _cli() -> Iterator[str]:
    header, summaries = ("Argument", "Meaning"), _summaries()
    arguments = {name: list(_arguments(parser)) for name, parser in commands().items()}
    uses = Counter(row for rows in arguments.values() for row in rows)
    shared = [row for row, count in uses.items() if count >= SHARED_BY and row[0].startswith("`-")]
    yield f"## Shared options\n\nA command names those of these that it takes.\n\n{_table(header, shared)}"
    for name, rows in arguments.items():
        named = ", ".join(row[0] for row in rows if row in shared)
        own = [row for row in rows if row not in shared]
        text = summaries[name] + (f" It takes {named}{', and:' if own else '.'}" if named else "")
        yield f"## `surefoot {name}`\n\n{text}\n" + (f"\n{_table(header, own)}" if own else "")


def _http() -> Iterator[str]:
    rows = [
        (f"`{verb.upper()} {path}`", route.get("description", route["summary"]).partition("\n\n")[0])
        for path, verbs in openapi()["paths"].items()
        for verb, route in verbs.items()
    ]
    yield _table(("Route", "Does"), rows)


def pages() -> dict[Path, str]:
    """Each page as it should be: what was written by hand, the mark, and then what is generated."""
    parts = {"job": _job(), "result": _result(), "methods": _methods(), "cli": _cli(), "http": _http()}
    paths = {FOLDER / f"{name}.md": sections for name, sections in parts.items()}
    return {
        path: "\n".join([path.read_text().partition(MARK)[0] + MARK, *rest]) for path, rest in paths.items()
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text)
