"""Write the snapshots of the public surface: a line for each thing that programs may rely on."""

import argparse
import dataclasses
import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import surefoot
import surefoot.methods
from surefoot._client import RemoteJob
from surefoot.cli import COMMANDS, build_parser
from surefoot_api.app import create_app
from surefoot_db import Store
from surefoot_engine.service.built_in import method_views
from surefoot_engine.service.settings import Settings
from surefoot_methods.problems import all_problems

FOLDER = Path(__file__).parents[1] / "tests" / "release" / "surface"
_PROSE = ("description", "summary", "title")


def openapi() -> dict[str, Any]:
    with Store() as store:
        return create_app(Settings().engine(store), Settings(), "").openapi()


def commands(
    parser: argparse.ArgumentParser | None = None, prefix: str = ""
) -> dict[str, argparse.ArgumentParser]:
    found: dict[str, argparse.ArgumentParser] = {}
    for action in (parser or build_parser(list(COMMANDS)))._actions:
        for name, command in action.choices.items() if isinstance(action, argparse._SubParsersAction) else ():
            found |= {prefix + name: command} | commands(command, f"{prefix}{name} ")
    return found


def _signature(function: Any) -> str:
    """Without annotations, whose spelling differs between versions of Python."""
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _members(name: str, kind: type) -> Iterator[str]:
    yield f"{name}: class({', '.join(base.__name__ for base in kind.__bases__ if issubclass(base, Exception))})"
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"{name}.{field}" for field in (kind.model_fields if issubclass(kind, BaseModel) else fields))
    for key, member in vars(kind).items():
        if isinstance(member, property) and not key.startswith("_"):
            yield f"{name}.{key}"
        elif inspect.isfunction(member) and not key.startswith(("_", "model_")):
            yield f"{name}.{key}{_signature(member)}"
    if inspect.isfunction(vars(kind).get("__init__")) and not fields:
        yield f"{name}{_signature(kind)}"


def _python() -> Iterator[str]:
    public = {
        f"{m.__name__}.{name}": getattr(m, name) for m in (surefoot, surefoot.methods) for name in m.__all__
    }
    for name, thing in (public | {"RemoteJob": RemoteJob}).items():
        if inspect.isclass(thing):
            yield from _members(name, thing)
        else:
            yield name + (_signature(thing) if inspect.isfunction(thing) else "")


def _cli() -> Iterator[str]:
    for name, parser in commands().items():
        for action in parser._actions:
            takes = "" if action.nargs == 0 else f" VALUE{action.nargs or ''}"
            needed = " (required)" if action.required and action.nargs != "*" else ""
            yield from (f"{name} {flag}{takes}{needed}" for flag in action.option_strings or [action.dest])


def _leaves(value: Any, path: str = "") -> Iterator[str]:
    """A JSON document without its prose, a line a value, so that an addition only adds lines."""
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            if not (key in _PROSE and isinstance(inner, str)):
                yield from _leaves(inner, f"{path} {key}")
    elif isinstance(value, list) and value:
        for inner in value:
            yield from _leaves(inner, f"{path} {inner.get('name', '-') if isinstance(inner, dict) else '-'}")
    else:
        yield f"{path.strip()} = {json.dumps(value)}"


def _built_in() -> Iterator[str]:
    yield from (f"problem {name}" for name in all_problems())
    for method in method_views():
        yield from _leaves(method.options["properties"], f"method {method.name}")


def snapshots() -> dict[Path, str]:
    document = openapi()
    routes = _leaves({"": document["paths"], "schema": document["components"]["schemas"]})
    lines = {"python": _python(), "cli": _cli(), "openapi": routes, "built_in": _built_in()}
    return {
        FOLDER / f"{name}.txt": "".join(f"{line}\n" for line in sorted(set(found)))
        for name, found in lines.items()
    }


if __name__ == "__main__":
    for snapshot, text in snapshots().items():
        snapshot.write_text(text)
