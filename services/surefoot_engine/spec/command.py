"""The arguments of a command: filling them in, and refusing values that would be more than values."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from surefoot_engine.spec.placeholders import (
    EVERY,
    Placeholder,
    Unfillable,
    filled,
    is_word,
    parsed,
    placeholders_in,
    sole_placeholder,
)
from surefoot_methods.errors import shown

BUILT_IN = ("seed", "input", "output", "folder")
_ALONE = re.compile(r"(?P<option>[\w.-]+=)?\{(?P<inside>[^{}]+)\}")
"""A whole argument, or the value in `--option={name}`. Other braces may be a program's own, as in awk."""
_PLAIN_WORD = re.compile(r"\w[\w.+-]*|")
_LABEL = re.compile(r"[\w .%/()\[\]-]+")
_PLAIN_WORDS = re.compile(r"[\w .+-]*")
_NUMBER = re.compile(r"-?[0-9.]+")
_OPTION_OR_PATH = re.compile(r"^\s*[-/\\~@|<>]|^[A-Za-z]:[/\\]|\|\s*$|(?:^|[/\\])\.\.(?:[/\\]|$)|://|\0")
_BATCH_FILE = re.compile(r"(?:.*\.(?:bat|cmd)|(?:.*[/\\])?cmd(?:\.exe)?)", re.IGNORECASE)
"""Windows hands these their arguments through a shell."""
_OF_THAT_SHELL = re.compile(r'[&|<>^%!"\r\n]')


def standing_alone(word: str, names: Collection[str] = ()) -> Placeholder | None:
    """The placeholder that is all of an argument's value, if it looks like one of ours."""
    if (match := _ALONE.fullmatch(word)) is None:
        return None
    found = parsed(match["inside"], names)
    formatted = found.format is None or (found.sound and found.format[-1].isalpha())
    return (
        found
        if found.name in names or ((is_word(found.name) or found.name.isalnum()) and formatted)
        else None
    )


def arguments(words: Sequence[str], values: Mapping[str, Any]) -> Iterator[str]:
    """A variable that is not in use leaves nothing, and `{name[*]}` an argument for each entry."""
    for word in words:
        if (whole := sole_placeholder(word, values)) and whole.steps.endswith(EVERY):
            yield from whole.pieces(values)
        elif (alone := standing_alone(word, values)) and alone.name not in values:
            yield word.removesuffix(alone.text)
        else:
            yield filled(word, values)


def check_for_batch_file(command: Sequence[str], values: Mapping[str, Any]) -> None:
    """Raises `Unfillable` for text that cmd.exe would not pass on as it is.

    Only where it runs is it known that `abaqus` is `abaqus.bat`.
    """
    for word in command[1:] if _BATCH_FILE.fullmatch(command[0]) else ():
        for found in placeholders_in(word, values):
            if odd := next(filter(_OF_THAT_SHELL.search, _texts(values.get(found.name))), None):
                raise Unfillable(
                    f"{found.text} is {shown(odd)}, which a batch file's shell would take for code; "
                    "leave out & | < > ^ % ! and quotes, or have the model read it from standard input"
                )


def unsafe_text(
    command: Sequence[str], name: str, values: Iterable[Any], decks: Iterable[str] = ()
) -> str | None:
    """Why a client may not put one of these values into the operator's command or decks, if it may not.

    A whole argument may be any text but an option or a path that leaves the replication's folder. Inside a
    longer argument or a deck, either of which may be a script, only a plain word is safe. The client chooses
    the name too, and one such as `print $1` would take the place of a program's own braces.
    """

    def takes(text: str) -> bool:
        return any(found.name == name for found in placeholders_in(text, [name]))

    uses, in_deck = list(filter(takes, command)), any(map(takes, decks))
    embedded = in_deck or _BATCH_FILE.fullmatch(command[0]) or not all(map(_ALONE.fullmatch, uses))
    for value in _texts(list(values)) if uses or in_deck else ():
        if _NUMBER.fullmatch(value.replace("..", "x")):
            continue
        disguised = not (
            _PLAIN_WORD.fullmatch(name) or (_LABEL.fullmatch(name) and _PLAIN_WORDS.fullmatch(value))
        )
        if disguised:
            return (
                f"{shown(value)} would take the place of {shown(f'{{{name}}}')}, which may be the simulator's "
                "own code; use a name of letters, digits and _ . + -"
            )
        if _OPTION_OR_PATH.search(value) or (embedded and not _PLAIN_WORD.fullmatch(value)):
            return (
                f"{shown(value)} would go into the simulator's {'input deck' if in_deck else 'command line'}, "
                "where it could act as an option, a path or code; use letters, digits and _ . + -, "
                "or have the model read it from standard input"
            )
    return None


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for inner in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _texts(inner)
