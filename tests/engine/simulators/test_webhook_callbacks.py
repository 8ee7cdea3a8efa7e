"""Webhooks that answer 202 and call back."""

import json
import subprocess
import threading
import time

import httpx
import pytest
from simulator_rig import JOB, expected, has_ended, job, listed, register, result, results, submit, webhook
from support.processes import SUREFOOT, environment, free_port, serving, until, without_id
from support.warm import Warm

import surefoot

WIDE = {"scenarios": [{"a": a} for a in range(8)], "budget": 17}


@pytest.fixture(scope="module")
def caller():
    """A client with no token."""
    with httpx.Client(timeout=120) as client:
        yield client


@pytest.fixture
def call_back(caller):
    return lambda order: caller.post(order["callback_url"], json=results(order))


def accept(_):
    return 202, b""


def answer_all(hook, call_back, done):
    """Call back every request, each time anew, until `done`."""
    answered = 0

    def turn():
        nonlocal answered
        for request in hook.received[answered:]:
            answered += 1
            call_back(request.order).raise_for_status()
        return done()

    until(turn)


def test_a_callback_that_comes_early_or_twice_counts_once(server, call_back):
    receipts = []

    def eager(request):
        receipts.append([call_back(request.order).json()["counted"] for _ in range(2)])
        return 202, b""

    with webhook(eager) as hook:
        assert result(server, submit(server, {"url": hook.url})) == expected()
        until(lambda: len(receipts) == len(hook.received))
    assert {tuple(pair) for pair in receipts} == {(True, False)}


def test_copies_of_a_callback_that_race_count_once(server, call_back):
    with webhook(accept) as hook:
        job_id, replies = submit(server, {"url": hook.url}), []
        order = until(lambda: hook.received)[0].order
        racers = [threading.Thread(target=lambda: replies.append(call_back(order).json())) for _ in range(8)]
        for action in (threading.Thread.start, threading.Thread.join):
            list(map(action, racers))
        assert sorted(reply["counted"] for reply in replies) == [False] * 7 + [True]
        answer_all(hook, call_back, lambda: has_ended(server, job_id))
    assert result(server, job_id) == expected()


def test_tasks_that_wait_for_callbacks_hold_no_worker(server, call_back):
    with webhook(accept) as hook:
        job_id = submit(server, register(server, "slow-service", url=hook.url), **WIDE)
        call_back(until(lambda: hook.received)[0].order)
        until(lambda: len(hook.received) >= 9)  # twice as many as the server has workers
        assert result(server, submit(server, "argument", scenarios=[{"text": "a"}, {"text": "bb"}]))
        assert listed(server, "slow-service")["health"]["running_tasks"] >= 8
        answer_all(hook, call_back, lambda: has_ended(server, job_id))
    assert result(server, job_id) == expected(**WIDE)


def test_an_overdue_task_is_sent_again_and_its_late_callback_counts(server, call_back):
    with webhook(accept) as hook:
        job_id = submit(server, {"url": hook.url, "timeout": 2})
        first, second = until(lambda: len(hook.received) > 1 and hook.received)[:2]
        assert first.body == second.body
        assert call_back(first.order).json() == {"counted": True}
        answer_all(hook, call_back, lambda: has_ended(server, job_id))
    assert result(server, job_id) == expected()


def test_a_bad_callback_is_refused_and_the_task_stays_open(server, caller, call_back):
    with webhook(accept) as hook:
        job_id, other_id = (submit(server, {"url": hook.url}) for _ in range(2))
        until(lambda: len(hook.received) == 2)
        ours, theirs = sorted((r.order for r in hook.received), key=lambda order: other_id in order["task"])
        address, key = ours["callback_url"].rsplit("/", 1)
        for wrong in (
            f"{address}/{key[::-1]}",
            f"{address}/é",
            f"{address}/{theirs['callback_url'][-64:]}",
            f"{address[:-1]}1/{key}",
        ):
            assert caller.post(wrong, json=results(ours)).status_code == 404
        for body, status, cause in (
            (b'{"results": [1, 2]}', 422, "2 results for 1 seeds"),
            (b'{"results": []}', 422, "0 results for 1 seeds"),
            (b"done", 422, "not JSON"),
            (b" " * (16 * 2**20 + 1), 413, "over the limit"),
        ):
            reply = caller.post(ours["callback_url"], content=body)
            assert (reply.status_code, cause in reply.text) == (status, True)
        assert (
            caller.get(f"{server.url}/v1/jobs", headers={"Authorization": f"Bearer {key}"}).status_code == 401
        )
        assert job(server, job_id)["replications"] == 0

        server.http.post(f"/v1/jobs/{other_id}/cancel")
        assert call_back(theirs).json() == {"counted": False}
        answer_all(hook, call_back, lambda: has_ended(server, job_id))
    assert result(server, job_id) == expected()


