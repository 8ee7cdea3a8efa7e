"""The keys that say how a job is filed and served. None changes its answer or its identity."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from surefoot_engine.limits import MAX_TAGS
from surefoot_engine.spec.address import HIDDEN, parse_url
from surefoot_engine.spec.simulator import Name

LABELS = ("tags", "priority", "notify")


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def tidy_tag(tag: str) -> str:
    return " ".join(tag.split())


def _tidy(tags: list[str]) -> list[str]:
    tidy = list(map(tidy_tag, tags))
    for tag, given in zip(tidy, tags, strict=True):
        if not tag or any(character < " " for character in tag):
            raise ValueError(f"{given!r} is blank or holds a control character; write each tag as plain text")
    return list(dict.fromkeys(tidy))


def _sound(url: str) -> str:
    parse_url(url)
    if url.strip().endswith(HIDDEN):
        raise ValueError(
            f"ends in {HIDDEN}, as another job's is shown; give the whole URL, or leave notify out"
        )
    return url.strip()


Tags = Annotated[list[Name], Field(max_length=MAX_TAGS), BeforeValidator(_listed), AfterValidator(_tidy)]
NoticeUrl = Annotated[str, AfterValidator(_sound)]
