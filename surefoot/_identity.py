"""Telling a Python model from another of the same name, so that a store never gives one the other's answer.

A job's digest has only the function's name. What the function holds is recorded beside the job. Some of that
is a setting, and some is state, such as a counter: state is what changed while the job ran.
"""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from surefoot._snapshot import Snapshot, Tree
from surefoot_db import Store, StoreError
from surefoot_db.records import JobRow

STATE = "*"
"""In place of a part that changes; as a key, it marks a mapping or an object whose keys do."""
_PYTHON = sys.implementation.cache_tag
_OWN = {"<name>", "<function>", "<class>", "<self>", "<lambda>"}


class ModelIdentity:
    def __init__(self, model: Callable[..., Any], store: Store) -> None:
        self._model, self._store, self._now = model, store, Snapshot(model)
        self.warnings: list[str] = []
        """For the result."""

    def _record(self, job_id: str) -> dict[str, Any] | None:
        text = self._store.jobs.document(job_id, "model")
        return json.loads(text) if text else None

    def is_recorded(self, job: JobRow) -> bool:
        return self._record(job.id) is not None

    def difference(self, job: JobRow) -> str | None:
        """Why this is not that job's model, if it is not.

        A global may be a script's own affair, such as its time of starting. So it ends no unfinished job.
        """
        if (record := self._record(job.id)) is None:
            return None
        changed = _differences(record["bound"], self._now.bound, record["python"])
        if not changed and job.status == "succeeded":
            changed = self._changed_globals(record)
        return f"its model holds another value of {_listed(changed)}" if changed else None

    def _changed_globals(self, record: dict[str, Any]) -> list[str]:
        """One that is no longer named, or newly so, comes with an edit."""
        return _differences(record["globals"] | {STATE: STATE}, self._now.globals, record["python"])

    def doubts(self, job: JobRow) -> Iterator[str]:
        """About going on with a job whose model this seems to be."""
        if (record := self._record(job.id)) is None:
            if _has_settings(self._now.bound):
                yield (
                    f"Job {job.id} does not record the arguments that its model was bound to. If they have "
                    "changed, give the job a new `name`."
                )
            return
        code = record["code"] if record["python"] == _PYTHON else {}
        if edited := [name for name, digest in self._now.code.items() if code.get(name, digest) != digest]:
            self.warnings.append(
                f"The model's code has changed since job {job.id} began, in {_listed(edited)}, and the samples "
                "from before the edit are still used. If its results have changed, give the job a new `name`."
            )
        yield from self.warnings
        if changed := self._changed_globals(record):
            yield (
                f"The model's global {_listed(changed)} has changed since job {job.id} began. If that changes its "
                "results, give the job a new `name`."
            )

    @contextmanager
    def recorded(self, job_id: str) -> Iterator[None]:
        """Before the job runs, in case of a crash, and again afterwards, with what turned out to be state."""
        now, earlier = self._now, self._record(job_id) or {}
        record: dict[str, Any] = {
            "python": _PYTHON,
            "code": now.code | earlier["code"] if earlier.get("python") == _PYTHON else now.code,
            "bound": _with_state_of(earlier.get("bound"), now.bound),
            "globals": _with_state_of(earlier.get("globals"), now.globals),
        }
        self._store.runs.model(job_id, json.dumps(record))
        try:
            yield
        finally:
            after = Snapshot(self._model)
            record["bound"] = _settled(record["bound"], after.bound)
            record["globals"] = _settled(record["globals"], after.globals)
            with suppress(StoreError):
                self._store.runs.model(job_id, json.dumps(record))


def _settled(before: Tree, after: Tree) -> Tree:
    """What stayed the same."""
    if isinstance(before, str) or isinstance(after, str) or before.get("<length>") != after.get("<length>"):
        return before if before == after else STATE
    same: dict[str, Tree] = {name: _settled(part, after.get(name, STATE)) for name, part in before.items()}
    return (
        same | dict.fromkeys([STATE, *(after.keys() - before.keys())], STATE)
        if before.keys() != after.keys()
        else same
    )


def _with_state_of(earlier: Tree | None, now: Tree) -> Tree:
    if earlier == STATE:
        return STATE
    if not (isinstance(earlier, dict) and isinstance(now, dict)):
        return now
    known = {name: part for name, part in earlier.items() if part == STATE}
    return {name: _with_state_of(earlier.get(name), part) for name, part in now.items()} | known


def _differences(stored: Tree, now: Tree, python: str, name: str = "") -> list[str]:
    if stored == STATE or (name.endswith("<lambda>") and python != _PYTHON):
        return []
    if isinstance(stored, str) or isinstance(now, str):
        return [] if stored == now else [name]
    found = []
    for key in dict.fromkeys([*now, *stored]):
        inner = f"{name}{key}" if key.startswith(("[", ".")) else f"{name}.{key}"
        if key in stored and key in now:
            found += _differences(stored[key], now[key], python, inner)
        elif STATE not in stored:
            found.append(inner)
    return found


def _has_settings(tree: Tree) -> bool:
    return isinstance(tree, dict) and any(
        key not in _OWN or _has_settings(part) for key, part in tree.items()
    )


def _listed(names: list[str]) -> str:
    def plain(name: str) -> str:
        parts = [part for part in name.replace("<arguments>", "args").split(".") if part and part[0] != "<"]
        return f"`{'.'.join(parts)}`" if parts else "the function itself"

    distinct = list(dict.fromkeys(map(plain, names)))
    return ", ".join(distinct[:3]) + (" and more" if len(distinct) > 3 else "")