def test_a_callback_counts_after_the_server_was_killed_and_started_again(tmp_path, call_back):
    options = {"port": free_port(), "allowed_hosts": "127.0.0.1"}
    with webhook(accept) as hook:
        with serving(tmp_path, **options) as first:
            job_id = submit(first, register(first, "overnight", url=hook.url))
            until(lambda: listed(first, "overnight")["health"]["last_seen_at"])
            first.process.kill()
        with serving(tmp_path, **options) as second:
            answer_all(hook, call_back, lambda: has_ended(second, job_id))
            assert result(second, job_id) == expected()
    assert len({request.order["task"] for request in hook.received}) == len(hook.received)


@pytest.mark.parametrize("style", ["direct", "callback"])
def test_the_concurrency_cap_holds_across_jobs(server, call_back, style):
    running, peaks, full = set(), [], threading.Event()

    def simulate(order):
        running.add(order["task"])
        peaks.append(len(running))
        if len(running) == 2:
            full.set()
        full.wait(60)
        time.sleep(0.02)
        running.remove(order["task"])
        return results(order) if style == "direct" else call_back(order)

    def answer(request):
        if style == "direct":
            return 200, simulate(request.order)
        threading.Thread(target=simulate, args=(request.order,)).start()
        return 202, b""

    with webhook(answer) as hook:
        jobs = [submit(server, {"url": f"{hook.url}?user={n}", "concurrency": 2}, **WIDE) for n in range(3)]
        assert [result(server, job_id) for job_id in jobs] == [expected(**WIDE)] * 3
    assert max(peaks) == 2


def test_cancelling_a_job_frees_the_worker_from_a_silent_webhook(server):
    over = threading.Event()
    with webhook(lambda _: over.wait(240) and None) as hook:
        jobs = [submit(server, {"url": hook.url}) for _ in range(4)]
        until(lambda: len(hook.received) == 4)
        for job_id in jobs:
            server.http.post(f"/v1/jobs/{job_id}/cancel")
        assert result(server, submit(server, "argument", scenarios=[{"text": "a"}, {"text": "bb"}]))
        over.set()


def test_an_outage_shows_in_the_job_and_in_the_simulators_health(server):
    with webhook(lambda _: (503, b"upgrading")) as hook:
        job_id = submit(server, register(server, "upgrading", url=hook.url))
        assert "upgrading" in until(lambda: job(server, job_id)["waiting_for"])
        assert listed(server, "upgrading")["health"]["status"] == "failing"
        hook.answer = lambda request: (200, results(request.order))
        assert result(server, job_id) == expected()
    health = listed(server, "upgrading")["health"]
    assert (health["status"], health["problem"], health["failed_replications"]) == ("ready", None, 0)


def test_optimize_takes_callbacks_at_the_address_that_it_is_told(monkeypatch, call_back):
    port = free_port()
    monkeypatch.setenv("SUREFOOT_CALLBACK_LISTEN", f"127.0.0.1:{port}")
    monkeypatch.setenv("SUREFOOT_CALLBACK_URL", f"http://localhost:{port}/")

    def later(request):
        threading.Timer(0.01, call_back, (request.order,)).start()
        return 202, b""

    with webhook(later) as hook:
        assert without_id(surefoot.optimize({"url": hook.url}, **JOB)) == expected()
    assert hook.received[0].order["callback_url"].startswith(f"http://localhost:{port}/v1/callbacks/")


def test_a_resumed_run_asks_again_with_the_same_id_and_address(tmp_path, call_back):
    with webhook(accept) as hook:
        (tmp_path / "job.json").write_text(json.dumps({"simulator": {"url": hook.url}, **JOB}))
        command = [*SUREFOOT, "run", "job.json", "--json"]
        with Warm(command, cwd=tmp_path, env=environment()) as first:
            until(lambda: hook.received)
            first.kill()
        with Warm(command, cwd=tmp_path, env=environment(), stdout=subprocess.PIPE) as second:
            until(lambda: len(hook.received) > 1)
            assert hook.received.pop(0).body == hook.received[0].body
            answer_all(hook, call_back, lambda: second.poll() is not None)
            assert without_id(json.load(second.stdout)) == expected()
