"""The simulators that are known by name, what a client may ask for, and the routes that work takes."""

import hashlib
import re
from collections.abc import Collection, Mapping
from pathlib import PurePath

from surefoot_db import Store
from surefoot_db.records import DEFAULT_PROJECT, SimulatorKey
from surefoot_db.simulators import Usage
from surefoot_engine.errors import Conflict, NotFound
from surefoot_engine.limits import MAX_NAME, MAX_SIMULATORS
from surefoot_engine.spec.address import is_allowed, parse_url, public_url
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import invalid, shown, suggest
from surefoot_methods.problems import get_problem

ANYWHERE = "@anywhere"
"""The route of what every worker can run."""
_PLAIN_NAME = re.compile(r"\w[\w.-]*")


def private_route(job_id: str) -> str:
    """The route of a job that only the process which submitted it runs."""
    return f"@job:{job_id}"


def is_private(route: str) -> bool:
    return route.startswith(private_route(""))


def pull_route(name: str) -> str:
    """The route that no worker serves: the simulator's side leases its tasks over HTTP."""
    return f"@pull:{name}"


def check_name(name: str) -> None:
    """Of a simulator, a token or a project. It stands in URLs and on command lines."""
    if not _PLAIN_NAME.fullmatch(name):
        raise invalid(
            "name", f"is {shown(name)}; use letters, digits and _ . -, starting with a letter or digit"
        )


def title(simulator: str | Simulator) -> str:
    """A simulator in a few words, none of them secret."""
    if isinstance(simulator, str):
        return simulator
    if simulator.url:
        return public_url(simulator.url)[:MAX_NAME]
    if simulator.request:
        return simulator.request.public().url.partition("?")[0][:MAX_NAME]
    words = simulator.command or [simulator.python or simulator.problem or "pull"]
    return " ".join(PurePath(word).name for word in words[:2])[:MAX_NAME]


def label(simulator: str | Simulator, job_name: str) -> str:
    """Jobs with one label share a cap on concurrency. An inline pull simulator goes by its job's name."""
    if isinstance(simulator, str) or simulator.url or simulator.request:
        return title(simulator)
    if simulator.pull:
        return job_name
    if simulator.concurrency is None:
        return title(simulator)
    which = simulator.model_dump_json(include={"python", "command", "problem", "folder"})
    return f"{title(simulator)} #{hashlib.sha256(which.encode()).hexdigest()[:6]}"


