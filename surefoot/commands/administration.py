"""What `token`, `project` and `audit` act on: a server, or with `--store` a store. Either answers in JSON's terms."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

if TYPE_CHECKING:
    from surefoot._http import Connection
    from surefoot_db import Store


def server(arguments: argparse.Namespace) -> "closing[Connection]":
    from surefoot._http import Connection

    return closing(Connection(arguments.url, arguments.token))


@contextmanager
def store(arguments: argparse.Namespace) -> Iterator["Store"]:
    from surefoot.commands.target import open_store

    with open_store(arguments.store, create=getattr(arguments, "action", None) == "create") as opened:
        yield opened


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def named(path: str, name: str) -> str:
    return f"{path}/{quote(name, safe='')}"


def local_time(moment: str | None, form: str = "%Y-%m-%d %H:%M") -> str:
    return datetime.fromisoformat(moment).astimezone().strftime(form) if moment else ""
