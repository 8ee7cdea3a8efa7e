"""Where a store is: a file's path, or a URL as libpq or SQLAlchemy writes it."""

import os
import re
from pathlib import Path

from sqlalchemy import URL, exc, make_url

from surefoot_db.errors import StoreError

# Up to the hosts this is how SQLAlchemy splits a URL, so that both agree on where a password ends.
_POSTGRES = re.compile(r"(postgres[\w+]*://(?:[^:/]*(?::[^@]*)?@)?)([^/?]*)(.*)", re.DOTALL)
_UNREADABLE = "the store's URL cannot be read; write postgresql://user:password@host/name"


def store_url(location: str | os.PathLike[str] | None) -> URL:
    """No error quotes the URL, which may hold a password."""
    if location is None:
        return URL.create("sqlite")
    text = os.fspath(location)
    if "://" not in text:
        return URL.create("sqlite", database=str(Path(text).expanduser().absolute()))
    try:
        url = _parsed(text)
    except (exc.ArgumentError, ValueError):
        raise StoreError(_UNREADABLE) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise StoreError(
            f"the store's URL starts with {url.drivername}://; use postgresql:// or a file's path"
        )
    return url.set(drivername="sqlite")


def _parsed(text: str) -> URL:
    """SQLAlchemy takes several hosts, or a socket's folder, only in the query. libpq's own parser moves them."""
    parts = _POSTGRES.fullmatch(text)
    if parts is None or not re.search("[,%]", parts[2]):
        return make_url(text)
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        found = conninfo_to_dict(f"postgresql://{parts[2]}")
    except ProgrammingError:
        raise StoreError(_UNREADABLE) from None
    if "user" in found or not re.fullmatch(
        "[0-9,]*", str(found.get("port", ""))
    ):  # an @ that was not escaped
        raise StoreError(_UNREADABLE)
    url, query = make_url(parts[1] + parts[3]), {name: str(value) for name, value in found.items()}
    if "," in parts[2]:  # a standby is of no use
        query["target_session_attrs"] = "read-write"
    return url.set(query=query | dict(url.query))


def public_label(url: URL) -> str:
    if url.get_backend_name() != "postgresql":
        return url.database or ":memory:"
    hosts = url.host or ",".join(url.normalized_query.get("host", ()))
    return str(url.set("postgresql", host=hosts or None, query={}))
