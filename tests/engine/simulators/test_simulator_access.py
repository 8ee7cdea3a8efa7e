"""Tokens, roles, the rate limit, and what a client may and may not make the server do."""

import json
import time

import httpx
import pytest
from simulator_rig import JOB, expected, has_ended, listed, register, result, results, submit, webhook
from support.processes import TOKEN, cli, serving, until

import surefoot
from surefoot_db import Store
from surefoot_db.records import SimulatorKey
from surefoot_engine.service.tokens import TokenRequest, TokenService
from surefoot_engine.simulators.catalog import Catalog, label
from surefoot_engine.spec.address import is_allowed
from surefoot_engine.spec.simulator import Simulator


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def new_token(server, name, role):
    return (
        server.http.post("/v1/tokens", json={"name": name, "role": role}).raise_for_status().json()["token"]
    )


def needed_role(method, path):
    if path.endswith("/lease"):
        return "simulator"
    if path == "/v1/me":
        return "any role"
    if path.startswith(("/v1/tokens", "/v1/audit")) or path.endswith("/secret"):
        return "admin"
    if path.startswith("/v1/projects") and method != "get":
        return "operator"
    if path.startswith("/v1/simulators") and method != "get":
        return "admin"
    return "read" if method == "get" else "submit"


@pytest.mark.parametrize(
    ("role", "may"),
    [
        (None, ()),
        ("read", ("read",)),
        ("submit", ("read", "submit")),
        ("simulator", ("simulator",)),
        ("admin", ("read", "submit", "simulator", "admin")),
    ],
)
def test_every_route_admits_just_the_roles_that_it_should(server, role, may):
    headers = bearer(new_token(server, f"only-{role}", role) if role else "sft_unknown")
    paths = server.http.get("/openapi.json").json()["paths"]
    routes = [(m, p) for p in paths for m in paths[p] if p.startswith("/v1") and "/callbacks/" not in p]
    assert len(routes) > 20
    for method, path in routes:
        status = server.http.request(method, path, headers=headers).status_code
        refusal = 401 if not role else None if needed_role(method, path) in (*may, "any role") else 403
        assert (status if status in (401, 403) else None) == refusal, (method, path)
        assert status < 500


def test_a_token_is_shown_once_stored_hashed_and_revoked_at_once(server):
    settings = {"cwd": server.log.parent, "url": server.url, "token": TOKEN}
    token = cli("token", "create", "ada", "--role", "read", **settings).stdout.strip()
    assert server.http.get("/v1/jobs", headers=bearer(token)).status_code == 200
    listing = cli("token", "list", **settings).stdout
    assert "ada" in listing
    assert token not in listing + server.http.get("/v1/tokens").text
    stored = b"".join(path.read_bytes() for path in server.log.parent.iterdir())
    assert b"ada" in stored
    assert token[4:].encode() not in stored
    assert server.http.post("/v1/tokens", json={"name": "ada", "role": "admin"}).status_code == 409

    assert cli("token", "revoke", "ada", "--store", "surefoot.db", cwd=server.log.parent).returncode == 0
    assert server.http.get("/v1/jobs", headers=bearer(token)).status_code == 401
    assert server.http.delete("/v1/tokens/ada").status_code == 404


@pytest.mark.parametrize(
    "body", [{"name": "a/b", "role": "read"}, {"name": "a", "role": "root"}, {"name": "a"}, []]
)
def test_a_bad_request_for_a_token_is_refused(server, body):
    assert server.http.post("/v1/tokens", json=body).status_code == 422


def test_tokens_and_simulators_are_kept_alike_on_both_databases(location):
    with Store(location, migrate=True) as store:
        tokens, catalog = TokenService(store), Catalog(store=store)
        made = tokens.create(TokenRequest(name="ada", role="read"))
        assert tokens.identify(made.token).role == "read"
        with pytest.raises(surefoot.SurefootError, match="the token is wrong"):
            tokens.identify(made.token + "x")
        with pytest.raises(surefoot.SurefootError, match="already a token"):
            tokens.create(TokenRequest(name="ada", role="admin"))
        assert [catalog.register("a", Simulator(pull=True, version=v)) for v in "12"] == [True, False]
        assert (catalog.find("a").version, catalog.find("a\0")) == ("2", None)
        store.simulators.hold_off(key := SimulatorKey("default", "a"), "down", 1.0)
        assert (store.simulators.contact(key).problem, store.simulators.contact(key).seen) == ("down", None)
        store.simulators.seen(key)
        assert store.simulators.contact(key).failing is None


