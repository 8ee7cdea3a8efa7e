"""How a job names its simulator."""

import os
import re
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from surefoot_engine.limits import MAX_DECK_FILES, MAX_NAME, MAX_OUTPUTS, MAX_PARALLELISM, MAX_SECONDS
from surefoot_engine.spec.address import parse_url, public_url
from surefoot_engine.spec.placeholders import placeholders_in
from surefoot_engine.spec.reading import InnerPath, Locator, Whereabouts, as_list, as_text
from surefoot_engine.spec.request import ApiRequest, origin_of
from surefoot_methods.errors import shown
from surefoot_methods.space.variable import JobSection, Number, Whole

Kind: TypeAlias = Literal["python", "command", "url", "pull", "problem", "request"]
KINDS: tuple[Kind, ...] = ("python", "command", "url", "request", "pull", "problem")
_VARIABLE = re.compile(r"(?!whsec_)[A-Za-z_][A-Za-z0-9_]*")
_GOES_WITH: dict[str, tuple[Kind, ...]] = {
    "secret_env": ("url",),
    "templates": ("command",),
    "stdin": ("command",),
    "busy": ("command",),
    "files": ("command", "python"),
    "private_folder": ("python",),
    "read": ("command", "request"),
    "keep": ("command", "request"),
}
_OPERATORS_KEYS = ("python", "command", "secret_env", "folder")
"""The other keys that name files go with one of these."""


def _as_argument(value: Any) -> Any:
    """YAML reads a placeholder without quotes, `{seed}`, as a mapping."""
    if isinstance(value, dict) and list(value.values()) == [None]:
        return f"{{{next(iter(value))}}}"
    return _as_path(value)


def _as_path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else as_text(value)


def _as_choice(value: Any) -> Any:
    return ("all" if value else "none") if isinstance(value, bool) else value


Argument = Annotated[str, BeforeValidator(_as_argument)]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME), BeforeValidator(as_text)]
Source = Annotated[Locator, BeforeValidator(_as_path)]
Sign = Annotated[Whole, Field(ge=1)] | Annotated[str, Field(min_length=1, max_length=MAX_NAME)]


class Simulator(JobSection):
    """A simulator's definition: exactly one of `python`, `command`, `url`, `request`, `pull` and `problem`."""

    python: str | None = None
    """`file.py:function` or `module:function`."""
    command: Annotated[list[Argument], Field(min_length=1)] | None = None
    """A program and its arguments, run without a shell."""
    url: str | None = Field(None, repr=False)
    """A webhook."""
    request: ApiRequest | None = None
    """Somebody else's HTTP API."""
    pull: Literal[True] | None = None
    """The simulator's side fetches its own work."""
    problem: str | None = None
    """A built-in test problem."""
    templates: Annotated[dict[InnerPath, Source], Field(max_length=MAX_DECK_FILES)] | None = None
    """Files to write into the replication's folder, each from a template with the placeholders of a command."""
    files: Annotated[list[Source], Field(max_length=MAX_DECK_FILES), BeforeValidator(as_list)] | None = None
    """Files and folders to copy into the replication's folder as they are."""
    stdin: InnerPath | None = None
    """The one of those that the command gets as its standard input."""
    read: Annotated[dict[Name, Whereabouts], Field(min_length=1, max_length=MAX_OUTPUTS)] | None = None
    """Where each output stands in what the command wrote, or in the API's reply."""
    keep: Annotated[Literal["none", "failed", "all"], BeforeValidator(_as_choice)] | None = None
    """The replications whose folders and logs are kept: by default those that failed."""
    busy: Annotated[list[Sign], Field(max_length=100), BeforeValidator(as_list)] | None = None
    """Exit statuses beside 75, or texts that it prints, by which a command says that no licence is free."""
    private_folder: bool | None = None
    """Whether a Python model gets a new working directory for each replication. `files` implies it."""
    secret_env: str | None = None
    """The environment variable that holds the secret which signs webhook requests."""
    folder: str | None = None
    """What paths are relative to: by default the folder of the file that holds the definition."""
    timeout: Annotated[Number, Field(gt=0, le=MAX_SECONDS)] | None = None
    """Seconds that one replication may take."""
    concurrency: Annotated[Whole, Field(ge=1, le=MAX_PARALLELISM)] | None = None
    """How many may run at once, across all jobs."""
    version: Name | None = None
    """Recorded with every sample. Change it when the model changes."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [kind for kind in KINDS if getattr(self, kind) is not None]
        if len(given) != 1:
            raise ValueError(
                f"it has {' and '.join(given) or 'no kind'}; give exactly one of {', '.join(KINDS)}"
            )
        for key, kinds in _GOES_WITH.items():
            if getattr(self, key) is not None and self.kind not in kinds:
                raise ValueError(f"it has {key}, but no {' or '.join(kinds)}; remove {key}")
        return self

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.python is not None and not all(self.python.rpartition(":")[::2]):
            raise ValueError(f"python is {self.python!r}; write 'file.py:function' or 'module:function'")
        if self.secret_env is not None and not _VARIABLE.fullmatch(self.secret_env):
            raise ValueError(
                "secret_env is not the name of an environment variable; never put the secret here"
            )
        if self.url is not None:
            parse_url(self.url)
        if any("\0" in word for word in (*(self.command or ()), *self.sources)):
            raise ValueError("it holds a NUL character, which no argument or path can; remove it")
        for name, reading in (self.read or {}).items() if self.request else ():
            if reading.file:
                raise ValueError(f"read.{name} has file, but an API writes none; remove file")
        return self

    @property
    def sources(self) -> list[str]:
        """The paths of its templates and files."""
        return [*(self.templates or {}).values(), *(self.files or ())]

    def public(self) -> Self:
        """The definition without what may be secret in its URL or its request."""
        if self.request:
            return self.model_copy(update={"request": self.request.public()})
        return self.model_copy(update={"url": public_url(self.url)}) if self.url else self

    def operator_only(self) -> tuple[str, str] | None:
        """The first key that a client may not send to a server, and its value as it may be shown."""
        for key in _OPERATORS_KEYS:
            if (value := getattr(self, key)) is not None:
                return key, shown(value)
        if self.request is None:
            return None
        for place in self.request.credentials():
            return f"request.{place}", "a secret"
        for name in self.request.headers:
            if name.lower() == "host":  # it could reach any site behind an allowed host's address
                return f"request.headers.{name}", "a host that is not the URL's"
        found = (one for text in self.request.texts() for one in placeholders_in(text))
        return next((("request", one.text) for one in found if one.name.startswith("env:")), None)

    def urls(self) -> dict[str, str]:
        """The addresses whose hosts it names, by key. Those that come from a reply are checked when they come."""
        if self.request is None:
            return {"url": self.url} if self.url else {}
        origins = {f"request.{key}": origin_of(url) for key, url in self.request.written_urls().items()}
        return {key: origin for key, origin in origins.items() if origin and "{" not in origin}

    @property
    def kind(self) -> Kind:
        return next(kind for kind in KINDS if getattr(self, kind) is not None)
