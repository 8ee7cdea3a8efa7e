"""A webhook's URL: whether it is sound, whether it is allowed, and how it may be shown."""

import base64
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote, unquote_plus

from surefoot_engine.limits import MAX_URL

if TYPE_CHECKING:
    import httpx

HIDDEN = "[hidden]"
SHORTEST_SECRET = 6
_DEFAULT_PORTS = {"http": 80, "https": 443}
_HOST = re.compile(rb"[a-z0-9_.-]+|[0-9a-f:.]+")


def parse_url(url: str) -> "httpx.URL":
    """Parsed by the library that sends the request, so that the host which is checked is the host called.

    The error never quotes the URL, which may hold a password.
    """
    import httpx

    if len(url) > MAX_URL:
        raise ValueError(f"url is over the limit of {MAX_URL:,} characters; shorten it")
    try:
        parsed = httpx.URL(url.strip())
        sound = parsed.host and _HOST.fullmatch(parsed.raw_host.lower()) and 0 <= (parsed.port or 0) < 2**16
    except (httpx.InvalidURL, ValueError):
        sound = False
    # An @ after the host is the end of a password that was not escaped, and would be shown as the path.
    if not sound or parsed.scheme not in _DEFAULT_PORTS or (parsed.port and b"@" in _tail(parsed)):
        raise ValueError(
            "url is not an http or https address; write it like https://models.example.com/run, "
            "with any / ? # @ in a password percent-encoded"
        )
    return parsed


def _tail(url: "httpx.URL") -> bytes:
    return b"" if url.userinfo else url.raw_path.partition(b"?")[0]


def public_url(url: str) -> str:
    """Without its credentials, query and fragment."""
    parsed = parse_url(url)
    return f"{parsed.scheme}://{parsed.netloc.decode()}{parsed.raw_path.decode().partition('?')[0]}"


def bare_url(url: str) -> str:
    """Without its path too, where services that take notices often keep their secret."""
    parsed = parse_url(url)
    rest = HIDDEN if parsed.userinfo or parsed.raw_path != b"/" else ""
    return f"{parsed.scheme}://{parsed.netloc.decode()}/{rest}"


def is_allowed(url: str, allowed: Iterable[str]) -> bool:
    """An entry is `host`, `host:port` or `*.domain`. Names are compared, and never resolved."""
    parsed = parse_url(url)
    host, port = parsed.raw_host.decode().lower(), parsed.port or _DEFAULT_PORTS[parsed.scheme]
    names = {host, f"[{host}]"} if ":" in host else {host, parsed.host}
    names |= {f"*{host[dot.start() :]}" for dot in re.finditer(r"\.(?=[a-z])", host)}
    names |= {f"{name}:{port}" for name in names if ":" not in name or name.startswith("[")}
    return not names.isdisjoint(allowed)


def is_loopback(url: str) -> bool:
    return bool(re.fullmatch(r"localhost|::1|127(\.\d+){3}", parse_url(url).host))


def url_secrets(url: str) -> set[str]:
    """The parts of a URL that must not be shown, in each form in which a server might quote them."""
    parsed = parse_url(url)
    query = parsed.query.decode()
    values = [parameter.partition("=")[2] or parameter for parameter in query.split("&")]
    found = {value for value in (query, *values) if len(value) >= SHORTEST_SECRET}
    if parsed.userinfo:
        basic = base64.b64encode(f"{parsed.username}:{parsed.password}".encode()).decode()
        found |= {parsed.userinfo.decode(), parsed.password or parsed.username, basic}
    return found | {form(secret) for secret in found for form in (unquote, unquote_plus, quote)}


def scrubbed(text: str, secrets: Iterable[str]) -> str:
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    return text
