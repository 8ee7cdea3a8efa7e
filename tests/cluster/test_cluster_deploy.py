"""The files that deploy a cluster, taken as far as they can be without a container engine."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from contextlib import ExitStack
from pathlib import Path

import httpx
import psycopg
import pytest
import yaml
from support.processes import ROOT, environment, free_port, until, without_id
from support.servers import require

import surefoot
from deploy.local.process import Process
from deploy.models.newsvendor import simulate
from surefoot.cli import build_parser

MODELS = ROOT / "deploy/models"
OURS = ("migrate", "api", "scheduler", "worker")


def compose_config(folder):
    command = ["docker", "compose"]
    if not shutil.which("docker") or subprocess.run([*command, "version"], capture_output=True).returncode:
        require("docker-compose")
        command = ["docker-compose"]
    shutil.copy(ROOT / "docker-compose.yml", folder)
    shutil.copytree(MODELS, folder / "deploy/models", dirs_exist_ok=True)
    return subprocess.run(
        [*command, "--profile", "flower", "config"],
        cwd=folder,
        env=environment(),
        capture_output=True,
        text=True,
    )


@pytest.fixture
def services(tmp_path):
    subprocess.run([ROOT / "deploy/new-secrets"], cwd=tmp_path, check=True)
    done = compose_config(tmp_path)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


def assert_solves_the_example(url, token):
    result = surefoot.Client(url, token).submit(MODELS / "job.yaml").wait(200)
    job = yaml.safe_load((MODELS / "job.yaml").read_text()) | {"simulator": simulate}
    assert without_id(result) == without_id(surefoot.optimize(**job))
    assert abs(result.best["stock"] - 102) <= 4  # the 60th percentile of Poisson(100)
    return result.job


def test_compose_has_no_default_password(tmp_path):
    refused = compose_config(tmp_path)
    assert refused.returncode != 0
    assert "run deploy/new-secrets first" in refused.stderr


def test_compose_publishes_only_the_api_builds_once_and_keeps_the_data(services, tmp_path):
    assert [name for name, service in services.items() if service.get("ports")] == ["api", "flower"]
    assert all("127.0.0.1" in str(services[name]["ports"]) for name in ("api", "flower"))
    assert {name: one["profiles"] for name, one in services.items() if "profiles" in one} == {
        "flower": ["flower"]
    }
    assert [name for name, service in services.items() if "build" in service] == ["migrate"]
    assert "/var/lib/postgresql/data" in str(services["postgres"]["volumes"])
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["migrate"]
    secrets = (tmp_path / ".env").read_text()
    subprocess.run([ROOT / "deploy/new-secrets"], cwd=tmp_path, check=True)
    assert ((tmp_path / ".env").read_text(), (tmp_path / ".env").stat().st_mode & 0o077) == (secrets, 0)


def test_the_compose_files_own_commands_and_settings_run_a_job(services, tmp_path, postgres):
    """Only addresses and paths are changed. The Postgres image's first start is done by hand."""
    require("redis-server")
    ports = {"5432": postgres.port, "6379": free_port(), "8000": free_port(), "5555": free_port()}
    path = f"{Path(sys.executable).parent}{os.pathsep}{postgres.programs}{os.pathsep}{os.environ['PATH']}"

    def here(word, name):
        word = re.sub(r"\b(5432|6379|8000|5555)\b", lambda port: str(ports[port[0]]), str(word))
        word = re.sub(r"(?<=@)(postgres|redis)(?=:)|0\.0\.0\.0", "127.0.0.1", word)
        return word.replace("/tmp/alive", str(tmp_path / name)).replace("/models/", f"{MODELS}/")

    def settings(name):
        given = services[name]["environment"]
        return environment() | {"PATH": path} | {key: here(value, name) for key, value in given.items()}

    def healthy(name):
        kind, *words = (here(word, name) for word in services[name]["healthcheck"]["test"])
        command = ["sh", "-c", *words] if kind == "CMD-SHELL" else words
        return subprocess.run(command, env=settings(name), capture_output=True).returncode == 0

    def process(name, *more):
        command = [here(word, name) for word in services[name]["command"]]
        return Process([*command, *more], tmp_path / f"{name}.log", env=settings(name), cwd=tmp_path)

    database = services["postgres"]["environment"]
    with psycopg.connect(postgres.url(), autocommit=True) as operator:  # a plain owner needs no more rights
        operator.execute(f"CREATE ROLE composed LOGIN PASSWORD '{database['POSTGRES_PASSWORD']}'")
        operator.execute(f"CREATE DATABASE {database['POSTGRES_DB']} OWNER composed")
    for name in OURS:
        given = services[name]["environment"]
        user = f"://{database['POSTGRES_USER']}:"
        assert user in given["SUREFOOT_DATABASE_URL"]
        given["SUREFOOT_DATABASE_URL"] = given["SUREFOOT_DATABASE_URL"].replace(user, "://composed:")

    assert not any(healthy(name) for name in ("redis", *OURS[1:]))
    with ExitStack() as stack:
        stack.enter_context(process("redis", "--bind", "127.0.0.1", "--port", ports["6379"]))
        until(lambda: healthy("postgres") and healthy("redis"))
        assert process("migrate").launch().child.wait(120) == 0
        running = [stack.enter_context(process(name)) for name in OURS[1:]]
        stack.enter_context(process("flower"))
        until(lambda: all(healthy(name) for name in (*OURS[1:], "flower")))
        token, flower = settings("api")["SUREFOOT_TOKEN"], f"http://127.0.0.1:{ports['5555']}/api/tasks"
        assert httpx.get(flower).status_code == 401
        jobs = []

        def flower_shows_a_task():
            """It asks the workers for their events only every few seconds."""
            jobs.append(assert_solves_the_example(settings("api")["SUREFOOT_URL"], token))
            tasks = httpx.get(flower, auth=("surefoot", token)).json().values()
            return any(job in (task["args"] or "") for job in jobs for task in tasks)

        until(flower_shows_a_task)
        assert [one.stop() for one in running] == [0, 0, 0]
    assert not any("broker cannot be reached" in one.log.read_text() for one in running)


