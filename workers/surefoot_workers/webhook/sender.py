"""One request to a webhook or an API: no redirect, a bounded reply, and a deadline for the whole exchange."""

import logging
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import dataclass

import anyio
import httpx
from anyio.from_thread import start_blocking_portal

from surefoot_engine.errors import MachineFault
from surefoot_engine.limits import MAX_REPLY_BYTES
from surefoot_engine.spec.address import is_loopback, parse_url
from surefoot_engine.spec.http import retry_after

CONNECT_SECONDS = 10.0
HEADERS = {
    "Content-Type": "application/json",
    "Accept": "application/json",
    "Accept-Encoding": "identity",  # a compressed reply could unpack far past the limit
    "User-Agent": "Surefoot",
}

# httpx logs each request's URL, query and all.
_sending = ContextVar("sending", default=False)
logging.getLogger("httpx").addFilter(lambda _: not _sending.get())


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes | None
    """None if it is over the limit."""
    retry_after: float | None
    headers: httpx.Headers


class Sender:
    """A blocked socket cannot be interrupted, so requests run as tasks that another thread can cancel."""

    def __init__(self, url: str) -> None:
        self._url, self._stack = parse_url(url), ExitStack()
        self._portal = self._stack.enter_context(start_blocking_portal())
        client = httpx.AsyncClient(
            headers=HEADERS,
            follow_redirects=False,
            timeout=httpx.Timeout(None, connect=CONNECT_SECONDS),
            mounts={"all://" + self._url.netloc.decode(): None} if is_loopback(url) else None,  # no proxy
        )
        self._client = self._stack.enter_context(self._portal.wrap_async_context_manager(client))
        self._request: Future[Answer] | None = None

    def post(self, body: bytes, headers: dict[str, str], seconds: float) -> Answer:
        return self.send("POST", self._url, body, headers, seconds)

    def send(
        self, method: str, url: httpx.URL | str, body: bytes | None, headers: dict[str, str], seconds: float
    ) -> Answer:
        """Raises `TimeoutError`, an `httpx.HTTPError`, or `MachineFault` if it was aborted."""
        request = self._request = self._portal.start_task_soon(
            self._send, method, url, body, headers, seconds
        )
        try:
            return request.result()
        except CancelledError:
            raise MachineFault("the request was abandoned") from None
        finally:
            request.cancel()

    async def _send(
        self, method: str, url: httpx.URL | str, body: bytes | None, headers: dict[str, str], seconds: float
    ) -> Answer:
        _sending.set(True)
        self._client.cookies.clear()  # a slot serves everyone's jobs
        with anyio.fail_after(seconds):
            async with self._client.stream(method, url, content=body, headers=headers) as response:
                wait, reply = retry_after(response.headers.get("retry-after", "")), bytearray()
                async for chunk in response.aiter_raw():
                    reply += chunk
                    if len(reply) > MAX_REPLY_BYTES:
                        return Answer(response.status_code, None, wait, response.headers)
                return Answer(response.status_code, bytes(reply), wait, response.headers)

    def abort(self) -> None:
        if request := self._request:
            request.cancel()

    def close(self) -> None:
        self.abort()
        self._stack.close()
