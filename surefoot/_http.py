"""Requests to a Surefoot server, with retries and with its refusals turned into errors."""

import os
import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import httpx

from surefoot_engine.spec.address import is_loopback
from surefoot_engine.spec.http import retry_after
from surefoot_methods.errors import Fault, InvalidJob, SurefootError, invalid, shown

DEFAULT_URL = "http://127.0.0.1:8000"
PATIENCE_SECONDS = 120.0
"""How long a server that has answered before may be away, as in a restart."""
PASSING = (429, 502, 503, 504)


class Connection:
    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        url = (url or os.environ.get("SUREFOOT_URL") or DEFAULT_URL).strip().rstrip("/")
        token = (token or os.environ.get("SUREFOOT_TOKEN") or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise invalid("token", "has characters that no token has; copy it again")
        try:
            base = httpx.URL(url if "://" in url else f"http://{url}")
            direct = is_loopback(str(base))
        except (httpx.InvalidURL, ValueError):
            raise invalid("url", f"is {shown(url)}; write it like {DEFAULT_URL}") from None
        self.url = str(base.copy_with(username=None, password=None))
        try:
            self.http = httpx.Client(
                base_url=base,
                headers={"Authorization": f"Bearer {token}"} if token else {},
                timeout=60,
                transport=httpx.HTTPTransport() if direct else None,  # with one given, no proxy is looked up
            )
        except (ValueError, ImportError, httpx.InvalidURL):  # the message could quote the proxy's password
            raise SurefootError(
                "HTTP_PROXY, HTTPS_PROXY, ALL_PROXY or NO_PROXY cannot be used; write a proxy like "
                "http://host:3128 or socks5://host:1080, or unset it"
            ) from None
        self._has_answered = False

    def request(self, method: str, path: str, *, stream: bool = False, **options: Any) -> httpx.Response:
        """With `stream`, the caller reads the body and closes the response."""
        deadline, pause = time.monotonic() + PATIENCE_SECONDS, 0.1
        while True:
            told = 0.0
            try:
                response = self.http.send(self.http.build_request(method, path, **options), stream=stream)
            except httpx.HTTPError as error:
                if not self._has_answered or time.monotonic() > deadline:
                    raise SurefootError(
                        f"no server answers at {self.url} ({error}); start one with `surefoot serve`, "
                        "set SUREFOOT_URL, or use --store for a local store"
                    ) from None
            else:
                self._has_answered = True
                if response.is_success:
                    return response
                response.read()
                told = retry_after(response.headers.get("retry-after", "")) or 0.0
                if response.status_code not in PASSING or time.monotonic() + told > deadline:
                    raise self.refusal(response)
            time.sleep(max(pause, told))
            pause = min(2 * pause, 2.0)

    def download(self, path: str) -> Iterator[bytes]:
        """A body that may be larger than memory. The server may take long to begin it."""
        with closing(self.request("GET", path, stream=True, timeout=600)) as response:
            try:
                yield from response.iter_bytes()
            except httpx.HTTPError as error:
                raise SurefootError(f"the download from {self.url} broke off ({error}); try again") from None

    def items(self, path: str, **query: Any) -> Iterator[Any]:
        """Every item that a paged route has now."""
        page = self.request("GET", path, params=query).json()
        while page["items"]:
            yield from page["items"]
            if page["next"] is None:
                return
            page = self.request("GET", path, params=query | {"after": page["next"]}).json()

    def refusal(self, response: httpx.Response) -> SurefootError:
        if "problem+json" not in response.headers.get("content-type", ""):
            return SurefootError(
                f"{self.url} answered {response.status_code}; check that it is a Surefoot server"
            )
        details = response.json()
        if response.status_code in (413, 422):
            faults = [Fault(fault["field"], fault["message"]) for fault in details.get("errors", [])]
            return InvalidJob(*faults or [Fault("", details["detail"])])
        return SurefootError(details["detail"])

    def close(self) -> None:
        self.http.close()
