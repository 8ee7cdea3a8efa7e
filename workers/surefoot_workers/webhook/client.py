"""Asking a webhook for a task's results, and what each kind of answer means."""

import os
import ssl
import time
from dataclasses import dataclass
from enum import Enum, auto

import httpx

from surefoot_engine.errors import UnusableSimulator
from surefoot_engine.limits import MAX_REPLY_BYTES
from surefoot_engine.simulators.outputs import Failure, timed_out
from surefoot_engine.simulators.printed import BadReply, Reply, read_reply
from surefoot_engine.simulators.remote.exchange import secrets_of
from surefoot_engine.simulators.remote.tickets import Order, Ticket, allowance
from surefoot_engine.spec.address import scrubbed
from surefoot_engine.spec.simulator import Simulator
from surefoot_workers.webhook.sender import Answer, Sender
from surefoot_workers.webhook.signature import signed_headers, signing_keys

EXCERPT = 300


class Cause(Enum):
    UNREACHABLE = auto()
    """No connection. This and the next two say nothing about the point."""
    BUSY = auto()
    MISCONFIGURED = auto()
    """A wrong address, secret or permission."""
    CRASHED = auto()
    """This and the rest may be an outage, or the model's answer to this one point."""
    GATEWAY = auto()
    GARBLED = auto()
    LATE = auto()


@dataclass
class Trouble(Exception):
    cause: Cause
    reason: str
    retry_after: float | None = None
    status: int | None = None


_CAUSES = {
    **dict.fromkeys((408, 409, 423, 425, 429, 503), Cause.BUSY),
    **dict.fromkeys((*range(300, 400), 401, 402, 403, 404, 405, 407, 410, 415), Cause.MISCONFIGURED),
    **dict.fromkeys((502, 504), Cause.GATEWAY),
}


class WebhookClient:
    """One slot's connection to one webhook."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self._sender = Sender(simulator.url or "")
        self.abort, self.close = self._sender.abort, self._sender.close

    def ask(self, ticket: Ticket, order: Order, message_id: str | None = None) -> Reply | None:
        """The results, or None if they will come by callback. Raises `Trouble`. The id is by default the task's."""
        try:
            return self._read(self._post(order, message_id or order.task), ticket, len(order.seeds))
        except Trouble as trouble:
            trouble.reason = scrubbed(trouble.reason, secrets_of(self.simulator, ticket))
            raise

    def _post(self, order: Order, message_id: str) -> Answer:
        body, seconds = order.model_dump_json().encode(), allowance(self.simulator, len(order.seeds))
        try:
            headers = signed_headers(
                signing_keys(self.simulator.secret_env), message_id, int(time.time()), body
            )
            return self._sender.post(body, headers, seconds)
        except UnusableSimulator as error:
            raise Trouble(Cause.MISCONFIGURED, str(error)) from None
        except TimeoutError:
            raise Trouble(Cause.LATE, timed_out(self.simulator.timeout or seconds).message) from None
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            reason = f"it cannot be reached ({root_cause(error)}); check that it is running and that the url is right"
            raise Trouble(Cause.UNREACHABLE, reason) from None
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            raise Trouble(Cause.CRASHED, f"the connection broke ({root_cause(error)})") from None

    def _read(self, answer: Answer, ticket: Ticket, seeds: int) -> Reply | None:
        status = answer.status
        if status == 202:
            return None
        if 200 <= status < 300:
            try:
                if answer.body is None:
                    raise BadReply(f"the body is over the limit of {MAX_REPLY_BYTES:,} bytes; send less")
                return read_reply(answer.body, seeds)
            except BadReply as error:
                reason = f"it answered {status}, but {error}{self._quoted(answer, ticket, '. It sent')}"
                raise Trouble(Cause.GARBLED, reason) from None
        reason = f"it answered {status}{self._quoted(answer, ticket, '')}"
        if 300 <= status < 400:
            reason = f"it answered {status}, and no redirect is followed; give the final address as the url"
        elif status in (401, 403):
            reason += "; check that both sides have the same secret"
        cause = _CAUSES.get(status, Cause.CRASHED if status >= 500 else None)
        if cause is None:
            return Reply([Failure(f"the webhook refused this point: {reason}")] * seeds, None)
        if answer.retry_after is not None and status >= 500:
            cause = Cause.BUSY
        raise Trouble(cause, reason, answer.retry_after, status)

    def _quoted(self, answer: Answer, ticket: Ticket, lead: str) -> str:
        """Secrets go before the text is cut, or half of one could remain."""
        start = (answer.body or b"")[: 100 * EXCERPT].decode(errors="replace")
        text = " ".join(scrubbed(start, secrets_of(self.simulator, ticket)).split())
        return f"{lead}: {text[:EXCERPT]!r}" if text else ""


def root_cause(error: BaseException) -> str:
    """The first cause says the most: `Connection refused` rather than `All connection attempts failed`."""
    while True:
        inner = (
            error.exceptions[0] if isinstance(error, ExceptionGroup) else error.__cause__ or error.__context__
        )
        if not isinstance(inner, Exception) or isinstance(error, ssl.SSLError):
            break
        error = inner
    if isinstance(error, ConnectionError) and error.errno:
        return os.strerror(error.errno)
    return str(error) or type(error).__name__
