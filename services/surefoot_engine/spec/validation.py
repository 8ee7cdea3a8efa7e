"""Validating data against a schema, with errors that name the field, the value and the remedy."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from surefoot_engine.spec.schema import Job
from surefoot_methods.errors import Fault, InvalidJob, shown, suggest

M = TypeVar("M", bound=BaseModel)
MAX_FAULTS = 20

_REMEDIES = {
    "model_type": "write keys and values, like {{key: value}}",
    "dict_type": "write keys and values, like {{key: value}}",
    "list_type": "write a list, like [a, b]",
    "string_type": "write text",
    "float_type": "write a number",
    "float_parsing": "write a number like 1.5 or 2e-3, with a decimal point and no unit",
    "int_type": "write a whole number",
    "int_parsing": "write a whole number, without commas",
    "int_from_float": "write a whole number",
    "finite_number": "write a finite number",
    "bool_parsing": "write true or false",
    "bool_type": "write true or false",
    "greater_than": "make it more than {gt:,}",
    "greater_than_equal": "make it at least {ge:,}",
    "less_than": "make it less than {lt:,}",
    "less_than_equal": "make it at most {le:,}",
    "too_long": "keep it to the limit of {max_length:,} entries",
    "too_short": "give at least {min_length}",
    "string_too_long": "keep it to {max_length:,} characters",
    "literal_error": "use {expected}",
}
_EXAMPLES = {"budget": "budget: 1000", "simulator": 'simulator: {python: "model.py:simulate"}'}
_UNION_BRANCH = re.compile(r"<.*>|\[key\]|(?:function-|constrained-|literal\[|dict\[|list\[).*")


def parse_job(data: Any) -> Job:
    return validated(Job, data)


def validated(model: type[M], data: Any, prefix: str = "") -> M:
    """`data` as a `model`. `prefix` is the path of the data within the job."""
    try:
        return model.model_validate(dict(data) if isinstance(data, Mapping) else data)
    except ValidationError as error:
        details = error.errors(include_url=False)
        details.sort(key=lambda detail: detail["type"] == "missing")  # often the echo of a misspelt key
        raise InvalidJob(*(_fault(model, detail, prefix) for detail in details[:MAX_FAULTS])) from None


def _fault(model: type[BaseModel], detail: ErrorDetails, prefix: str) -> Fault:
    path = [str(part)[:100] for part in detail["loc"] if not _UNION_BRANCH.fullmatch(str(part))]
    field, kind = ".".join([prefix, *path] if prefix else path), detail["type"]
    if kind == "missing":
        return Fault(
            field, "is missing; add it" + (f", like {_EXAMPLES[field]}" if field in _EXAMPLES else "")
        )
    if kind == "extra_forbidden":
        if detail["input"] is None and path[-1][:1].isdecimal():
            return Fault(
                field, "a comma seems to have split a number; write decimals with a point, thousands plain"
            )
        known = _keys_at(model, path[:-1])
        return Fault(field, f"is not a known key; {suggest(path[-1], known) if known else 'remove it'}")
    if kind == "value_error":
        return Fault(field, str(detail["ctx"]["error"]))
    try:
        remedy = _REMEDIES[kind].format(**detail.get("ctx", {}))
    except (KeyError, TypeError):
        remedy = detail["msg"].replace("Input", "it", 1)
    return Fault(field, f"is {'empty' if detail['input'] is None else shown(detail['input'])}; {remedy}")


def _keys_at(model: type[BaseModel], path: list[str]) -> list[str]:
    """The keys of the section that `path` leads to, passing over names and list positions."""
    for part in ("root", *path):
        if part in model.model_fields:
            model = next(_sections(model.model_fields[part].annotation), model)
    return list(model.model_fields)


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)
