"""Placeholders such as `{agents}`, `{staff[0]}` and `{thickness:10.4f}`, in commands, decks and requests.

Text is filled in one pass, so a value that holds braces stays as it is.
"""

import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from surefoot_methods.errors import shown

BRACES = re.compile(r"\{\{(?P<escaped>[^{}]++)\}\}|(?<!\$)\{(?P<inside>[^{}]++)\}")
OUTSIDE = ("env:", "reply:", "header:")
"""How a placeholder begins whose value is not the job's."""
_FORMAT = re.compile(r"(?:.?[<>=^])?[-+]?z?#?0?(?P<width>[0-9]{0,3})[,_]?(?:\.[0-9]{1,2})?[bdeEfFgGosxX%]?")
_STEP = re.compile(r"\[(?P<index>-?[0-9]{1,9}|\*)\]|\.(?P<key>[^.\[\]]+)")
_STEPS = re.compile(r"(?>(?:\[-?[0-9]{1,9}\]|\.[^.\[\]]++)*)(?:\[\*\])?")
EVERY = "[*]"
LONGEST = 1_000


class Unfillable(ValueError):
    """A value does not fit its placeholder."""


@dataclass(frozen=True)
class Placeholder:
    text: str
    """As it was written, braces and all."""
    name: str
    steps: str = ""
    """To a part of the value: `[0]`, `.key`, and last of all `[*]`."""
    format: str | None = None

    @property
    def sound(self) -> bool:
        return self.format is None or bool(self.format and _FORMAT.fullmatch(self.format))

    def value(self, values: Mapping[str, Any]) -> Any:
        value = values[self.name]
        for step in () if value is NOT_IN_USE else _STEP.finditer(self.steps):
            if isinstance(value, dict) and (step["key"] or step["index"]) in value:
                value = value[step["key"] or step["index"]]
            elif step["key"] or not isinstance(value, list):
                raise Unfillable(f"{self.text} leads nowhere, as {shown(value)} has no {step[0]}")
            elif step[0] != EVERY:
                if not -len(value) <= int(step["index"]) < len(value):
                    raise Unfillable(
                        f"{self.text} is past the end of a list of {len(value)}; the first index is 0"
                    )
                value = value[int(step["index"])]
        return value

    def pieces(self, values: Mapping[str, Any]) -> list[str]:
        """One text, or one for each entry of a list that has a format or `[*]`."""
        value = self.value(values)
        spread = isinstance(value, list) and (self.format or self.steps.endswith(EVERY))
        return [self._written(entry) for entry in (value if spread else [value])]

    def written(self, values: Mapping[str, Any]) -> str:
        """Entries with a width are columns, and so have nothing between them."""
        return ("" if self.width else " ").join(self.pieces(values))

    @property
    def width(self) -> int:
        return int(match["width"] or 0) if (match := _FORMAT.fullmatch(self.format or "")) else 0

    def _written(self, value: Any) -> str:
        if value is NOT_IN_USE:
            return " " * self.width
        if not self.format:
            return value if isinstance(value, str) else json.dumps(value)
        if self.format[-1] in "bdoxX" and isinstance(value, float) and value.is_integer():
            value = int(value)
        elif self.format[-1] == "s" and not isinstance(value, str):
            value = json.dumps(value)
        try:
            return format(value, self.format)
        except (TypeError, ValueError):
            raise Unfillable(
                f"{self.text} cannot write {shown(value)}; use d for whole numbers, f, e or g for others, "
                "and s for text"
            ) from None


NOT_IN_USE: Any = object()
"""The value of a variable whose `when` does not hold."""


def parsed(inside: str, names: Collection[str] = ()) -> Placeholder:
    """What stands between braces. One of `names` is taken whole, even if it holds a colon or brackets."""
    text = f"{{{inside}}}"
    if inside in names or inside.startswith(OUTSIDE) or len(inside) > LONGEST:
        return Placeholder(text, inside)
    name, colon, form = inside.rpartition(":")
    name = name if colon else inside
    ends = [end.start() for end in re.finditer(r"[.\[]|\Z", name) if _STEPS.fullmatch(name, end.start())]
    unknown = next(end for end in ends if name[end : end + 1] != ".")
    end = next((end for end in reversed(ends) if name[:end] in names), unknown)
    return Placeholder(text, name[:end], name[end:], form if colon else None)


def placeholders_in(text: str, names: Collection[str] = ()) -> Iterator[Placeholder]:
    """Whatever stands in single braces, whether or not it names anything."""
    return (parsed(match["inside"], names) for match in BRACES.finditer(text) if match["inside"])


def sole_placeholder(text: str, names: Collection[str]) -> Placeholder | None:
    """The placeholder of one of `names`, if the text is that and nothing else."""
    if (match := BRACES.fullmatch(text)) is None or not match["inside"]:
        return None
    found = parsed(match["inside"], names)
    return found if found.name in names and found.sound else None


def is_word(text: str) -> bool:
    """Whether it looks like a name, unlike most of what programs themselves put in braces."""
    return bool(re.fullmatch(r"[^\W\d][\w.-]*", text))


def filled(
    text: str,
    values: Mapping[str, Any],
    write: Callable[[Placeholder, int], str] | None = None,
    doubled: Collection[str] = (),
) -> str:
    """Braces that name nothing stay. Double braces become single ones around a name in `values` or `doubled`.

    `write` is given each placeholder and its place. Raises `Unfillable`.
    """

    def replacement(match: re.Match[str]) -> str:
        found = parsed(match["escaped"] or match["inside"], values)
        if match["escaped"]:
            return (
                found.text if found.name in values or found.name in doubled or match[0] == text else match[0]
            )
        if found.name not in values or not found.sound:
            return match[0]
        if found.steps and not (
            isinstance(values[found.name], list | dict) or values[found.name] is NOT_IN_USE
        ):
            return match[0]  # as `{a[1]}` in a script
        return write(found, match.start()) if write else found.written(values)

    return BRACES.sub(replacement, text)
