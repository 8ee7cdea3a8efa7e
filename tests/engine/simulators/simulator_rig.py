"""A webhook whose answers a test scripts, and a small job to send to it."""

import json
import random
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
from support.processes import ROOT, until, without_id

import surefoot

ECHO = 'print length($ARGV[0]), "\\n"'
SIMULATORS = {
    "bakery-function": {"python": "bakery.py:simulate", "folder": str(ROOT / "examples/webhook")},
    "bakery-command": {
        "command": ["perl", "bakery.pl", "{loaves}", "{price}", "{seed}"],
        "folder": str(ROOT / "examples/command"),
    },
    "argument": {"command": ["perl", "-e", ECHO, "{text}"], "version": "7"},
    "deck": {
        "command": ["sh", "-c", 'mkdir out; echo "<b>$0</b>" > out/page.html; test $0 = 1 && echo 1', "{a}"]
    },
    "unlicensed": {"command": ["sh", "-c", "echo all 2 in use >&2; exit 75"]},
    "script": {"command": ["sh", "-c", "echo {text} | wc -c"]},
}
JOB = {"scenarios": [{"a": 1}, {"a": 2}], "budget": 8, "validation": 0, "seed": 3}


def model(x, seed):
    return x["a"] + random.Random(seed).random()


def results(order):
    return {"results": [model(order["x"], seed) for seed in order["seeds"]]}


def expected(**changes):
    """What `JOB` gives when nothing goes wrong."""
    return without_id(surefoot.optimize(model, **JOB | changes))


@dataclass
class Received:
    path: str
    headers: dict
    body: bytes
    at: float

    @property
    def order(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        received = Received(self.path, {k.lower(): v for k, v in self.headers.items()}, body, time.time())
        self.server.received.append(received)
        answer = self.server.answer(received)
        if answer is None:  # hang up
            return
        status, content, headers = (*answer, {})[:3]
        chunks = [json.dumps(content).encode()] if isinstance(content, dict) else content
        with suppress(ConnectionError):
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            for chunk in [chunks] if isinstance(chunks, bytes) else chunks:
                self.wfile.write(chunk)

    do_GET = do_POST

    def log_message(self, *_):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


@contextmanager
def webhook(answer=lambda request: (200, results(request.order)), port=0):
    """`answer(request)` gives (status, body[, headers]), or None to hang up. It has `url` and `received`."""
    with _Server(("127.0.0.1", port), _Handler) as server:
        server.answer, server.received = answer, []
        server.url = f"http://127.0.0.1:{server.server_port}/run"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def submit(server, simulator, **changes):
    reply = server.http.post("/v1/jobs", json={"simulator": simulator, **JOB, **changes})
    assert reply.status_code == 201, reply.text
    return reply.json()["id"]


def job(server, job_id):
    return server.http.get(f"/v1/jobs/{job_id}").json()


def has_ended(server, job_id):
    return (found := job(server, job_id))["status"] not in ("queued", "running") and found


def result(server, job_id):
    ended = until(lambda: has_ended(server, job_id))
    assert ended["status"] == "succeeded", ended["error"]
    return without_id(ended["result"])


def register(server, name, **definition):
    reply = server.http.post("/v1/simulators", json={"name": name, **definition})
    assert reply.is_success, reply.text
    return name


def listed(server, name):
    return next(one for one in server.http.get("/v1/simulators").json()["items"] if one["name"] == name)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
