"""Start `python -m surefoot` and `python -m celery` without paying two seconds for their imports each time.

One interpreter imports the libraries, and forks for each start. The fork is a real child of the test's process,
with its own folder, environment, streams and signals, and it runs the module as `-m` would. Any other command,
and every command off Linux, starts as usual. Tests of the start-up itself use `subprocess` directly.
"""

import ctypes
import gc
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
import threading
from functools import cache
from importlib import import_module

MODULES = ("surefoot", "celery")
LOADED = (
    "surefoot._client",
    "surefoot._optimize",
    "surefoot._progress",
    "surefoot_api.app",
    "surefoot_engine.reports.page",
    "surefoot_methods.search.auto",
    "surefoot_workers.cluster.node",
    "celery.apps.worker",
    "celery.bin.celery",
    "kombu.transport.redis",
    "psycopg",
    "sqlalchemy.dialects.postgresql.psycopg",
    "uvicorn",
)
PR_SET_PDEATHSIG, PR_SET_CHILD_SUBREAPER = 1, 36
MAX_REQUEST = 2**17
_ONE_AT_A_TIME = threading.Lock()


def _prctl(option, value):
    assert ctypes.CDLL(None).prctl(option, value, 0, 0, 0) == 0


def _read_at_start(env):
    return {name: value for name, value in env.items() if name.startswith(("PYTHON", "LANG", "LC_"))}


_AT_START = _read_at_start(os.environ)


@cache
def _server():
    """It ends when this process closes the socket."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        command = [sys.executable, "-P", __file__, str(theirs.fileno())]
        process = subprocess.Popen(
            command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL, start_new_session=True
        )
    return ours, process


class Warm(subprocess.Popen):
    def __init__(self, args, **options):
        self._options = options
        super().__init__(args, **options)

    def _execute_child(self, args, *rest):
        words, env = [os.fspath(word) for word in args], self._options.get("env") or os.environ
        tied = words[2] if words[:2] == ["setpriv", "--pdeathsig"] else None
        python, *words = words[3:] if tied else words
        usual = python == sys.executable and words[:2] in [["-m", module] for module in MODULES]
        if not (usual and sys.platform == "linux" and _read_at_start(env) == _AT_START):
            return super()._execute_child(args, *rest)
        pipes = rest[9:15]
        streams = [given if given != -1 else own for own, given in enumerate((pipes[0], pipes[3], pipes[5]))]
        request = {
            "words": words[1:],
            "env": {name: os.fspath(value) for name, value in env.items()},
            "folder": os.path.abspath(self._options.get("cwd") or "."),  # noqa: PTH100
            "session": self._options.get("start_new_session", False),
            "tied": tied,
        }
        with _ONE_AT_A_TIME:
            line, _ = _server()
            _prctl(PR_SET_CHILD_SUBREAPER, 1)  # the fork's own parent ends at once, and so hands it to us
            try:
                socket.send_fds(line, [json.dumps(request).encode()], streams)
                self.pid, self._child_created = int(line.recv(100)), True
            finally:
                _prctl(PR_SET_CHILD_SUBREAPER, 0)
        return self._close_pipe_fds(*pipes)


def _serve(line):
    """Returns only in a fork, with its request."""
    while (message := socket.recv_fds(line, MAX_REQUEST, 3))[0]:
        (text, streams, *_), (reader, writer) = message, os.pipe()
        if not (between := os.fork()):
            parent = os.getpid()
            if child := os.fork():
                os.write(writer, str(child).encode())
                os._exit(0)
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
            for descriptor in (*streams, reader, writer, line.detach()):
                os.close(descriptor)
            while os.getppid() == parent:
                os.sched_yield()
            return json.loads(text)
        os.waitpid(between, 0)
        line.send(os.read(reader, 100))
        for descriptor in (*streams, reader, writer):
            os.close(descriptor)
    raise SystemExit


def _become(words, env, folder, session, tied):
    if session:
        os.setsid()
    if tied:
        _prctl(PR_SET_PDEATHSIG, signal.Signals[tied].value)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    sys.path.insert(0, folder)
    sys.stdin = sys.__stdin__ = os.fdopen(0, closefd=False)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", closefd=False)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    sys.argv = words
    runpy.run_module(words[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    for name in LOADED:
        import_module(name)
    gc.freeze()
    _become(**_serve(socket.socket(fileno=int(sys.argv[1]))))
