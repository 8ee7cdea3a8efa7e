"""The service behind a real HTTP server in this process, with no worker: tests play the simulator's side."""

import socket
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import httpx
import uvicorn
from support.processes import TOKEN

from surefoot_api.app import create_app
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.execution import dispatch
from surefoot_engine.execution.stepper import Stepper
from surefoot_engine.service.settings import Settings
from surefoot_engine.simulators.catalog import Catalog
from surefoot_engine.simulators.remote.exchange import Exchange
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.simulator import Simulator

OPERATORS_FILE = {
    "licensed": Simulator(pull=True, concurrency=3),
    "function": Simulator(python="absent.py:simulate"),
}
JOB = {"simulator": "licensed", "scenarios": [{"a": 1}, {"a": 2}], "budget": 8, "validation": 0, "seed": 1}
WIDE = {"scenarios": [{"a": a} for a in range(40)], "budget": 400}
"""After its pilot it has more tasks than any test leases."""


@dataclass
class Holder:
    """One token's requests."""

    service: "Service"
    token: str

    @property
    def http(self):
        return self.service.http

    def __call__(self, method, path, body=None, headers=None, **query):
        headers = {"Authorization": f"Bearer {self.token}"} | (headers or {})
        return self.http.request(method, path, json=body, params=query, headers=headers)

    def get(self, path):
        return self("GET", path)

    def ok(self, method, path, body=None, **query):
        reply = self(method, path, body, **query)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def items(self, path, field=None, **query):
        return [item[field] if field else item for item in self.ok("GET", path, **query)["items"]]

    def submit(self, **changes):
        return self.ok("POST", "/v1/jobs", JOB | changes)["id"]

    def submit_wide(self, **changes):
        return self.service.past_its_pilot(self.submit(**WIDE | changes))

    def lease(self, simulator="licensed", most=1, **query):
        """Orders, as many as are to be had."""
        orders = []
        while len(orders) < most and (order := self.ok("POST", f"/v1/simulators/{simulator}/lease", **query)):
            orders.append(order)
        return orders

    def answer(self, order):
        results = [order["x"]["a"] + seed % 97 / 100 for seed in order["seeds"]]
        self.http.post(order["callback_url"], json={"results": results}).raise_for_status()

    def serve(self, simulator="licensed"):
        while orders := self.lease(simulator):
            self.answer(orders[0])

    def new_token(self, name, role="admin", **rest):
        return Holder(
            self.service, self.ok("POST", "/v1/tokens", {"name": name, "role": role, **rest})["token"]
        )

    def new_project(self, name, **quotas):
        """Its admin."""
        self.ok("POST", "/v1/projects", {"name": name, **quotas})
        return self.new_token("admin", project=name)


def job_of(order):
    return order["task"].partition("-")[0]


class Service(ExitStack):
    """One server for many tests, each of which gives it a store of its own."""

    def __enter__(self):
        listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        self.app = create_app(Engine(self.enter_context(Store())), Settings(rate_limit=10**6), TOKEN)
        server = uvicorn.Server(uvicorn.Config(self.app, log_config=None, access_log=False))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(setattr, server, "should_exit", True)
        self.http = self.enter_context(httpx.Client(base_url=self.url, timeout=120))
        self.operator = Holder(self, TOKEN)
        return self

    @contextmanager
    def on(self, location):
        with Store(location) as store:
            self.engine = Engine(store, Catalog(OPERATORS_FILE, ["127.0.0.1"], store), lease_seconds=600)
            self.app.state.engine = self.engine
            self.app.state.exchange = Exchange(self.engine)
            yield self

    def past_its_pilot(self, job_id):
        """Answers the pilot's tasks where they lie, so that no simulator is seen to be served."""
        engine = self.engine
        while (job := engine.job(job_id)).phase == "pilot":
            work = Work.unpack(engine.store.tasks.get(job_id, job.replications))
            outcomes = [{"value": seed % 97 / 100} for seed in work.seeds.tolist()]
            dispatch.finish(engine, job_id, Done.collect(work, outcomes, (), None, seconds=10.0))
            Stepper(engine).step_if_ready("test", job_id)
        return job_id
