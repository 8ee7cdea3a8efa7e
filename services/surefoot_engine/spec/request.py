"""Somebody else's HTTP API: how a run is started, and how its end is awaited."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from surefoot_engine.limits import MAX_HEADERS, MAX_NESTING, MAX_URL
from surefoot_engine.spec.address import HIDDEN, SHORTEST_SECRET, parse_url
from surefoot_engine.spec.placeholders import BRACES, OUTSIDE, placeholders_in
from surefoot_engine.spec.reading import Locator, as_list, as_text
from surefoot_methods.errors import shown
from surefoot_methods.space.variable import JobSection, Number

_HEADER_NAME = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_FRAMING = ("content-length", "transfer-encoding", "accept-encoding")
_CREDENTIAL = re.compile(
    r"(?:^|[-_])(?:authorization|auth|cookie|secret|password|passwd|token|signature|sig)$"
    r"|(?:api|access|secret|private|subscription|functions|licen[cs]e)[-_]?(?:key|token)$",
    re.IGNORECASE,
)
"""The name of a header, a query's parameter or a body's field that holds a secret."""
_ORIGIN = re.compile(r"(?:[^/?#]*//)?[^/?#]*")
_USER = re.compile(r"(?<=//)([^/?#]*)@")
_PARAMETER = re.compile(r"(?<=[?&])([^=&#]*)=([^&#]*)")


def _json(value: Any, depth: int = 0) -> Any:
    if depth > MAX_NESTING:
        raise ValueError(f"it is nested over the limit of {MAX_NESTING} levels; flatten it")
    if isinstance(value, Mapping):
        return {str(key): _json(inner, depth + 1) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_json(inner, depth + 1) for inner in value]
    for kind in (bool, int, float, str):
        if isinstance(value, kind) and (kind is not float or math.isfinite(float(value))):
            return kind(value)
    if value is not None:
        raise ValueError(f"{shown(value)} cannot be sent as JSON; write a finite number, or text in quotes")
    return None


def _upper(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value


Address = Annotated[str, Field(min_length=1, max_length=MAX_URL)]
States = Annotated[list[Locator], Field(max_length=100), BeforeValidator(as_list)]


class Poll(JobSection):
    """How to ask whether a run has ended. `{reply:id}` and `{header:Location}` are from the first reply."""

    url: Address = Field(repr=False)
    """It is fetched with GET and the request's headers."""
    every: Annotated[Number, Field(ge=0.001, le=86_400)] = 5.0
    """Seconds between two polls."""
    path: Locator | None = None
    """Where the reply holds the run's state. Without it, a run has ended when the status is no longer 202."""
    done: States = []
    """The states of a run that has its results."""
    failed: States = []
    """The states of one that never will."""
    result: Address | None = Field(None, repr=False)
    """Where the results are, if not in the last poll's reply. Here `{reply:...}` is first looked for in that."""

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.path is None and (self.done or self.failed):
            raise ValueError("it has states, but no path; say where the reply holds them, like path: state")
        if self.path is not None and not self.done:
            raise ValueError("it has path, but no done; list the states at the end, like done: [finished]")
        if both := {state.lower() for state in self.done} & {state.lower() for state in self.failed}:
            raise ValueError(f"{min(both)!r} is under both done and failed; keep one")
        return self


