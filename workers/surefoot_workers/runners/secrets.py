"""The values of `{env:NAME}`, which are read where they are used, and kept out of all that is stored or shown."""

import json
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, quote_plus

from surefoot_engine.errors import UnusableSimulator
from surefoot_engine.spec.address import HIDDEN, SHORTEST_SECRET, scrubbed
from surefoot_engine.spec.placeholders import placeholders_in
from surefoot_workers.runners.process import model_environment

SHORTEST_START = 4
CUT = "..."
"""What ends a value that a message has shortened."""


class Secrets:
    """`values` has those that the texts name, by placeholder. `written` are secrets that stand in them."""

    def __init__(self, texts: Iterable[str] = (), written: Iterable[str] = ()) -> None:
        named = {found.name for text in texts for found in placeholders_in(text)}
        self.values = {name: _value(name) for name in sorted(named) if name.startswith("env:")}
        whole = {*self.values.values(), *written}
        plain = whole | {secret.rpartition(" ")[2] for secret in whole}  # without a scheme, such as Bearer
        forms = {form for secret in plain if len(secret) >= SHORTEST_SECRET for form in _forms(secret)}
        self._forms = sorted(forms, key=lambda form: (-len(form), form))

    def __bool__(self) -> bool:
        return bool(self._forms)

    def hidden(self, value: Any) -> Any:
        """Text, bytes or parsed JSON, without them."""
        if isinstance(value, str):
            return scrubbed(value, self._forms)
        if isinstance(value, dict):
            return {self.hidden(key): self.hidden(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [self.hidden(inner) for inner in value]
        for form in self._forms if isinstance(value, bytes) else ():
            for encoding in ("utf-8", "utf-16-le"):
                value = value.replace(form.encode(encoding, "replace"), HIDDEN.encode(encoding))
        return value

    def message(self, text: str) -> str:
        """A message without them, and without the start of one in a value that it has cut short."""
        *shortened, rest = str(self.hidden(text)).split(CUT)
        return CUT.join([*map(self._without_a_start, shortened), rest])

    def _without_a_start(self, text: str) -> str:
        starts = (form[:end] for form in self._forms for end in range(SHORTEST_START, len(form)))
        found = max(filter(text.endswith, starts), key=len, default=None)
        return text if found is None else text.removesuffix(found) + HIDDEN

    def sealed(self, text: str) -> str:
        """Text that may be stored, and from which `unsealed` gets it back."""
        for token, form in self._tokens():
            text = text.replace(form, token)
        return text

    def unsealed(self, text: str) -> str:
        for token, form in self._tokens():
            text = text.replace(token, form)
        return text

    def _tokens(self) -> list[tuple[str, str]]:
        """By name and form, so that a secret may be changed in between."""
        return [
            (f"\ue000{name}:{number}\ue001", form)
            for name, secret in self.values.items()
            for number, form in enumerate(_forms(secret) if len(secret) >= SHORTEST_SECRET else ())
        ]


def _value(name: str) -> str:
    variable = name.removeprefix("env:")
    if not (value := model_environment().get(variable, "").strip()):
        raise UnusableSimulator(
            f"it takes {{{name}}}, but {variable} is not set where the simulator is run; set it"
        )
    return value


def _forms(secret: str) -> list[str]:
    """In which a server might quote it."""
    escaped = json.dumps(secret)[1:-1]
    raw = secret.encode(errors="replace")
    return [secret, quote(raw, safe=""), quote(raw), quote_plus(raw), escaped, escaped.replace("/", "\\/")]
