"""The public surface as plain data, in the form in which a release's is frozen."""

import argparse
import dataclasses
import enum
import inspect
from unittest.mock import patch

from pydantic import BaseModel

import surefoot
import surefoot.methods
from scripts import surface

# What docs/how-to/add-a-method.md promises of `context.space`.
SPACE = ("dimension", "lower", "upper", "scale", "repair", "sample")
PROTOCOLS = ("__enter__", "__exit__", "__add__")


def describe():
    with patch("surefoot.commands.options.cores", return_value="one for each core"):
        commands = {"": surface.build_parser(), **surface.commands()}
    return {
        "openapi": surface.openapi(),
        "commands": {name: command(parser) for name, parser in commands.items()},
        "python": _python(),
        "methods": {
            method.name: {"handles": method.handles, "options": method.options}
            for method in surface.method_views()
        },
        "problems": {
            name: {"variables": problem.variables, "constraints": list(problem.constraints)}
            for name, problem in surface.all_problems().items()
        },
    }


def command(parser):
    actions = [action for action in parser._actions if not isinstance(action, argparse._SubParsersAction)]
    return {
        "flags": {flag: _argument(action) for action in actions for flag in action.option_strings},
        "positionals": [_argument(action) for action in actions if not action.option_strings],
    }


def _argument(action):
    counts = {None: [1, 1], "?": [0, 1], "*": [0, None], "+": [1, None]}
    return {
        "values": counts.get(action.nargs, [action.nargs] * 2),
        "required": action.required and action.nargs != "*",
        "default": str(action.default),
        "bare": str(action.const),
        "choices": None if action.choices is None else sorted(action.choices),
    }


def _python():
    found = {"surefoot.__version__": {}}
    for module in (surefoot, surefoot.methods):
        for name in module.__all__:
            found |= public(f"{module.__name__}.{name}", getattr(module, name))
    found |= public("RemoteJob", surface.RemoteJob)
    del found["RemoteJob"]["parameters"]  # users are handed one
    space = surface.all_problems()["sphere"].space
    return found | {
        f"Space.{name}": _callable(getattr(space, name)) for name in SPACE if hasattr(space, name)
    }


def public(name, thing):
    """By dotted name: a function, or a class and its members, inherited ones included."""
    if not inspect.isclass(thing):
        return {name: _callable(thing)}
    found = {
        name: {
            "bases": [base.__name__ for base in thing.__mro__ if issubclass(base, Exception)],
            "abstract": sorted(getattr(thing, "__abstractmethods__", ())),
        }
    }
    if issubclass(thing, enum.Enum):
        return found | {f"{name}.{member}": {} for member in thing.__members__}
    if issubclass(thing, BaseModel) or inspect.isfunction(thing.__init__):
        found[name]["parameters"] = _parameters(thing)
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    members = {key: {} for key in (thing.model_fields if issubclass(thing, BaseModel) else fields)}
    for base in reversed(thing.__mro__):
        if base.__module__.partition(".")[0] not in ("builtins", "abc", "typing", "pydantic"):
            members |= {key: _callable(member) for key, member in vars(base).items() if _is_public(key)}
    return found | {f"{name}.{key}": member for key, member in members.items()}


def _is_public(name):
    return name in PROTOCOLS or not name.startswith(("_", "model_"))


def _callable(thing):
    thing = getattr(thing, "__func__", thing)
    return {"parameters": _parameters(thing)} if inspect.isfunction(thing) else {}


def _parameters(function):
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name.lower(),
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
    ]
