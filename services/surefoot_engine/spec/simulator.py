"""How a job names its simulator."""

import re
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from surefoot_engine.limits import MAX_NAME, MAX_PARALLELISM, MAX_SECONDS
from surefoot_engine.spec.address import parse_url, public_url
from surefoot_methods.space.variable import JobSection, Number, Whole, spelling

Kind: TypeAlias = Literal["python", "command", "url", "pull", "problem"]
KINDS: tuple[Kind, ...] = ("python", "command", "url", "pull", "problem")
_VARIABLE = re.compile(r"(?!whsec_)[A-Za-z_][A-Za-z0-9_]*")


def _as_text(value: Any) -> Any:
    """A number where text belongs stands for what was typed: version 1.10 is not version 1.1."""
    return getattr(value, "text", spelling(value)) if isinstance(value, int | float) else value


def _as_argument(value: Any) -> Any:
    """YAML reads a placeholder without quotes, `{seed}`, as a mapping."""
    if isinstance(value, dict) and list(value.values()) == [None]:
        return f"{{{next(iter(value))}}}"
    return _as_text(value)


Argument = Annotated[str, BeforeValidator(_as_argument)]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME), BeforeValidator(_as_text)]


class Simulator(JobSection):
    """A simulator's definition: exactly one of `python`, `command`, `url`, `pull` and `problem`."""

    python: str | None = None
    """`file.py:function` or `module:function`."""
    command: Annotated[list[Argument], Field(min_length=1)] | None = None
    """A program and its arguments, run without a shell."""
    url: str | None = Field(None, repr=False)
    """A webhook."""
    pull: Literal[True] | None = None
    """The simulator's side fetches its own work."""
    problem: str | None = None
    """A built-in test problem."""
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
        if self.python is not None and not all(self.python.rpartition(":")[::2]):
            raise ValueError(f"python is {self.python!r}; write 'file.py:function' or 'module:function'")
        if self.secret_env is not None and self.url is None:
            raise ValueError("it has secret_env, but no url; remove secret_env")
        if self.secret_env is not None and not _VARIABLE.fullmatch(self.secret_env):
            raise ValueError(
                "secret_env is not the name of an environment variable; never put the secret here"
            )
        if self.url is not None:
            parse_url(self.url)
        if any("\0" in word for word in self.command or ()):
            raise ValueError("command holds a NUL character, which no argument can; remove it")
        return self

    def public(self) -> Self:
        """The definition without what may be secret in its URL."""
        return self.model_copy(update={"url": public_url(self.url)}) if self.url else self

    @property
    def kind(self) -> Kind:
        return next(kind for kind in KINDS if getattr(self, kind) is not None)
