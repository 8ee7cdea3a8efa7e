"""All that differs between POSIX systems and Windows in running a model.

POSIX has process groups, and lets a child inherit a socket. Where those are missing, psutil finds a process's
descendants, and the child connects over the loopback interface. Only the standard library is loaded at first,
since each model's process imports this.
"""

import errno
import hmac
import math
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

GROUPS = all(hasattr(os, name) for name in ("killpg", "setsid")) and hasattr(signal, "SIGKILL")
WATCH_SECONDS = 0.2
TOKEN_BYTES = 32
_CTRL_C_EXIT = 0xC000013A
_NOT_A_PROGRAM = (errno.ENOEXEC, errno.ENOENT, errno.EACCES)

Child = subprocess.Popen[bytes]


def spawn(words: Sequence[str], **options: Any) -> Child:
    """A process that the terminal's Ctrl-C does not reach, so that it is ended in order."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    elif GROUPS:
        options["start_new_session"] = True
    return subprocess.Popen(words, **options)


def waited_for(wait: Callable[[float], bool], seconds: float | None) -> bool:
    """Whether `wait` came true in time. It is called in short turns, between which Windows delivers a Ctrl-C."""
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    while not wait(min(max(deadline - time.monotonic(), 0.0), WATCH_SECONDS)):
        if time.monotonic() >= deadline:
            return False
    return True


def why_not_a_program(error: OSError) -> str | None:
    """The remedy, if the error means that the file can never be started."""
    if error.errno not in _NOT_A_PROGRAM:
        return None
    if sys.platform == "win32":
        return "if it is a script, name its interpreter first"
    return (
        "if it is a script, check that its first line is #! and an interpreter, with no Windows line end, "
        "or name the interpreter first"
    )


def describe_status(code: int) -> str:
    if code < 0:
        return f"signal {-code} ({signal.strsignal(-code)})"
    return f"exit status {code:#X}".replace("0X", "0x") if code >= 2**31 else f"exit status {code}"


def ended_from_outside(code: int | None) -> bool:
    stops = (getattr(signal, name, None) for name in ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT"))
    return code == _CTRL_C_EXIT or code in [-stop for stop in stops if stop]


def end_family(process: Child) -> None:
    """End a process from `spawn`, with its group, and with the descendants that have left that group."""
    running = process.poll() is None
    descendants = _descendants(process.pid) if running else []
    end_group(process.pid)
    if running:
        with suppress(OSError):
            process.kill()
    _end(descendants)


def end_group(leader: int) -> None:
    if sys.platform != "win32" and GROUPS:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def end_marked(name: str, value: str) -> bool:
    """End the processes whose environment holds this, whoever their parents now are. False if there was none."""
    import psutil

    marked = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.environ().get(name) == value:
                marked.append(process)
    _end(marked)
    return bool(marked)


def _descendants(pid: int) -> list[Any]:
    import psutil

    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def _end(processes: Sequence[Any]) -> None:
    for process in processes:
        with suppress(Exception):  # psutil's errors: it is gone, or not ours
            process.kill() if hasattr(signal, "SIGKILL") else process.terminate()


def leave_with(parent: int, tidy: Callable[[], None]) -> NoReturn:
    """Wait for that process to end, and then end this one's family. A killed worker cannot end its models."""
    if GROUPS:
        while os.getppid() == parent:
            time.sleep(WATCH_SECONDS)
        tidy()
        end_group(0)
    else:
        while is_alive(parent):  # a virtual environment's launcher stands between the two
            time.sleep(WATCH_SECONDS)
        _end(_descendants(os.getpid()))
        tidy()
    os._exit(1)


def is_alive(pid: int) -> bool:
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.AccessDenied)


def before_fork(action: Callable[[], None]) -> None:
    if sys.platform != "win32" and hasattr(os, "register_at_fork"):
        os.register_at_fork(before=action)


def spawn_for_talk(words: Sequence[str], **options: Any) -> tuple[Child, Callable[[], socket.socket]]:
    """A process that calls `socket_to_parent`, and what waits for our end. That raises `OSError` if it dies first."""
    if GROUPS:
        ours, theirs = socket.socketpair()
        for end in (ours, theirs):
            end.setblocking(True)  # whatever the default timeout of sockets is
        with theirs, _closed_on_error(ours):
            return spawn(words, stdin=theirs, **options), lambda: ours
    listener, token = socket.create_server(("127.0.0.1", 0)), secrets.token_bytes(TOKEN_BYTES)
    with _closed_on_error(listener):
        process = spawn(words, stdin=subprocess.PIPE, bufsize=0, **options)

    def accept() -> socket.socket:
        assert process.stdin is not None
        with listener, process.stdin as pipe:
            pipe.write(f"{listener.getsockname()[1]} {token.hex()}\n".encode())
            listener.settimeout(WATCH_SECONDS)
            while process.poll() is None:
                with suppress(TimeoutError):
                    if _knows(caller := listener.accept()[0], token):
                        return _without_delay(caller)
                    caller.close()
        raise ConnectionError("it ended before it connected")

    return process, accept


@contextmanager
def _closed_on_error(opened: socket.socket) -> Iterator[None]:
    try:
        yield
    except BaseException:
        opened.close()
        raise


def _knows(caller: socket.socket, token: bytes) -> bool:
    """Any local process may connect, and what comes next is unpickled."""
    caller.settimeout(5)
    try:
        return hmac.compare_digest(caller.recv(len(token)), token)
    except OSError:
        return False


def socket_to_parent(inherited: bool) -> socket.socket:
    """In a process from `spawn_for_talk`, given the parent's `GROUPS`. Its standard input is empty afterwards."""
    if inherited:
        ours = socket.socket(fileno=os.dup(0))
        ours.setblocking(True)
    else:
        port, token = sys.stdin.readline().split()
        ours = _without_delay(socket.create_connection(("127.0.0.1", int(port))))
        ours.sendall(bytes.fromhex(token))
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
    return ours


def _without_delay(connected: socket.socket) -> socket.socket:
    connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connected.setblocking(True)
    return connected
