"""A model in any language, run as a command in a new folder for each replication."""

import json
import os
import re
import shutil
import tempfile
import threading
import time
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from surefoot_engine.errors import MachineFault, UnusableSimulator
from surefoot_engine.limits import MAX_READ_BYTES
from surefoot_engine.simulators.outputs import Failure, Outcome, require_outputs, timed_out
from surefoot_engine.spec.command import arguments, check_for_batch_file
from surefoot_engine.spec.deck import copies_of, home_of, templates_of
from surefoot_engine.spec.files.text import as_lines
from surefoot_engine.spec.placeholders import NOT_IN_USE, Placeholder, Unfillable, filled, placeholders_in
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import InvalidJob
from surefoot_workers import system
from surefoot_workers.runners.folder import copy_into, files_in
from surefoot_workers.runners.process import KEPT_BYTES, Ended, Launcher, model_environment
from surefoot_workers.runners.results import outputs_read, result_in_file, result_printed, unread_notes
from surefoot_workers.runners.runner import Calls, Runner
from surefoot_workers.runners.secrets import Secrets
from surefoot_workers.runners.waiting import Wait

TRY_AGAIN = 75
"""The exit status by which a model says that no licence is free: EX_TEMPFAIL of sysexits.h."""
TRY_AGAIN_SECONDS = 1.0
SHOWN_ERROR = 1_200
_OPTION = re.compile(r"-[\w-]+=")


class _NoLicence(Exception):
    pass


