"""A pull worker: it leases tasks from a server, runs them here, and reports."""

import json
import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx

from surefoot._http import Connection
from surefoot_db.records import DEFAULT_PROJECT
from surefoot_engine.execution.retries import retry_each_seed
from surefoot_engine.simulators.archives import NO_ROOM, gathered
from surefoot_engine.simulators.outputs import Failure, Outcome, as_reported, require_outputs
from surefoot_engine.simulators.remote.folders import SentFolder
from surefoot_engine.simulators.remote.tickets import CALLBACKS, LEASE_HEADER, TIMEOUT_HEADER, Brief, Order
from surefoot_engine.spec.command import unsafe_text
from surefoot_engine.spec.deck import templates_of
from surefoot_engine.spec.http import retry_after
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import SurefootError
from surefoot_workers.runners.choose import runner_for
from surefoot_workers.runners.desk import Desk

IDLE_SECONDS = (0.02, 1.0)
AWAY_SECONDS = (0.1, 10.0)
"""The first and the longest pause when there is no work, and when there is no server."""
RENEWALS_PER_LEASE = 4
MAX_RENEWAL_SECONDS = 5.0
"""This is also how long a cancelled job's replications may run on."""
BRIEF_SECONDS = 5.0
REMEMBERED_JOBS = 1_000


@dataclass
class _Held:
    path: str
    interval: float
    renewed: float = field(default_factory=time.monotonic)
    unwanted: threading.Event = field(default_factory=threading.Event)


class Plug:
    """It outlasts any absence of the server, and holds on to its results meanwhile."""

    def __init__(
        self,
        connection: Connection,
        name: str,
        model: Simulator,
        say: Callable[[str], None],
        project: str | None = None,
    ) -> None:
        self.connection, self.name, self.model, self._say = connection, name, model, say
        self._project, self._query = project, f"?project={quote(project, safe='')}" if project else ""
        self.path = f"/v1/simulators/{quote(name, safe='')}/lease{self._query}"
        self.stop = threading.Event()
        self.stirred = threading.Condition()
        """Notified when a task was found, since more may have come with it."""
        self.worked_at = time.monotonic()
        self.error: Exception | None = None
        self._said: str | None = None
        self._warned: set[str] = set()
        self._briefs: dict[str, Brief] = {}

    def register(self) -> None:
        """Add the name to the server if it is new and the token may. This also shows that a server is there."""
        self.connection.request("GET", "/healthz")
        me = self.ask("/v1/me", method="GET")
        # A token that sees every project is also shown the others' simulators.
        home = self._project or (me and me.is_success and me.json()["project"]) or DEFAULT_PROJECT
        listed = self.ask("/v1/simulators", method="GET", params={"project": home})
        if listed and listed.is_success and all(one["name"] != self.name for one in listed.json()["items"]):
            made = self.ask(f"/v1/simulators{self._query}", json={"name": self.name, "pull": True})
            if made and made.is_success:
                self._say(f"Registered {self.name} as a pull simulator.")

    def serve(self, slots: int, idle_limit: float | None) -> int:
        """Until interrupted, or idle for `idle_limit` seconds. Returns how many replications it reported."""
        lanes = [_Lane(self) for _ in range(slots)]
        try:
            for lane in lanes:
                lane.start()
            while not self.stop.wait(0.05):
                for lane in lanes:
                    lane.renew()
                idle = not any(lane.held for lane in lanes)
                if idle and idle_limit is not None and time.monotonic() - self.worked_at > idle_limit:
                    break
        except KeyboardInterrupt:
            pass
        self.stop.set()
        for lane in lanes:
            while lane.is_alive():  # again and again, since a lane may be just starting its model
                lane.abandon()
                self.stir()
                lane.join(0.05)
        if self.error:
            raise self.error
        return sum(lane.reported for lane in lanes)

    def stir(self) -> None:
        with self.stirred:
            self.stirred.notify_all()

    def ask(self, path: str, method: str = "POST", **options: Any) -> httpx.Response | None:
        """One try. None if the server cannot be reached."""
        try:
            return self.connection.http.request(method, path, **options)
        except httpx.HTTPError:
            return None

    def insist(self, path: str, **options: Any) -> httpx.Response | None:
        """Try until the server gives a real answer. None if the plug is stopped first."""
        pause, longest = AWAY_SECONDS
        while (
            (reply := self.ask(path, **options)) is None or reply.status_code == 429 or reply.is_server_error
        ):
            self.notice(f"The server at {self.connection.url} is away or busy; trying on.")
            told = retry_after(reply.headers.get("retry-after", "")) if reply else None
            if self.stop.wait(told or pause):
                return None
            pause = min(2 * pause, longest)
        return reply

    def brief_of(self, order: Order, path: str) -> Brief:
        """What the order's job needs. A server of release 1 does not tell."""
        if (brief := self._briefs.get(job := order.task.rpartition("-")[0])) is None:
            reply = self.insist(path, method="GET")
            brief = Brief.model_validate_json(reply.content) if reply and reply.is_success else Brief()
            if len(self._briefs) >= REMEMBERED_JOBS:
                self._briefs.clear()
            self._briefs[job] = brief
        return brief

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._say(message)

    def notice(self, message: str | None) -> None:
        """Say what has changed, once."""
        if message and message != self._said:
            self._say(message)
        self._said = message


