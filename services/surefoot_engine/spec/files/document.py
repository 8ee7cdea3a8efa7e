"""YAML and JSON as people save them."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from surefoot_engine.limits import MAX_DOCUMENT_VALUES, MAX_NESTING
from surefoot_engine.spec.files.text import decode, read_bytes
from surefoot_methods.errors import Fault, InvalidJob, shown

Place: TypeAlias = tuple[str, ...]

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_INTEGER = re.compile(r"[-+]?[0-9]+(?:_[0-9]+)*")
_FLOAT = re.compile(r"[-+]?(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_OTHER_BASE = re.compile(r"0x[0-9a-fA-F]+|0o[0-7]+")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN)")
_JSON_TOKENS = re.compile(r'"(?>(?>(?:[^"\\]++|\\.){1,99})*)"?|[\[\]{}]')
"""Atomic groups stand in for a possessive one, which is faulty before Python 3.11.5. Runs of 99 spare memory."""
_SLASH_COMMENT = re.compile(r"^[ \t]*// .*", re.MULTILINE)
_SMART_QUOTES = re.compile("[\u201c\u201d\u201e](.*)[\u201c\u201d]|[\u2018\u2019](.*)[\u2018\u2019]")
_SPACES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})


class Integer(int):
    """A number that remembers how it was typed, for where it is really text: version 1.10, the name 007."""

    text: str


class Float(float):
    text: str


@dataclass
class Document:
    data: Any
    lines: dict[Place, int] = field(default_factory=dict)

    def line_of(self, dotted: str) -> int | None:
        """The line of a field, or else of the nearest one around it."""
        lines = {".".join(place).lower(): line for place, line in self.lines.items()}
        dotted = dotted.lower()
        while dotted and dotted not in lines:
            dotted = dotted.rpartition(".")[0]
        return lines.get(dotted)


def read_document(path: Path) -> Document:
    return parse_document(read_bytes(path))


def parse_document(raw: bytes) -> Document:
    """Scalars follow YAML 1.2, so `1e-3` is a number and `no` is text. A repeated key is refused."""
    text = _SLASH_COMMENT.sub("", decode(raw))
    if text.lstrip().startswith(("{", "[")):
        _check_nesting(text)
        try:
            data = json.loads(text, object_pairs_hook=_unique)
        except ValueError:
            pass  # YAML reads more, such as a trailing comma, and can say on which line the trouble is
        else:
            return Document(data, _json_lines(text))
    try:
        return _Builder(text.translate(_SPACES)).document()
    except yaml.YAMLError as error:
        raise _syntax_error(error, text) from None


def _refusal(message: str, line: int | None = None, place: Place = ()) -> InvalidJob:
    return InvalidJob(Fault(".".join(place), message, line))


def _too_deep(line: int | None = None) -> InvalidJob:
    return _refusal(f"it nests more than {MAX_NESTING} deep; flatten it", line)


def _check_nesting(text: str) -> None:
    depth = 0
    for token in _JSON_TOKENS.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_NESTING:
            raise _too_deep()


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError("a key is repeated")
    return mapping


def _json_lines(text: str) -> dict[Place, int]:
    """JSON is YAML too. Lines matter only in a file short enough to have been typed."""
    try:
        return (
            _Builder(text).document().lines
            if 0 < text.strip().count("\n") < 2_000 and len(text) < 100_000
            else {}
        )
    except (yaml.YAMLError, InvalidJob):
        return {}


def _syntax_error(error: yaml.YAMLError, text: str) -> InvalidJob:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return _refusal("it holds a control character; save it as plain text")
    if "nesting" in str(getattr(error, "problem", "")):  # the scanner's own limit, met while it looks ahead
        return _too_deep(mark.line + 1)
    lines = text.split("\n")
    line = lines[min(mark.line, len(lines) - 1)]
    if "\t" in line[: len(line) - len(line.lstrip())]:
        return _refusal("it is indented with a tab; use spaces", mark.line + 1)
    return _refusal(
        f"{getattr(error, 'problem', '')} at {shown(line.strip())}; check the indentation, brackets and quotes "
        "on this line and the one before, and put text that holds : or { in quotes",
        mark.line + 1,
    )


def scalar(text: str) -> Any:
    """What unquoted text stands for."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if quoted := _SMART_QUOTES.fullmatch(text):
        return quoted[1] or quoted[2] or ""
    digits = text.replace("\u2212", "-")
    number: Integer | Float
    if len(digits) > 400:
        return text
    if _OTHER_BASE.fullmatch(digits):
        number = Integer(digits, 0)
    elif _NOT_FINITE.fullmatch(digits):
        number = Float(digits.replace(".", ""))
    elif _FLOAT.fullmatch(digits):
        number = Integer(digits) if _INTEGER.fullmatch(digits) else Float(digits)
    else:
        return text
    number.text = text
    return number


