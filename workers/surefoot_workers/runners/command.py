"""A model in any language, run as a command in a new folder for each replication."""

import json
import os
import re
import shutil
import signal
import tempfile
from collections.abc import Sequence
from pathlib import Path

from surefoot_engine.errors import MachineFault, UnusableSimulator
from surefoot_engine.limits import MAX_RESULT_BYTES
from surefoot_engine.simulators.outputs import Failure, Outcome, timed_out
from surefoot_engine.simulators.printed import read_printed
from surefoot_engine.spec.command import fill, placeholders
from surefoot_engine.spec.files.text import decode
from surefoot_methods.errors import InvalidJob
from surefoot_methods.space import Point
from surefoot_workers.runners.process import Ended, Launcher, describe_status, model_environment
from surefoot_workers.runners.runner import Calls, Runner

TRY_AGAIN = 75
"""The exit status by which a model says that the machine is at fault: EX_TEMPFAIL of sysexits.h."""
TRY_AGAIN_SECONDS = 1.0
ENDED_FROM_OUTSIDE = (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGHUP, -signal.SIGINT)
SHOWN_ERROR = 1_200
_OPTION = re.compile(r"-[\w-]+=")
_TOO_LARGE = Failure(f"the result is over the limit of {MAX_RESULT_BYTES:,} bytes; return summaries only")


class CommandRunner(Runner):
    def __init__(self, command: Sequence[str], folder: str | None, timeout: float | None = None) -> None:
        self._given, self._folder, self._timeout = command, Path(folder or ".").absolute(), timeout
        self._writes_file = "output" in placeholders(command)
        self._launcher: Launcher | None = None
        self._command: list[str] = []

    def start(self) -> None:
        if self._launcher is None:
            program, *arguments = self._given
            self._command = [self._program(program), *map(self._anchored, arguments)]
            self._launcher = Launcher(model_environment() | {"SUREFOOT_FOLDER": str(self._folder)})

    def _program(self, word: str) -> str:
        word = fill(word, {"folder": str(self._folder)})
        beside = self._folder / os.path.expanduser(word)  # noqa: PTH111
        if found := (None if "/" in word else shutil.which(word)) or shutil.which(beside):
            return os.path.abspath(found)  # noqa: PTH100 (a link may tell a program where it lives)
        if os.path.isfile(beside):  # noqa: PTH113
            raise UnusableSimulator(
                f"{beside} is not executable; run chmod +x on it, or name its interpreter first"
            )
        remedy = "install it, or give its path"
        if " " in word:
            remedy = "give the program and each argument as an entry of the list, since no shell splits them"
        raise UnusableSimulator(f"there is no program {word!r} on the PATH or in {self._folder}; {remedy}")

    def _anchored(self, word: str) -> str:
        """The command runs elsewhere, so an argument that names a file beside the definition gets its path."""
        option = match[0] if (match := _OPTION.match(word)) else ""
        name = word.removeprefix(option)
        path = os.path.join(self._folder, name)  # noqa: PTH118
        named = os.path.isfile(path) or ("/" in name and os.path.isdir(path))  # noqa: PTH112, PTH113
        return option + path if named else word

    def run(self, calls: Calls) -> list[Outcome]:
        self.start()
        return [self._one(x, seed) for x, seeds in calls for seed in seeds]

    def _one(self, x: Point, seed: int) -> Outcome:
        assert self._launcher is not None
        try:
            self._launcher.scratch.mkdir(
                mode=0o700, exist_ok=True
            )  # a cleaner of old files may have taken it
            with tempfile.TemporaryDirectory(dir=self._launcher.scratch, ignore_cleanup_errors=True) as name:
                outcome = self._in(Path(name), x, seed)
        except OSError as error:
            raise MachineFault(f"the command could not be run: {error}", TRY_AGAIN_SECONDS) from None
        if isinstance(outcome, Failure):  # the same in every run, as a result may quote it
            return Failure(outcome.message.replace(name, "."))
        return outcome

    def _in(self, scratch: Path, x: Point, seed: int) -> Outcome:
        assert self._launcher is not None
        source, target = scratch / "input.json", scratch / "output.json"
        source.write_text(json.dumps({"x": x, "seed": seed}) + "\n")
        paths = {"input": str(source), "output": str(target), "folder": str(self._folder)}
        values: Point = {**x, **paths, "seed": seed}
        words = [self._command[0], *(fill(word, values) for word in self._command[1:])]
        try:
            ended = self._launcher.run(words, scratch, source, self._timeout)
        except ValueError as error:
            return Failure(
                f"a value cannot be an argument ({error}); have the model read it from standard input"
            )
        if ended.status in (TRY_AGAIN, *ENDED_FROM_OUTSIDE):
            delay = TRY_AGAIN_SECONDS if ended.status == TRY_AGAIN else 0.0
            reason = f"the command ended with {describe_status(ended.status)}{_error_text(ended)}"
            raise MachineFault(reason.replace(str(scratch), "."), delay)
        outcome = self._result(ended, target)
        return Failure(outcome.message + _error_text(ended)) if isinstance(outcome, Failure) else outcome

    def _result(self, ended: Ended, target: Path) -> Outcome:
        if ended.status is None:
            return timed_out(self._timeout or 0.0)
        if ended.status:
            return Failure(f"the command ended with {describe_status(ended.status)}")
        if self._writes_file:
            return _from_file(target)
        text = ended.output.rstrip()
        line = text[max(text.rfind(b"\n"), text.rfind(b"\r")) + 1 :]
        if len(line) > MAX_RESULT_BYTES:
            return _TOO_LARGE
        if line.strip() == b"}":
            return Failure(
                "the result's last line is '}'; print the JSON on one line, or write it to {output}"
            )
        return read_printed(line.decode("utf-8-sig", "replace"))

    def abort(self) -> None:
        if launcher := self._launcher:
            launcher.abort()

    def close(self) -> None:
        if self._launcher:
            self._launcher.close()
        self._launcher = None


def _from_file(path: Path) -> Outcome:
    if not path.is_file():
        return Failure("the command wrote no file at {output}; write the result there")
    if path.stat().st_size > MAX_RESULT_BYTES:
        return _TOO_LARGE
    try:
        return read_printed(decode(path.read_bytes()))
    except InvalidJob:
        return Failure("the file {output} is not text; write a number or a JSON object")


def _error_text(ended: Ended) -> str:
    text = ended.error.decode(errors="replace").strip()
    return (
        f". Standard error: {'...' if len(text) > SHOWN_ERROR else ''}{text[-SHOWN_ERROR:]}" if text else ""
    )
