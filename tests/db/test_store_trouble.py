"""A store that is full, read-only, busy or out of reach says so, and loses nothing."""

import json
import os
import pwd
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psycopg
import pytest
from store_rig import new_job, together
from support.models import BOWL_FILE, BOWL_VARIABLES
from support.processes import SUREFOOT, cli, environment, free_port, serving, until, without_id

import surefoot
from surefoot_db import Store, StoreError, StoreUnavailable

JOB = {"simulator": {"problem": "rosenbrock"}, "method": "spsa", "budget": 400, "seed": 1}


def test_a_full_sqlite_store_says_so_and_works_again_once_there_is_room(tmp_path):
    with Store(tmp_path / "store.db") as store:
        kept = new_job(store)
        with store.database.reading() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 1")
        with pytest.raises(StoreUnavailable, match="disk is full; free some disk space"):
            new_job(store, document="x" * 100_000)
        store.close()
        assert [job.id for job in store.jobs.search()] == [kept]
        new_job(store, document="x" * 100_000)


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's files")
def test_a_server_whose_disk_fills_refuses_new_jobs_and_finishes_the_acknowledged_ones(tmp_path):
    with serving(tmp_path, workers=1) as server, surefoot.Client(server.url, server.token) as client:
        job = client.submit(JOB | {"budget": 3000})
        unlimited = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4096, unlimited[1]))
        refused = server.http.post("/v1/jobs", json=JOB)
        assert (refused.status_code, job.info().id) == (503, job.id)
        assert "Nothing already stored is lost" in refused.json()["detail"]
        until(lambda: "has space" in server.log.read_text())
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, unlimited)
        assert without_id(job.wait(200)) == without_id(surefoot.optimize(**JOB | {"budget": 3000}))
        assert len(list(client.jobs())) == 1


def test_a_run_whose_disk_fills_says_so_and_resumes(tmp_path):
    job = JOB | {"budget": 3000}
    (tmp_path / "job.yaml").write_text(str(job))
    Store(tmp_path / "store.db").close()
    words = ["run", "job.yaml", "--store", "store.db", "--json"]
    limited = ["sh", "-c", 'ulimit -f 1000; exec "$@"', "sh", *SUREFOOT, *words]
    full = subprocess.run(limited, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert full.returncode == 1
    assert "has space. Nothing already stored is lost" in full.stderr
    assert "Traceback" not in full.stderr
    resumed = cli(*words, cwd=tmp_path)
    assert "Resuming" in resumed.stderr
    assert without_id(json.loads(resumed.stdout)) == without_id(surefoot.optimize(**job))


def test_a_read_only_file_can_be_read_and_says_why_it_cannot_be_written():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "store.db"
        with Store(path) as store:
            kept = new_job(store)
        path.chmod(0o444)
        Path(folder).chmod(0o777)
        user = os.geteuid()
        os.seteuid(user or pwd.getpwnam("nobody").pw_uid)  # root may write anything
        try:
            with Store(path) as store:
                assert store.jobs.get(kept)
                with pytest.raises(StoreError, match="readonly database; make it and its folder writable"):
                    new_job(store)
        finally:
            os.seteuid(user)


def test_a_read_only_postgres_can_be_read_and_says_why_it_cannot_be_written(postgres):
    url = postgres.database("standby")
    with Store(url) as store:
        kept = new_job(store)
    with psycopg.connect(url) as operator:
        operator.execute("ALTER DATABASE standby SET default_transaction_read_only = on")
    with Store(url) as store:
        assert store.jobs.get(kept)
        with pytest.raises(StoreUnavailable, match="connect to a database that accepts writes"):
            new_job(store)


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (
            lambda url, server: url.replace(f":{server.port}", f":{free_port()}"),
            "check that the database is running",
        ),
        (lambda url, server: url.replace(server.password, "wrong-secret"), "correct the user and password"),
        (lambda url, server: f"{url}_absent", "create the database"),
    ],
)
def test_a_wrong_url_names_its_remedy_and_no_password(postgres, mistake, remedy):
    with pytest.raises(StoreError, match=remedy) as refusal:
        Store(mistake(postgres.url(), postgres))
    assert postgres.password not in str(refusal.value)
    assert "wrong-secret" not in str(refusal.value)


@pytest.mark.parametrize("command", ["worker", "scheduler", "migrate"])
def test_a_command_says_that_the_database_is_unreachable(tmp_path, command):
    done = cli(command, cwd=tmp_path, database_url=f"postgresql://me:hush@127.0.0.1:{free_port()}/jobs")
    assert done.returncode == 1
    assert "check that the database is running" in done.stderr
    assert not {"hush", "Traceback"} & set(done.stderr.replace(":", " ").replace("@", " ").split())


def test_a_file_that_is_no_store_is_left_alone(tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("a,b\n1,2\n" * 100)
    with pytest.raises(StoreError, match="give the path of a Surefoot store"):
        Store(path)
    assert path.read_text() == "a,b\n1,2\n" * 100


def test_32_clients_a_dashboard_and_a_second_process_see_no_lock_error_on_sqlite(tmp_path):
    (tmp_path / "model.py").write_text(BOWL_FILE)
    local = {"simulator": {"python": "model.py:simulate"}, "variables": BOWL_VARIABLES, "budget": 1000}
    (tmp_path / "job.yaml").write_text(str(local))

    def act_as_client(number):
        if number == 32:
            done = cli("run", "job.yaml", "--workers", 1, cwd=tmp_path)
            assert done.returncode == 0, done.stderr
            return set()
        answers = [server.http.post("/v1/jobs", json=JOB | {"budget": 60, "seed": number})]
        path = answers[0].headers["Location"]
        answers += [server.http.get(page) for page in ("/v1/jobs", f"{path}/iterations", f"{path}/overview")]

        def succeeded():
            time.sleep(0.5)
            answers.append(server.http.get(path))
            return answers[-1].json()["status"] == "succeeded"

        until(succeeded, 240)
        answers += [server.http.get(f"{path}/samples.csv"), server.http.delete(path)]
        return {answer.status_code for answer in answers}

    with serving(tmp_path) as server:
        assert set().union(*together(act_as_client, range(33))) == {200, 201, 204}
    assert "locked" not in server.log.read_text()