class ApiRequest(JobSection):
    """The request that starts one replication. Its URL, headers and body may hold placeholders."""

    url: Address = Field(repr=False)
    """Values are percent-encoded. They may stand in the path and the query."""
    method: Annotated[Literal["POST", "PUT", "GET"], BeforeValidator(_upper)] = "POST"
    """GET sends no body."""
    headers: Annotated[
        dict[str, Annotated[str, BeforeValidator(as_text)]], Field(max_length=MAX_HEADERS, repr=False)
    ] = {}
    """Write a secret as `{env:NAME}`, which is read where the request is sent."""
    body: Annotated[Any, BeforeValidator(_json), Field(repr=False)] = None
    """Sent as JSON; by default `x` and `seed`. A value that is one placeholder keeps its type."""
    poll: Poll | None = None
    """For an API that answers before the run has ended."""

    @model_validator(mode="after")
    def _sound(self) -> Self:
        for key, url in self.written_urls().items():
            _check_url(key, url)
        for name, value in self.headers.items():
            if not _HEADER_NAME.fullmatch(name) or re.search(r"[\x00-\x08\n-\x1f]", value.strip()):
                raise ValueError(
                    f"the header {shown(name)} has a character that headers cannot hold; remove it"
                )
            if name.lower() in _FRAMING:
                raise ValueError(f"the header {name} is set for each request as it is sent; remove it")
        if self.method == "GET" and self.body is not None:
            raise ValueError("it has a body, but GET sends none; put the values in the url")
        for text in self.texts_at_start():
            for found in placeholders_in(text):
                if found.name.startswith(("reply:", "header:")):
                    raise ValueError(f"{found.text} has no value before the first reply; use it under poll")
        return self

    def written_urls(self) -> dict[str, str]:
        urls = {"url": self.url}
        if self.poll:
            urls |= {"poll.url": self.poll.url} | (
                {"poll.result": self.poll.result} if self.poll.result else {}
            )
        return urls

    def texts_at_start(self) -> Iterator[str]:
        yield from (self.url, *self.headers.values())
        for key, value in fields_of(self.body):
            yield from (key, value) if isinstance(value, str) else (key,)

    def texts(self) -> list[str]:
        """All that may hold placeholders."""
        return list(dict.fromkeys([*self.texts_at_start(), *self.written_urls().values()]))

    def credentials(self) -> dict[str, str]:
        """The secrets that are written out in it, by their place."""
        named = [(f"headers.{name}", name, value) for name, value in self.headers.items()]
        named += [(f"body.{name}", name, value) for name, value in fields_of(self.body)]
        found: dict[str, str] = {}
        for key, url in self.written_urls().items():
            named += [(f"{key}, {name}", name, value) for name, value in _PARAMETER.findall(url)]
            if (user := _USER.search(url)) and not BRACES.search(user[1]):
                found[key] = user[1].rpartition(":")[2]
        return found | {place: value for place, name, value in named if _is_secret(name, value)}

    def public(self) -> Self:
        """With every written secret hidden."""
        secrets = set(self.credentials().values())

        def hidden(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: hidden(inner) for key, inner in value.items()}
            if isinstance(value, list):
                return [hidden(inner) for inner in value]
            return HIDDEN if isinstance(value, str) and value in secrets else value

        def address(url: str) -> str:
            return _PARAMETER.sub(lambda match: f"{match[1]}={hidden(match[2])}", _USER.sub("", url))

        poll = self.poll and self.poll.model_copy(
            update={"url": address(self.poll.url), "result": self.poll.result and address(self.poll.result)}
        )
        parts = {"url": address(self.url), "headers": hidden(self.headers), "body": hidden(self.body)}
        return self.model_copy(update=parts | {"poll": poll})


def _is_secret(name: str, value: Any) -> bool:
    long_enough = isinstance(value, str) and len(value) >= SHORTEST_SECRET
    return long_enough and bool(_CREDENTIAL.search(name)) and not BRACES.search(value)


def fields_of(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Every value in a body, at any depth, with the nearest key."""
    yield name, value
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else ((name, one) for one in value):
            yield from fields_of(inner, key)


def origin_of(url: str) -> str:
    """What stands before the path, placeholders and all."""
    masked = BRACES.sub(lambda match: "x" * len(match[0]), url)
    return url[: match.end()] if (match := _ORIGIN.match(masked)) else url


def _check_url(key: str, url: str) -> None:
    in_origin = list(placeholders_in(origin_of(url)))
    if chosen := next((found for found in in_origin if not found.name.startswith(OUTSIDE)), None):
        raise ValueError(f"{key} has {chosen.text} before its path, where it would choose the host; move it")
    if not in_origin and not (key != "url" and url.startswith("/")):
        try:
            parse_url(BRACES.sub("x", url))
        except ValueError as error:
            raise ValueError(key + str(error).removeprefix("url")) from None
