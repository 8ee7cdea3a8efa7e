"""Running the real command line and the real server."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE

import httpx

from support.warm import Warm

ROOT = Path(__file__).parents[2]
SUREFOOT = [sys.executable, "-m", "surefoot"]
TOKEN = "token-for-tests"


def environment(**settings):
    """The environment without any Surefoot setting but these, given without their prefix."""
    clean = {name: value for name, value in os.environ.items() if not name.startswith("SUREFOOT_")}
    return clean | {f"SUREFOOT_{name.upper()}": str(value) for name, value in settings.items()}


def cli(*words, cwd, **settings):
    command = [*SUREFOOT, *map(str, words)]
    with Warm(command, cwd=cwd, env=environment(**settings), stdout=PIPE, stderr=PIPE, text=True) as process:
        try:
            printed = process.communicate(timeout=240)
        finally:
            process.kill()
    return subprocess.CompletedProcess(command, process.returncode, *printed)


def until(condition, seconds=120):
    """Poll until `condition` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@dataclass
class Server:
    url: str
    http: httpx.Client
    process: subprocess.Popen
    log: Path
    token: str = TOKEN


@contextmanager
def serving(folder, *, workers=2, port=None, variables=None, **settings):
    """`surefoot serve` on a store in `folder`. `variables` join its environment under their own names."""
    port, log = port or free_port(), Path(folder) / "serve.log"
    url = f"http://127.0.0.1:{port}"
    command = [*SUREFOOT, "serve", "--port", str(port), "--workers", str(workers)]
    env = environment(**{"token": TOKEN, **settings}) | (variables or {})
    with (
        log.open("a") as output,
        Warm(command, cwd=folder, env=env, stdout=output, stderr=output) as process,
        httpx.Client(base_url=url, headers={"Authorization": f"Bearer {TOKEN}"}, timeout=120) as http,
    ):

        def answers():
            assert process.poll() is None, log.read_text()
            try:
                return http.get("/healthz") is not None
            except httpx.TransportError:
                return False

        try:
            until(answers)
            yield Server(url, http, process, log)
        finally:
            process.terminate()


def without_id(result):
    """A result, or its JSON, without the one field that differs between two runs of a job."""
    data = result if isinstance(result, dict) else result.model_dump(mode="json")
    return {key: value for key, value in data.items() if key != "job"}