class _TaskDesk(Desk):
    """A pull worker has no store, so what its runner leaves goes to the task's address, or to the terminal."""

    def __init__(self, plug: Plug, order: Order, path: str) -> None:
        super().__init__()
        self._plug, self._task, self._path = plug, order.task, path
        brief = plug.brief_of(order, path)
        self.needed, self.names = brief.outputs, brief.variables
        self.first = 0
        """The place among the task's seeds of the first that the runner was given."""

    def key(self, index: int) -> str:
        return f"{self._task}-{self.first + index}"

    def keep(
        self,
        index: int,
        failed: bool,
        logs: Mapping[str, bytes],
        files: Mapping[str, Path],
        hidden: Callable[[bytes], bytes],
    ) -> None:
        folder = SentFolder.of(failed, gathered(logs, files, hidden)).model_dump_json()
        reply = self._plug.insist(f"{self._path}/kept/{self.first + index}", method="PUT", content=folder)
        if reply and reply.is_success and not reply.json()["kept"]:
            self.notes[NO_ROOM] = False
        elif reply and reply.is_error and reply.status_code != 410:
            self._plug.warn(
                f"The server did not keep a replication's folder: it answered {reply.status_code}."
            )

    def waiting(self, reason: str, hold_off: float = 0.0) -> None:
        self._plug.warn(f"Waiting for the simulator: {reason.partition(':')[0]}.")


class _Lane(threading.Thread):
    """Runs one task at a time."""

    def __init__(self, plug: Plug) -> None:
        super().__init__(daemon=True)
        self._plug, self._model = plug, plug.model
        self._runner = runner_for(self._model)
        self.held: _Held | None = None
        self.reported = 0

    def run(self) -> None:
        plug, pause = self._plug, IDLE_SECONDS[0]
        try:
            while not plug.stop.is_set() and (reply := plug.insist(plug.path)):
                if reply.status_code == 200:
                    plug.stir()
                    self._work(reply)
                    pause = IDLE_SECONDS[0]
                    continue
                if reply.status_code not in (204, 404):
                    raise plug.connection.refusal(reply)
                plug.notice(f"Waiting: {plug.connection.refusal(reply)}" if reply.is_error else None)
                with plug.stirred:
                    plug.stirred.wait(pause)
                pause = min(2 * pause, IDLE_SECONDS[1])
        except Exception as error:
            plug.error = error
            plug.stop.set()
        finally:
            self._runner.close()

    def _work(self, lease: httpx.Response) -> None:
        plug, order = self._plug, Order.model_validate_json(lease.content)
        # By the way that reached the server just now, whatever name the server knows itself by.
        path = CALLBACKS + order.callback_url.rpartition(CALLBACKS)[2]
        interval = min(float(lease.headers[LEASE_HEADER]) / RENEWALS_PER_LEASE, MAX_RENEWAL_SECONDS)
        held = self.held = _Held(path, interval)
        answer = None
        try:
            self._keep_to(lease.headers.get(TIMEOUT_HEADER))
            desk = self._runner.desk = _TaskDesk(plug, order, path)
            outcomes = self._outcomes(order, held, desk)
            if not held.unwanted.is_set():
                answer = plug.insist(path, content=_report(outcomes, desk, self._model.version))
        finally:
            self.held, plug.worked_at = None, time.monotonic()
            if answer is None:
                plug.ask(f"{path}/release", timeout=BRIEF_SECONDS)
        if answer and answer.is_success:
            self.reported += len(order.seeds)
        elif answer and answer.status_code != 404:
            raise SurefootError(f"the server refused a result: {plug.connection.refusal(answer)}")

    def _keep_to(self, timeout: str | None) -> None:
        """The simulator's own timeout holds here, unless the command line gave one."""
        seconds = self._plug.model.timeout or (float(timeout) if timeout else None)
        if seconds != self._model.timeout:
            self._runner.close()
            self._model = self._model.model_copy(update={"timeout": seconds})
            self._runner = runner_for(self._model)

    def _outcomes(self, order: Order, held: _Held, desk: _TaskDesk) -> list[Outcome]:
        decks = [template.text for template in templates_of(self._model).values()]
        for name, value in order.x.items() if self._model.command else ():
            if refusal := unsafe_text(self._model.command or [], name, [value], decks):
                return [Failure(refusal)] * len(order.seeds)

        def run(seeds: list[int]) -> list[Outcome]:
            desk.first = order.seeds.index(seeds[0])
            self._runner.start()
            return self._runner.run([(order.x, seeds)])

        outcomes = retry_each_seed(run, order.seeds, held.unwanted)
        for note in desk.notes:
            self._plug.warn(note)
        return outcomes

    def renew(self) -> None:
        if (held := self.held) and time.monotonic() - held.renewed >= held.interval:
            held.renewed = time.monotonic()
            reply = self._plug.ask(f"{held.path}/renew", timeout=BRIEF_SECONDS)
            if reply and reply.status_code in (404, 410) and self.held is held:
                self.abandon()

    def abandon(self) -> None:
        if held := self.held:
            held.unwanted.set()
        self._runner.abort()


def _report(outcomes: list[Outcome], desk: Desk, version: str | None) -> str:
    """Outputs get the job's names here, where a cell of a data frame still knows its label."""
    named = (as_reported(require_outputs(one, desk.needed) if desk.needed else one) for one in outcomes)
    results = [
        {
            name: None if isinstance(value, float) and math.isnan(value) else value
            for name, value in one.items()
        }
        for one in named
    ]
    warnings = [{"text": text, "voids_claims": voids} for text, voids in desk.notes.items()]
    return json.dumps({"results": results, "version": version, "warnings": warnings})
