"""`Client` behind proxies and rate limits, and a client generated from the OpenAPI document."""

import importlib
import json
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from engine.simulators.simulator_rig import webhook
from service_rig import JOB
from support.processes import TOKEN

import surefoot
from surefoot import _http
from surefoot_engine.spec.http import retry_after

NO_JOBS = 200, {"items": [], "next": None}


@pytest.fixture
def proxies(monkeypatch):
    """Sets these proxies, and no others."""
    for name in ("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY"):
        for spelling in (name, name.lower()):
            monkeypatch.delenv(spelling, raising=False)
    return monkeypatch.setenv


@pytest.mark.parametrize("scheme", ["http", "socks5", "socks4"])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_loopback_address_is_reached_without_the_proxy(service, proxies, scheme, host):
    with webhook(lambda _: NO_JOBS) as proxy:
        for name in ("HTTP_PROXY", "ALL_PROXY"):
            proxies(name, f"{scheme}://127.0.0.1:{proxy.server_port}")
        job = service.operator.submit()
        with surefoot.Client(service.url.replace("127.0.0.1", host), TOKEN) as client:
            assert [one.id for one in client.jobs()] == [job]
    assert proxy.received == []


def test_another_address_is_reached_through_the_proxy(proxies):
    with webhook(lambda _: NO_JOBS) as proxy:
        proxies("HTTP_PROXY", f"http://127.0.0.1:{proxy.server_port}")
        proxies("ALL_PROXY", f"socks5://127.0.0.1:{proxy.server_port}")
        with surefoot.Client("http://surefoot.invalid") as client:
            assert list(client.jobs()) == []
    assert [request.path for request in proxy.received] == ["http://surefoot.invalid/v1/jobs"]


def test_a_proxy_of_an_unknown_kind_is_named_without_its_password(proxies):
    proxies("ALL_PROXY", "socks4://me:hush@127.0.0.1:1")
    with pytest.raises(surefoot.SurefootError, match=r"ALL_PROXY.*socks5://") as refusal:
        surefoot.Client("http://surefoot.invalid")
    assert "hush" not in str(refusal.value)


def test_a_client_waits_as_long_as_it_is_told_to_or_gives_up_at_once(monkeypatch):
    def busy(seconds):
        problem = {"Content-Type": "application/problem+json", "Retry-After": seconds}
        return 429, {"detail": f"wait {seconds} s"}, problem

    answers, waits = [busy("7"), busy("0"), NO_JOBS, busy("600")], []
    monkeypatch.setattr(_http, "time", SimpleNamespace(monotonic=time.monotonic, sleep=waits.append))
    with webhook(lambda _: answers.pop(0)) as server, surefoot.Client(server.url) as client:
        assert list(client.jobs()) == []
        with pytest.raises(surefoot.SurefootError, match="wait 600 s"):
            list(client.jobs())
    assert waits == [7, 0.2]


@pytest.mark.parametrize(
    "date", ["Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"]
)
def test_each_form_of_a_date_is_utc_in_any_time_zone(date, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EAST-9")
        patch.setattr(time, "time", lambda: 784_111_777 - 90)
        time.tzset()
        seconds = retry_after(date)
    time.tzset()
    assert seconds == 90


def test_a_generated_client_does_a_whole_study(service, tmp_path, monkeypatch):
    (tmp_path / "config.json").write_text(json.dumps({"post_hooks": []}))
    (tmp_path / "openapi.json").write_text(service.operator.get("/openapi.json").text)
    options = "generate --path openapi.json --config config.json --meta none --output-path generated"
    generator = Path(sys.executable).with_name("openapi-python-client")
    made = subprocess.run(
        [generator, *options.split(), "--fail-on-warning"], cwd=tmp_path, capture_output=True
    )
    assert made.returncode == 0, made.stderr.decode()
    monkeypatch.syspath_prepend(tmp_path)
    generated, models = (importlib.import_module(name) for name in ("generated", "generated.models"))

    def call(operation, **arguments):
        module = importlib.import_module(f"generated.api.{operation}")
        return module.sync_detailed(client=client, **arguments).parsed

    with generated.AuthenticatedClient(service.url, TOKEN, raise_on_unexpected_status=True) as client:
        assert call("projects.create_project", body=models.ProjectRequest(name="a", slots=2)).slots == 2
        keys = {"simulator": "licensed", "budget": 60, "tags": ["q4"]}
        search = keys | {"variables": {"a": {"low": 0, "high": 1}}, "method": "nelder-mead"}
        bodies = [models.Job.from_dict(job) for job in (search, JOB | {"common_random_numbers": False})]
        jobs = [call("jobs.submit_job", body=body, project="a").id for body in bodies]
        assert call("simulators.lease_task", name="absent").status == 404
        service.operator.serve()
        for job in jobs:
            result = call("jobs.get_job", id=job).result
            assert result.best.to_dict() == service.operator.ok("GET", f"/v1/jobs/{job}")["best"]
            assert len(call("jobs.list_samples", id=job).items) == result.replications
            assert call("jobs.get_overview", id=job).job.id == job
            assert call("jobs.export_samples", id=job).count("\n") == 1 + result.replications
        assert [job.id for job in call("jobs.list_jobs", tag=["q4"]).items] == jobs[:1]
        for listing in ("built_in.list_methods", "built_in.list_problems", "simulators.list_simulators"):
            assert call(listing).items
        assert call("projects.list_audit_entries").items[0].action == "job.submit"
        assert (
            call("jobs.submit_job", body=models.Job(simulator="absent", budget=1)).errors[0].field
            == "simulator"
        )