class _Builder:
    """Builds plain data from the parser's events, so that limits hold before anything grows."""

    def __init__(self, text: str) -> None:
        self._events = yaml.parse(text, _LOADER)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._lines: dict[Place, int] = {}
        self._values = 0

    def document(self) -> Document:
        data = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                found = self._node(event, ())
                if data is not None and found is not None:
                    raise _refusal("a second document begins here; keep one job a file", _line(event))
                data = found if data is None else data
        return Document(data, self._lines)

    def _count(self, values: int, event: yaml.Event) -> None:
        self._values += values
        if self._values > MAX_DOCUMENT_VALUES:
            message = f"it holds more than {MAX_DOCUMENT_VALUES:,} values, aliases written out; put tables in CSV files"
            raise _refusal(message, _line(event))

    def _node(self, event: yaml.Event, place: Place) -> Any:
        if len(place) > MAX_NESTING:
            raise _too_deep(_line(event))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _refusal(
                    f"*{event.anchor} names no earlier anchor; put it in quotes", _line(event), place
                )
            value, size = self._anchors[event.anchor]
            self._count(size, event)
            return value
        before = self._values
        value = self._value(event, place)
        if anchor := getattr(event, "anchor", None):
            self._anchors[anchor] = value, self._values - before
        return value

    def _value(self, event: yaml.Event, place: Place) -> Any:
        tag = getattr(event, "tag", None)
        if tag and tag.removeprefix("tag:yaml.org,2002:") not in (
            "str",
            "int",
            "float",
            "bool",
            "null",
            "map",
            "seq",
        ):
            raise _refusal(f"the tag {shown(tag)} is not supported; remove it", _line(event), place)
        if isinstance(event, yaml.ScalarEvent):
            self._count(1 + len(event.value) // 64, event)
            return event.value if event.style or (tag or "").endswith("str") else scalar(event.value)
        self._count(1, event)
        return self._sequence(place) if isinstance(event, yaml.SequenceStartEvent) else self._mapping(place)

    def _sequence(self, place: Place) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            inner = (*place, str(len(items)))
            self._lines[inner] = _line(event)
            items.append(self._node(event, inner))
        return items

    def _mapping(self, place: Place) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise _refusal(
                    "a key must be plain text; put a value with braces in quotes", _line(event), place
                )
            key = event.value if event.style or not isinstance(read := scalar(event.value), str) else read
            inner = (*place, key)
            if key in own:
                raise _refusal(
                    f"is given twice, first on line {self._lines[inner]}; keep one", _line(event), inner
                )
            self._lines[inner] = _line(event)
            value = self._node(next(self._events), inner)
            sources = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(source, dict) for source in sources):
                merged = {k: v for source in (*reversed(sources), merged) for k, v in source.items()}
            else:
                own[key] = value
        return merged | own


def _line(event: yaml.Event) -> int:
    line: int = event.start_mark.line + 1  # type: ignore[union-attr]
    return line