class Catalog:
    """`definitions` are the operator's own: trusted, and for every project. Those in the store came over HTTP."""

    def __init__(
        self,
        definitions: Mapping[str, Simulator] | None = None,
        allowed_hosts: Collection[str] = (),
        store: Store | None = None,
    ) -> None:
        self.definitions = dict(definitions or {})
        self.allowed_hosts = allowed_hosts
        self.store = store

    def find(self, name: str, project: str = DEFAULT_PROJECT) -> Simulator | None:
        if name in self.definitions:
            return self.definitions[name]
        stored = self.store.simulators.get(SimulatorKey(project, name)) if self.store else None
        return Simulator.model_validate_json(stored) if stored else None

    def registered(self, project: str | None) -> dict[SimulatorKey, Simulator]:
        """Those of one project or of all, less any whose name the operator's file has taken since."""
        stored = self.store.simulators.all(project) if self.store else {}
        return {
            key: Simulator.model_validate_json(text)
            for key, text in stored.items()
            if key.name not in self.definitions
        }

    def resolve(self, simulator: str | Simulator, project: str = DEFAULT_PROJECT) -> Simulator:
        if isinstance(simulator, Simulator):
            return simulator
        if found := self.find(simulator, project):
            return found
        if "://" in simulator:
            raise invalid("simulator", 'is a URL where a name belongs; write {url: "https://..."}')
        names = [*(key.name for key in self.registered(project)), *self.definitions]
        remedy = suggest(simulator, names) if names else "add it to SUREFOOT_SIMULATORS"
        raise invalid("simulator", f"{shown(simulator)} is not registered; {remedy}")

    def admit(self, simulator: str | Simulator, prefix: str = "simulator.") -> None:
        """Refuse what a client may not choose: only the operator names code, commands, files or secrets."""
        if isinstance(simulator, str):
            return
        if refused := simulator.operator_only():
            raise invalid(
                prefix + refused[0],
                f"{refused[1]} cannot be sent to a server; have its operator add the simulator to "
                "SUREFOOT_SIMULATORS, and give its name",
            )
        for key, url in simulator.urls().items():
            if refusal := self.forbidden(url):
                raise invalid(prefix + key, refusal)

    def forbidden(self, url: str) -> str | None:
        """Why a URL of a client's choosing may not be called, if it may not."""
        if is_allowed(url, self.allowed_hosts):
            return None
        return (
            f"the host {shown(parse_url(url).netloc.decode())} is not allowed; have the operator add it to "
            "SUREFOOT_ALLOWED_HOSTS, for the server and its workers"
        )

    def register(
        self, name: str, simulator: Simulator, project: str = DEFAULT_PROJECT, *, by: str | None = None
    ) -> bool:
        """Add a client's definition, or replace one. True if the name is new."""
        assert self.store is not None
        check_name(name)
        self.admit(simulator, prefix="")
        if simulator.problem:
            get_problem(simulator.problem)
        key, table = SimulatorKey(project, name), self.store.simulators
        if (old := self._changeable(key)) is None and len(table.all(project)) >= MAX_SIMULATORS:
            raise Conflict(f"{MAX_SIMULATORS:,} simulators are registered, which is the limit; delete one")
        if old and self._in_use(key):
            if old.kind != simulator.kind:
                raise Conflict(
                    f"unfinished jobs use {name} as a {old.kind} simulator; end them, or use a new name"
                )
            if title(old) != title(simulator) and old.version == simulator.version:
                raise Conflict(
                    f"unfinished jobs use {name}, and would pool two simulators without a word; "
                    "give the new one a new version, or a new name"
                )
        table.put(key, simulator.model_dump_json(exclude_none=True), simulator.concurrency, by=by)
        return old is None

    def remove(self, key: SimulatorKey, *, by: str | None = None) -> None:
        assert self.store is not None
        if self._changeable(key) is None:
            raise NotFound(f"there is no simulator {shown(key.name)}; list the simulators to see their names")
        if self._in_use(key):
            raise Conflict(f"unfinished jobs use {key.name}; cancel them first")
        self.store.simulators.delete(key, by=by)

    def _changeable(self, key: SimulatorKey) -> Simulator | None:
        if key.name in self.definitions:
            raise Conflict(f"{key.name} is defined in SUREFOOT_SIMULATORS, and only that file can change it")
        return self.find(key.name, key.project)

    def _in_use(self, key: SimulatorKey) -> bool:
        return bool(self.store and self.store.simulators.usage(key.project).get(key, Usage()).unfinished_jobs)

    def joined(self, simulator: str | Simulator, job_name: str, project: str) -> str | Simulator:
        """Whose queue the job stands in: that of a pull simulator, if it is an inline pull job of the same name."""
        inline = isinstance(simulator, Simulator) and simulator.pull
        return job_name if inline and (known := self.find(job_name, project)) and known.pull else simulator

    def is_shared(self, simulator: str | Simulator) -> bool:
        return isinstance(simulator, str) and simulator in self.definitions

    def route(self, simulator: str | Simulator, job_name: str, project: str) -> str:
        """Only workers that have the operator's file can run what it defines."""
        if self.resolve(simulator, project).pull:
            return pull_route(label(simulator, job_name))
        return title(simulator) if self.is_shared(simulator) else ANYWHERE

    def worker_routes(self) -> list[str]:
        return [ANYWHERE, *(name for name, simulator in self.definitions.items() if not simulator.pull)]
