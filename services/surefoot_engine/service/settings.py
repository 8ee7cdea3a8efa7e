"""The settings that come from the environment."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args
from urllib.parse import urlsplit

from surefoot_db import Store
from surefoot_engine.engine import DEFAULT_LEASE_SECONDS, Engine
from surefoot_engine.limits import MAX_REQUESTS_PER_SECOND
from surefoot_engine.service.logs import LogFormat
from surefoot_engine.simulators.catalog import Catalog
from surefoot_engine.spec.address import public_url
from surefoot_engine.spec.files.simulators import read_simulators
from surefoot_methods.errors import invalid, shown

DEFAULT_STORE = "surefoot.db"
LEASE_RANGE = (0.5, 86_400.0)
KEEP_RANGE = (0.001, 36_500.0)


@dataclass(frozen=True)
class Settings:
    database_url: str = field(default=DEFAULT_STORE, repr=False)
    broker_url: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    url: str | None = None
    simulators: Path | None = None
    allowed_hosts: tuple[str, ...] = ()
    lease_seconds: float = DEFAULT_LEASE_SECONDS
    log_format: LogFormat | None = None
    callback_listen: str | None = None
    callback_url: str | None = None
    rate_limit: int = MAX_REQUESTS_PER_SECOND
    keep_days: float | None = None

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        def get(name: str) -> str | None:
            return environment.get(f"SUREFOOT_{name}", "").strip() or None

        return cls(
            database_url=get("DATABASE_URL") or DEFAULT_STORE,
            broker_url=_broker(text) if (text := get("BROKER_URL")) else None,
            token=get("TOKEN"),
            url=_base_url("SUREFOOT_URL", text) if (text := get("URL")) else None,
            callback_listen=get("CALLBACK_LISTEN"),
            callback_url=_base_url("SUREFOOT_CALLBACK_URL", text) if (text := get("CALLBACK_URL")) else None,
            rate_limit=_rate(text) if (text := get("RATE_LIMIT")) else MAX_REQUESTS_PER_SECOND,
            keep_days=_number("KEEP_DAYS", text, KEEP_RANGE) if (text := get("KEEP_DAYS")) else None,
            simulators=Path(path) if (path := get("SIMULATORS")) else None,
            allowed_hosts=tuple((get("ALLOWED_HOSTS") or "").lower().replace(",", " ").split()),
            lease_seconds=_number("LEASE_SECONDS", text, LEASE_RANGE)
            if (text := get("LEASE_SECONDS"))
            else DEFAULT_LEASE_SECONDS,
            log_format=_log_format(text) if (text := get("LOG_FORMAT")) else None,
        )

    def catalog(self, store: Store | None = None) -> Catalog:
        return Catalog(read_simulators(self.simulators) if self.simulators else {}, self.allowed_hosts, store)

    def engine(self, store: Store) -> Engine:
        engine = Engine(store, self.catalog(store), lease_seconds=self.lease_seconds)
        engine.url = self.url or engine.url
        return engine


def _broker(url: str) -> str:
    """The message leaves out the value, which holds a password."""
    try:
        parts = urlsplit(url)
        if parts.scheme in ("redis", "rediss") and parts.hostname and parts.port != 0:
            int(parts.path.strip("/") or 0)
            return url
        if parts.scheme in ("amqp", "amqps") and parts.hostname and parts.port != 0:
            return url
    except ValueError:
        pass
    raise invalid(
        "SUREFOOT_BROKER_URL",
        "is not a broker's URL; write redis://:password@host:6379/0 or amqp://user:password@host:5672/, "
        "or for TLS rediss:// or amqps://",
    )


def _log_format(text: str) -> LogFormat:
    formats: tuple[LogFormat, ...] = get_args(LogFormat)
    for known in formats:
        if text.lower() == known:
            return known
    raise invalid("SUREFOOT_LOG_FORMAT", f"is {shown(text)}; give json or text")


def _base_url(setting: str, text: str) -> str:
    """Simulators are sent this address, so it goes without any credentials."""
    try:
        return public_url(text if "://" in text else f"http://{text}").rstrip("/")
    except ValueError:
        raise invalid(setting, "is not an http or https address; write it like http://host:8000") from None


def _rate(text: str) -> int:
    if text.isascii() and text.isdecimal() and len(text) < 10 and int(text):
        return int(text)
    raise invalid("SUREFOOT_RATE_LIMIT", f"is {shown(text)}; give a whole number of requests a second")


def _number(setting: str, text: str, allowed: tuple[float, float]) -> float:
    least, most = allowed
    try:
        if least <= float(text) <= most:
            return float(text)
    except ValueError:
        pass
    raise invalid(f"SUREFOOT_{setting}", f"is {shown(text)}; give a number from {least:g} to {most:g}")