def test_make_cluster_runs_a_job_and_keeps_it_over_a_restart():
    require("initdb", "redis-server")
    with tempfile.TemporaryDirectory(prefix="surefoot-") as folder:
        port, log = free_port(), Path(folder) / "log"
        command = [sys.executable, "-m", "deploy.local", "--folder", folder, "--port", port, "--workers", 1]
        for run in (1, 2):
            with Process(
                command, log, cwd=ROOT, env=environment(simulators=MODELS / "simulators.yaml")
            ) as make:
                until(lambda: log.read_text().count("Ctrl-C") == run or not make.running)  # noqa: B023
                url, token = re.findall(r"SUREFOOT_URL=(\S+) SUREFOOT_TOKEN=(\S+)", log.read_text())[0]
                if run == 1:
                    assert_solves_the_example(url, token)
                assert [job.status for job in surefoot.Client(url, token).jobs()] == ["succeeded"]
                assert make.stop(signal.SIGINT) == 0
            assert not Path(folder, "postgres/data/postmaster.pid").exists()


def test_the_kubernetes_manifests_name_real_commands_settings_and_metrics():
    folder = ROOT / "deploy/kubernetes"
    kustomization = yaml.safe_load((folder / "kustomization.yaml").read_text())
    release = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert [image["newTag"] for image in kustomization["images"]] == [release]
    listed = kustomization["resources"]
    assert {*listed, "kustomization.yaml"} == {path.name for path in folder.iterdir()}
    found = [resource for name in listed for resource in yaml.safe_load_all((folder / name).read_text())]
    pods = [resource["spec"]["template"]["spec"] for resource in found if resource["kind"] == "Deployment"]
    assert all(pod["securityContext"]["runAsNonRoot"] for pod in pods)
    ours = {c["name"]: c for pod in pods for c in (*pod["containers"], *pod.get("initContainers", ()))}
    parsed = {name: build_parser().parse_args(ours[name]["command"][1:]) for name in OURS}
    for name in ("scheduler", "worker"):
        assert str(parsed[name].alive_file) in ours[name]["livenessProbe"]["exec"]["command"][-1]
    assert parsed["api"].port == ours["api"]["ports"][0]["containerPort"]
    (trigger,) = (
        resource["spec"]["triggers"][0]["metadata"] for resource in found if "triggers" in resource["spec"]
    )
    assert int(trigger["threshold"]) == parsed["worker"].concurrency
    assert re.fullmatch(r"http://[\w-]+\.[\w-]+\.svc\.cluster\.local:\d+", trigger["serverAddress"])
    assert [pod["initContainers"][0]["command"] for pod in pods if pod["containers"][0]["name"] in OURS] == [
        ["surefoot", "migrate"]
    ] * 3
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("operations.md", "reference/cli.md"))
    text = "".join(path.read_text() for path in folder.iterdir())
    for name in re.findall(r"SUREFOOT_\w+|surefoot_\w+", text):
        assert f"`{name}`" in manual


def test_the_image_runs_as_a_plain_user_and_copies_only_what_exists():
    lines = (ROOT / "deploy/Dockerfile").read_text().splitlines()
    assert [line for line in lines if line.startswith("USER")] == ["USER 10001"]
    sources = [line.split()[-2] for line in lines if line.startswith("COPY") and "--from" not in line]
    assert [source for source in sources if not (ROOT / source).exists()] == []