def test_too_many_requests_get_429_and_hold_up_no_other_token(tmp_path):
    def flood(token):
        replies = (server.http.get("/v1/tokens", headers=bearer(token)) for _ in range(5_000))
        return next((count, reply) for count, reply in enumerate(replies) if reply.status_code == 429)

    with serving(tmp_path, rate_limit=1) as server:
        token = new_token(server, "greedy", "admin")
        count, refusal = flood(token)
        assert count >= 10
        assert refusal.headers["content-type"] == "application/problem+json"
        assert "wrong credentials" in flood("guess")[1].text
        assert server.http.get("/v1/tokens").status_code == 200
        time.sleep(int(refusal.headers["Retry-After"]))
        assert server.http.get("/v1/tokens", headers=bearer(token)).status_code == 200


def refusals(server, definition):
    """As a job's own simulator, and as a registration."""
    replies = (
        server.http.post("/v1/jobs", json={"simulator": definition, **JOB}),
        server.http.post("/v1/simulators", json={"name": "refused", **definition}),
    )
    assert [reply.status_code for reply in replies] == [422, 422]
    return [reply.text for reply in replies]


def test_no_request_names_code_a_command_a_folder_or_a_setting(server, tmp_path):
    (tmp_path / "model.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    with webhook() as hook:
        for definition in (
            {"python": f"{tmp_path}/model.py:simulate"},
            {"Python": f"{tmp_path}/model.py:simulate"},
            {"command": ["touch", f"{tmp_path}/ran"]},
            {"url": hook.url, "secret_env": "SUREFOOT_TOKEN"},
            {"pull": True, "folder": str(tmp_path)},
        ):
            assert all("SUREFOOT_SIMULATORS" in text for text in refusals(server, definition))
    assert not hook.received
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("simulator", "text"),
    [
        ("script", "a; echo b"),
        ("script", "$(echo b)"),
        ("argument", "-e1"),
        ("argument", "../a"),
        ("argument", "/a"),
    ],
)
def test_a_clients_text_cannot_become_code_an_option_or_a_path(server, simulator, text):
    for space in (
        {"scenarios": [{"text": "a"}, {"text": text}]},
        {"variables": {"text": {"choices": ["a", text]}}},
    ):
        reply = server.http.post("/v1/jobs", json={"simulator": simulator, "budget": 40, **space})
        assert (reply.status_code, "command line" in reply.text) == (422, True)


def test_a_clients_text_stays_text_as_a_whole_argument(server):
    text = "a; echo 'b' $(echo c)"
    found = result(
        server, submit(server, "argument", scenarios=[{"text": text}, {"text": "-1"}], maximize="value")
    )
    assert found["selection"]["ranking"][0]["mean"] == len(text)


def test_a_url_must_be_on_an_allowed_host(server):
    with webhook() as hook:
        for host in ("localhost", "127.0.0.1:hunter2@localhost"):
            for text in refusals(server, {"url": hook.url.replace("127.0.0.1", host)}):
                assert "SUREFOOT_ALLOWED_HOSTS" in text
                assert "hunter2" not in text
    assert not hook.received


@pytest.mark.parametrize(
    ("url", "entry", "allowed"),
    [
        ("https://Models.Example/run", "models.example", True),
        ("https://models.example:8443", "models.example", True),
        ("https://models.example", "models.example:443", True),
        ("https://models.example:8443", "models.example:443", False),
        ("https://a.b.models.example", "*.models.example", True),
        ("https://othermodels.example", "*.models.example", False),
        ("https://models.example.other.example", "models.example", False),
        ("https://models.example@other.example", "models.example", False),
        ("https://other.example/?models.example#@models.example", "models.example", False),
        ("http://[::1]:81", "[::1]:81", True),
        ("http://[::1]:81", "::1:81", False),
    ],
)
def test_hosts_are_matched_whole(url, entry, allowed):
    """Text alone is compared: nothing is called."""
    assert is_allowed(url, [entry]) is allowed


