"""`surefoot serve`."""

import argparse
import secrets
import socket
import time

from surefoot.commands import options, service
from surefoot_methods.errors import invalid

DRAIN_SECONDS = 5
"""How long requests, and then replications, get to finish after a signal. The rest run again at the next start."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", metavar="H", help="the address to listen on")
    parser.add_argument(
        "--port", type=options.whole_number(0, 65_535), default=8000, metavar="P", help="default 8000"
    )
    options.add_workers(parser, least=0)
    service.add_store(parser)


def run(arguments: argparse.Namespace) -> int:
    import uvicorn

    from surefoot_api.app import create_app
    from surefoot_workers.housekeeping import Housekeeper
    from surefoot_workers.pool import LocalPool
    from surefoot_workers.worker import Worker

    with _listen(arguments.host, arguments.port) as listener, service.Service(arguments.store) as running:
        engine, settings = running.engine, running.settings
        token = settings.token or secrets.token_urlsafe(24)
        app = create_app(engine, settings, token)
        host = f"[{arguments.host}]" if ":" in arguments.host else arguments.host
        address = f"http://{host}:{listener.getsockname()[1]}"
        engine.url = settings.url or address
        embedded = not settings.broker_url
        pool = running.enter_context(LocalPool(Worker(engine, arguments.workers))) if embedded else None
        running.enter_context(Housekeeper(engine, settings.keep_days))
        # After the #, the token stays in the browser and out of every log.
        print(f"Surefoot is at {address}/" + ("" if settings.token else f"#token={token}"), flush=True)
        if not running.signals:
            config = uvicorn.Config(
                app, log_config=None, access_log=False, timeout_graceful_shutdown=DRAIN_SECONDS
            )
            uvicorn.Server(config).run([listener])
        deadline = time.monotonic() + DRAIN_SECONDS
        if pool:
            pool.drain(lambda: running.signals > 1 or time.monotonic() > deadline)
    return 0


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise invalid("--port", f"cannot listen on {host}:{port}: {error.strerror}; choose another") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