class CommandRunner(Runner):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._given, self._home = simulator, simulator.command or [], home_of(simulator)
        self._writes_file = any(one.name == "output" for word in self._given for one in placeholders_in(word))
        self._launcher: Launcher | None = None
        self._command: list[str] = []
        self._aborted = threading.Event()

    def start(self) -> None:
        """Templates are read anew for each task, as a script would be."""
        try:
            self._templates = templates_of(self._simulator)
            self._copies = copies_of(self._simulator.files or [], self._home)
        except InvalidJob as error:
            raise UnusableSimulator(str(error)) from None
        self._secrets = Secrets([*self._given, *(template.text for template in self._templates.values())])
        if (given := self._simulator.stdin) and not self._is_laid_out(given):
            raise UnusableSimulator(
                f"stdin is {given!r}, which is not in the folder; add it to templates or files"
            )
        if self._launcher is None:
            program, *words = self._given
            self._command = [self._program(program), *map(self._anchored, words)]
            environment = model_environment() | {"SUREFOOT_FOLDER": str(self._home)}
            self._launcher = Launcher(environment, MAX_READ_BYTES if self._simulator.read else KEPT_BYTES)

    def _is_laid_out(self, word: str) -> bool:
        """Whether it names something in the replication's folder."""
        path = PurePath(word)
        if not path.parts or path.is_absolute() or ".." in path.parts:
            return False
        names = map(PurePath, (*self._templates, *self._copies))
        return any(name.is_relative_to(path) or self._is_copied(path, name) for name in names)

    def _is_copied(self, path: PurePath, outer: PurePath) -> bool:
        source = self._copies.get(outer.as_posix())
        return bool(source and path.is_relative_to(outer) and (source / path.relative_to(outer)).exists())

    def _program(self, word: str) -> str:
        """An absolute path, unless the program is among the replication's files."""
        word = filled(word, {"folder": str(self._home), **self._secrets.values})
        on_path = None if os.path.dirname(word) else shutil.which(word)  # noqa: PTH120
        if not on_path and self._is_laid_out(word):
            return word
        beside = self._home / os.path.expanduser(word)  # noqa: PTH111
        if (
            found := on_path
            or shutil.which(str(beside))
            or shutil.which(beside.name, path=str(beside.parent))
        ):
            return os.path.abspath(found)  # noqa: PTH100 (a link may tell a program where it lives)
        if os.path.isfile(beside):  # noqa: PTH113
            raise UnusableSimulator(
                f"{beside} is not executable; run chmod +x on it, or name its interpreter first"
            )
        remedy = "install it, or give its path"
        if " " in word:
            remedy = "give the program and each argument as an entry of the list, since no shell splits them"
        raise UnusableSimulator(
            f"there is no program {self._given[0]!r} on the PATH or in {self._home}; {remedy}"
        )

    def _anchored(self, word: str) -> str:
        """The command runs elsewhere, so an argument that names a file beside the definition gets its path.

        Not so a deck or a result: one of that name may be left from a run by hand.
        """
        option = match[0] if (match := _OPTION.match(word)) else ""
        name = word.removeprefix(option)
        results = [
            PurePath(reading.file) for reading in (self._simulator.read or {}).values() if reading.file
        ]
        if self._is_laid_out(name) or any(result.is_relative_to(name) for result in results):
            return word
        path = os.path.join(self._home, name)  # noqa: PTH118
        named = os.path.isfile(path) or (os.path.dirname(name) and os.path.isdir(path))  # noqa: PTH112, PTH113, PTH120
        return option + path if named else word

    def run(self, calls: Calls) -> list[Outcome]:
        self._aborted.clear()
        if self._launcher is None:
            self.start()
        runs = ((x, seed) for x, seeds in calls for seed in seeds)
        return [self._once_licensed(index, x, seed) for index, (x, seed) in enumerate(runs)]

    def _once_licensed(self, index: int, x: dict[str, Any], seed: int) -> Outcome:
        wait = Wait(self.desk, self._aborted)
        while True:
            began = time.perf_counter()
            try:
                outcome = self._one(index, x, seed)
            except _NoLicence as refusal:
                self.desk.waited += time.perf_counter() - began
                wait.more(str(refusal))
            else:
                self.desk.going_on()
                return outcome

    def _one(self, index: int, x: dict[str, Any], seed: int) -> Outcome:
        assert self._launcher is not None
        try:
            self._launcher.scratch.mkdir(
                mode=0o700, exist_ok=True
            )  # a cleaner of old files may have taken it
            with tempfile.TemporaryDirectory(dir=self._launcher.scratch, ignore_cleanup_errors=True) as name:
                return self._in(Path(name), index, x, seed)
        except Unfillable as error:
            return Failure(str(error))
        except OSError as error:
            raise MachineFault(f"the command could not be run: {error}", TRY_AGAIN_SECONDS) from None

    def _in(self, folder: Path, index: int, x: dict[str, Any], seed: int) -> Outcome:
        assert self._launcher is not None
        copy_into(folder, self._copies)
        copied = {name: stamp for name, _, stamp in files_in(folder)} if self._copies else {}
        words, source, target = self._lay_out(folder, x, seed)
        try:
            ended = self._launcher.run(words, folder, source, self._simulator.timeout)
        except ValueError as error:
            return Failure(
                f"a value cannot be an argument ({error}); have the model read it from standard input"
            )
        shown = replace(
            ended, output=self._secrets.hidden(ended.output), error=self._secrets.hidden(ended.error)
        )
        said = _last_words(shown, bool(self._simulator.read)).replace(
            str(folder), "."
        )  # the same in every run
        if self._aborted.is_set() or system.ended_from_outside(ended.status):
            raise MachineFault(f"the command ended with {system.describe_status(ended.status or 0)}{said}")
        outcome = self._result(ended, folder, target)
        checked = require_outputs(outcome, self.desk.needed)
        if failed := isinstance(checked, Failure):
            if self._is_busy(ended):
                raise _NoLicence(f"no licence is free: it ended with exit status {ended.status}{said}")
            outcome = Failure(self._secrets.message(checked.message).replace(str(folder), ".") + said)
        self.desk.notes |= unread_notes(outcome, self._simulator.read or ())
        self._account_for(index, failed, shown, folder, copied)
        return outcome

    def _lay_out(self, folder: Path, x: dict[str, Any], seed: int) -> tuple[list[str], Path, Path]:
        """Write the deck. Gives the command, its standard input, and the path that `{output}` stands for."""
        source, target = (
            folder / (f"surefoot-{name}" if self._is_laid_out(name) else name)
            for name in ("input.json", "output.json")
        )
        source.write_text(json.dumps({"x": x, "seed": seed}) + "\n")
        paths = {"input": str(source), "output": str(target), "folder": str(self._home)}
        values = {**x, **paths, "seed": seed, **self._secrets.values}
        unused = dict.fromkeys(self.desk.names, NOT_IN_USE)
        for name, template in self._templates.items():
            (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(template.fill(unused | values, partial(self._overflow, name)))
            if template.text.startswith("#!"):
                path.chmod(0o700)
        check_for_batch_file(self._command, x)
        words = [str(folder / self._command[0]), *arguments(self._command[1:], values)]
        return words, folder / (self._simulator.stdin or source), target

    def _overflow(self, deck: str, placeholder: Placeholder) -> None:
        text = (
            f"A value was wider than {placeholder.text} in {deck}, and moved the rest of its line. If the program "
            "reads fixed columns, it misread that line; widen the format, or narrow the bounds."
        )
        self.desk.notes[text] = False

    def _result(self, ended: Ended, folder: Path, target: Path) -> Outcome:
        if ended.status is None:
            return timed_out(self._simulator.timeout or 0.0)
        if ended.status:
            return Failure(f"the command ended with {system.describe_status(ended.status)}")
        if self._simulator.read:
            return outputs_read(self._simulator.read, folder, ended.output)
        in_deck = any(
            f.name == "output" for one in self._templates.values() for f in placeholders_in(one.text)
        )
        return result_in_file(target) if self._writes_file or in_deck else result_printed(ended.output)

    def _is_busy(self, ended: Ended) -> bool:
        signs = [TRY_AGAIN, *(self._simulator.busy or ())]
        printed = as_lines(ended.output[-KEPT_BYTES:]) + as_lines(ended.error) if len(signs) > 1 else ""
        return any(sign in printed if isinstance(sign, str) else sign == ended.status for sign in signs)

    def _account_for(
        self, index: int, failed: bool, ended: Ended, folder: Path, copied: dict[str, tuple[int, int]]
    ) -> None:
        """Keep what the replication wrote, if that is wanted, and notice a result that it did not write."""
        keep = self._simulator.keep or "failed"
        kept = keep == "all" or (failed and keep == "failed")
        stale = copied.keys() & {reading.file for reading in (self._simulator.read or {}).values()}
        if not (kept or stale):
            return
        written = {name: path for name, path, stamp in files_in(folder) if copied.get(name) != stamp}
        for name in () if failed else sorted(stale - written.keys()):
            text = (
                f"Outputs were read from {name}, which is among `files` and which the command did not write."
            )
            self.desk.notes[text] = False
        if kept:
            logs = {"stdout.log": ended.output, "stderr.log": ended.error}
            self.desk.keep(index, failed, logs, written, self._secrets.hidden)

    def abort(self) -> None:
        self._aborted.set()
        if launcher := self._launcher:
            launcher.abort()

    def close(self) -> None:
        if self._launcher:
            self._launcher.close()
        self._launcher = None


def _last_words(ended: Ended, or_output: bool) -> str:
    """The end of standard error. Solvers often complain on standard output instead."""
    stream, text = "error", as_lines(ended.error).strip()
    if not text and (or_output or ended.status):
        stream, text = "output", as_lines(ended.output[-4 * SHOWN_ERROR :]).strip()
    return (
        f". Standard {stream}: {'...' if len(text) > SHOWN_ERROR else ''}{text[-SHOWN_ERROR:]}"
        if text
        else ""
    )
