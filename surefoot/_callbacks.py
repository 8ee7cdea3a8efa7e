"""Receiving a webhook's callbacks while a job runs in this process."""

import selectors
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from surefoot_engine.engine import Engine
from surefoot_engine.execution.stepper import Stepper
from surefoot_engine.service.settings import Settings
from surefoot_methods.errors import invalid, shown

if TYPE_CHECKING:
    import uvicorn

HOME_PORTS = range(61_000, 65_536)
"""Above the ports that Linux hands out."""


@contextmanager
def receiving_callbacks(engine: Engine, job_id: str, stepper: Stepper) -> Iterator[None]:
    """Only a job with a webhook opens a port. Its first request must already name one, before any 202."""
    job = engine.store.jobs.get(job_id)
    if job is None or job.kind != "url":
        yield
        return
    settings = Settings.from_environment()
    with _listen(settings.callback_listen, job_id) as listener:
        engine.url = settings.callback_url or _address(listener)
        receiver = _Receiver(engine, stepper, listener)
        receiver.start()
        try:
            yield
        finally:
            receiver.stop()


def _listen(given: str | None, job_id: str) -> socket.socket:
    if given is None:
        with suppress(OSError):  # a resumed job gets its old port, so callbacks that are on their way arrive
            return socket.create_server(("127.0.0.1", HOME_PORTS[int(job_id, 16) % len(HOME_PORTS)]))
        return socket.create_server(("127.0.0.1", 0))
    host, _, port = given.rpartition(":")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host.strip("[]") or "127.0.0.1", int(port)), family=family)
    except (OSError, ValueError, OverflowError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not an address"
        raise invalid(
            "SUREFOOT_CALLBACK_LISTEN", f"is {shown(given)}: {cause}; give a free HOST:PORT"
        ) from None


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = socket.getfqdn() if host in ("0.0.0.0", "::") else host
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Receiver(threading.Thread):
    """The web server is loaded at the first connection, so a webhook that answers directly never pays for it."""

    def __init__(self, engine: Engine, stepper: Stepper, listener: socket.socket) -> None:
        super().__init__(daemon=True)
        self._engine, self._stepper, self._listener = engine, stepper, listener
        self._stopping = threading.Event()
        self._server: uvicorn.Server | None = None

    def run(self) -> None:
        with selectors.DefaultSelector() as waiting:
            waiting.register(self._listener, selectors.EVENT_READ)
            while not waiting.select(0.1):
                if self._stopping.is_set():
                    return
        import uvicorn

        from surefoot_api.callback_app import create_callback_app

        self._listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        app = create_callback_app(self._engine, self._stepper)
        config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=2)
        self._server = uvicorn.Server(config)
        self._server.run([self._listener])

    def stop(self) -> None:
        self._stopping.set()
        while self.is_alive():
            if self._server:
                self._server.should_exit = True
            self.join(0.05)