def test_a_host_that_was_struck_off_is_no_longer_called(tmp_path):
    with webhook() as hook:
        with Store(tmp_path / "surefoot.db") as store:
            Catalog(allowed_hosts=["127.0.0.1"], store=store).register("earlier", Simulator(url=hook.url))
        with serving(tmp_path) as server:
            job_id = submit(server, "earlier")
            assert "SUREFOOT_ALLOWED_HOSTS" in until(lambda: has_ended(server, job_id))["error"]
    assert not hook.received


def test_secrets_reach_no_reply_export_or_log(tmp_path, monkeypatch):
    secrets = ["url-password", "query-secret", "c2lnbmluZy1zZWNyZXQ="]
    monkeypatch.setenv("MODEL_SECRET", f"whsec_{secrets[2]}")
    quoted = {"failure": " ".join(secrets[:2])}

    def answer(request):
        if sum(other.body == request.body for other in hook.received) == 1:
            return 503 if request.order["x"]["a"] == 1 else 500, quoted
        if request.order["x"]["a"] == 1:
            return 200, results(request.order)
        httpx.post(request.order["callback_url"], json={"results": [quoted] * len(request.order["seeds"])})
        return 202, b""

    with webhook(answer) as hook:
        url = hook.url.replace("//", f"//me:{secrets[0]}@") + f"?key={secrets[1]}"
        (tmp_path / "own.json").write_text(json.dumps({"own": {"url": url, "secret_env": "MODEL_SECRET"}}))
        with serving(tmp_path, simulators="own.json", allowed_hosts="127.0.0.1") as server:
            texts = [server.http.post("/v1/simulators", json={"name": "theirs", "url": url}).text]
            jobs = [submit(server, simulator, budget=4) for simulator in ("own", "theirs", {"url": url})]
            texts.append(server.http.get("/v1/simulators").text)
            assert all(result(server, job_id)["failed_replications"] for job_id in jobs)
            paths = server.http.get("/openapi.json").json()["paths"]
            for path in [*(path for path in paths if "get" in paths[path]), "/metrics"]:
                texts += [server.http.get(path.replace("{id}", job_id)).text for job_id in jobs]
            assert listed(server, "own")["signed"]
    everything = "".join(texts) + server.log.read_text()
    assert hook.url in everything
    assert "[hidden]" in everything
    for secret in (*secrets, TOKEN, *(request.order["callback_url"][-64:] for request in hook.received)):
        assert secret not in everything


def test_the_list_of_simulators_shows_health_and_no_command_line(server):
    result(server, submit(server, "argument", scenarios=[{"text": "a"}, {"text": "bb"}]))
    shown = listed(server, "argument")
    assert (shown["kind"], shown["source"], shown["version"]) == ("command", "file", "7")
    assert (shown["health"]["status"], shown["health"]["workers"]) == ("ready", 1)
    assert shown["health"]["seconds_per_replication"] > 0
    assert "ARGV" not in server.http.get("/v1/simulators").text


def test_a_registration_cannot_change_a_simulator_behind_a_jobs_back(server):
    def post(name, **definition):
        return server.http.post("/v1/simulators", json={"name": name, **definition}).status_code

    assert post("argument", pull=True) == server.http.delete("/v1/simulators/argument").status_code == 409
    assert post("@anywhere", pull=True) == post("unknown", problem="no-such-problem") == 422
    with webhook(lambda _: (202, b"")) as hook:
        assert [post("moving", url=hook.url) for _ in range(2)] == [201, 200]
        job_id = submit(server, "moving")
        assert post("moving", pull=True) == post("moving", url=f"{hook.url}/new") == 409
        assert server.http.delete("/v1/simulators/moving").status_code == 409
        assert post("moving", url=f"{hook.url}/new", version="2") == 200
        server.http.post(f"/v1/jobs/{job_id}/cancel")
    assert [server.http.delete("/v1/simulators/moving").status_code for _ in range(2)] == [204, 404]


def test_a_registered_webhook_runs_under_its_name(server):
    with webhook() as hook:
        assert result(server, submit(server, register(server, "by-name", url=hook.url))) == expected()


def test_inline_definitions_share_a_cap_only_if_they_are_one_model():
    def of(script, folder, **rest):
        return label(Simulator(command=["python", "-u", script], folder=folder, concurrency=1, **rest), "job")

    assert of("a.py", "/one") == of("a.py", "/one", timeout=5, version="2")
    assert len({of("a.py", "/one"), of("b.py", "/one"), of("a.py", "/two")}) == 3
