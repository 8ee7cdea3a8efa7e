"""Results that come as text: what a command printed, and the body that a webhook or a pull worker sent."""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

from surefoot_engine.limits import MAX_FAILURE_MESSAGE, MAX_NAME
from surefoot_engine.simulators.outputs import Failure, Outcome, read_outcome
from surefoot_methods.errors import shown

_NAME = re.compile(r"""(?:^|,)\s*(?:"([^"\\]{1,200})"|'([^'\\]{1,200})')\s*:""")
_TRUTH = {"True": True, "False": False, "TRUE": True, "FALSE": False, "true": True, "false": False}
# What is JSON already, and next what only resembles it.
_TOKEN = re.compile(
    r"""  "(?>(?>(?:[^"\\]++|\\.){1,99})*)"?
        | '(?P<single_quoted>[^'\\]*+)'
        | (?P<last_comma>,)(?=\s*+[\]}])
        | (?P<word>(?<=:)\s*+-?\d++,\d++(?=\s*+[,}]) | [^\s",:\[\]{}]++)""",
    re.DOTALL | re.VERBOSE,
)
_JSON_WORD = re.compile(r"true|false|null|-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?")
MAX_LENIENT_CHARACTERS = 2**20
MAX_WARNINGS = 10


class BadReply(ValueError):
    """The body is not what the protocol asks for. The message does not quote it, as it may hold secrets."""


@dataclass(frozen=True)
class Reply:
    outcomes: list[Outcome]
    version: str | None
    """As the simulator's side states it, if it does."""
    notes: dict[str, bool] = field(default_factory=dict)
    """Its warnings for the result, each with whether it voids the guarantee."""


def read_printed(text: str) -> Outcome:
    """A number or a JSON object. Programs write these with printf, so `{"cost": .98}` is read too."""
    if not (text := text.strip()):
        return read_outcome("")
    if text[0] not in '{["':
        return read_outcome(_TRUTH.get(text, text))
    try:
        return _entry(decoded_leniently(text))
    except (ValueError, RecursionError):
        return read_outcome(_loose_object(text) or text)


def read_reply(body: bytes, seeds: int) -> Reply:
    """`{"results": [...]}` with one entry a seed. A bad entry fails its own replication and no other."""
    shape = 'send {"results": [...]} with one entry a seed'
    try:
        data = decoded_leniently(body.decode(json.detect_encoding(body), "replace"))
    except (ValueError, RecursionError):
        raise BadReply(f"the body is {'not JSON' if body.strip() else 'empty'}; {shape}") from None
    if not isinstance(data, dict) or not isinstance(results := data.get("results"), list):
        raise BadReply(f"the body has no list of results; {shape}")
    if len(results) != seeds:
        raise BadReply(f"there are {len(results):,} results for {seeds:,} seeds; {shape}, in their order")
    version = data.get("version")
    if version is not None and not (
        isinstance(version, str) and 0 < len(version) <= MAX_NAME and version.isprintable()
    ):
        raise BadReply(
            f'version is not text of 1 to {MAX_NAME} characters; send it like "1.2", or leave it out'
        )
    return Reply([_entry(entry) for entry in results], version, _notes(data.get("warnings")))


def _notes(warnings: Any) -> dict[str, bool]:
    """What has another shape is passed over, as any unknown key is. Of too many, those that void the claims stay."""
    found = [
        (Failure(one["text"][:MAX_FAILURE_MESSAGE]).message, one["voids_claims"])
        for one in (warnings if isinstance(warnings, list) else ())
        if isinstance(one, dict)
        and isinstance(one.get("text"), str)
        and isinstance(one.get("voids_claims"), bool)
    ]
    return dict(sorted(found, key=lambda note: note[1])[-MAX_WARNINGS:])


def _entry(entry: Any) -> Outcome:
    """R's JSON writers put each number in a list of one."""

    def unboxed(value: Any) -> Any:
        return value[0] if isinstance(value, list) and len(value) == 1 else value

    if isinstance(entry := unboxed(entry), dict):
        entry = {
            name: value if isinstance(unboxed(value), list | dict) else unboxed(value)
            for name, value in entry.items()
        }
    return read_outcome(entry)


def _decoded(text: str) -> Any:
    """What is not finite stays text, so that the failure can quote it as it was written."""
    return json.loads(
        text, parse_float=_finite, parse_int=_finite, parse_constant=str, object_pairs_hook=_unique
    )


def decoded_leniently(text: str) -> Any:
    """With `.98`, `NA` and the like put in quotes, so that they are read, or refused, one by one."""

    def quoted(match: re.Match[str]) -> str:
        if match["single_quoted"] is not None:
            return json.dumps(match["single_quoted"])
        if match["word"] and not _JSON_WORD.fullmatch(word := match["word"].strip()):
            return json.dumps(_TRUTH.get(word, word))
        return "" if match["last_comma"] else match[0]

    try:
        return _decoded(text)
    except ValueError:
        if len(text) > MAX_LENIENT_CHARACTERS or not text.lstrip().startswith(("{", "[")):
            raise
        return _decoded(_TOKEN.sub(quoted, text))


def _finite(text: str) -> float | str:
    return number if math.isfinite(number := float(text)) else text


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any] | Failure:
    mapping: dict[str, Any] = {}
    for name, value in pairs:
        if name in mapping:
            return Failure(f"output {shown(name)} is given twice; return each once")
        mapping[name] = value
    return mapping


def _loose_object(text: str) -> dict[str, Any] | Failure | None:
    """A flat object whose values are whatever stands between one name and the next."""
    inside = text[1:-1].strip().removesuffix(",")
    names = list(_NAME.finditer(inside))
    if text[0] + text[-1] != "{}" or not names or names[0].start():
        return None
    ends = [*(name.start() for name in names[1:]), len(inside)]
    values = [inside[name.end() : end].strip().strip("\"'") for name, end in zip(names, ends, strict=True)]
    if any(
        bracket in value for value in values for bracket in "[]{}"
    ):  # an inner name would pass for an output
        return None
    pairs = zip((name[1] or name[2] for name in names), values, strict=True)
    return _unique([(name, _TRUTH.get(value, value)) for name, value in pairs])
