"""Python models as people write them: with files, arguments, coroutines, and many at once."""

import asyncio
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from simulator_rig import JOB, expected, model
from support.processes import until, without_id

import surefoot
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.errors import MachineFault
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.views import Views
from surefoot_engine.spec.simulator import Simulator
from surefoot_engine.spec.validation import parse_job
from surefoot_workers import slot
from surefoot_workers.pool import LocalPool
from surefoot_workers.runners.choose import runner_for
from surefoot_workers.runners.desk import Desk
from surefoot_workers.runners.function import FunctionRunner
from surefoot_workers.worker import Worker

MODELS = """
import argparse, os, subprocess, tempfile, time
from pathlib import Path

parser = argparse.ArgumentParser()
parser.add_argument("--target", type=float, default=3)
TARGET = parser.parse_args().target
HOME = Path(__file__).parent

def meet(x, seed):
    "Wait until the other replication of the pair is under way too."
    (HOME / f"here-{x['way']}-{seed}").mkdir()
    while not (HOME / f"here-{x['way']}-{seed ^ 1}").exists():
        time.sleep(0.002)

def simulate(x, seed):
    way = x["way"]
    name = tempfile.mktemp() if way == "own name" else f"{way}.txt"
    if way == "shell":
        subprocess.run(["sh", "-c", f"echo 1 > {name}"])
    elif way != "data":
        with open(name, "a" if way == "log" else "w") as file:
            file.write(str(seed))
    meet(x, seed)
    if way in ("data", "input", "own name"):
        Path(name).read_text()
    meet(x, seed + 1000)
    if way == "own name":
        os.remove(name)
    return TARGET

def hangs(x, seed):
    (HOME / "where").write_text(os.getcwd())
    time.sleep(600 * (x["hang"] and Path("data/tmp/mesh").exists()))
    return len(os.listdir("data"))

def finds_data(x, seed):
    return float(open(x["file"]).read())
"""


@pytest.fixture
def runners(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    Path("study/models.py").write_text(MODELS)
    Path("data.txt").write_text("1")
    os.utime("data.txt", (0, 0))
    with ExitStack() as stack:

        def make(name, **keys):
            simulator = Simulator(python=f"models.py:{name}", folder=str(tmp_path / "study"), **keys)
            return stack.enter_context(closing(runner_for(simulator)))

        yield make


def notes(pair, way, rounds=1):
    """Of two replications that run at the same time."""
    for runner in pair:
        runner.desk = Desk()
    with ThreadPoolExecutor(2) as pool:
        calls = ([({"way": way}, list(range(first, 2 * rounds, 2)))] for first in (0, 1))
        outcomes = list(pool.map(lambda runner, given: runner.run(given), pair, calls))
    assert outcomes == [[{"value": 3}] * rounds] * 2
    return pair[0].desk.notes | pair[1].desk.notes


def test_a_file_that_parallel_replications_share_is_named_and_no_other(runners):
    pair = [runners("simulate"), runners("simulate")]
    assert [notes(pair, way, 3) for way in ("data", "log", "own name")] == [{}] * 3
    for way, rounds, voids in (("input", 1, True), ("dump", 1, False), ("shell", 12, False)):
        ((warning, doubted),) = notes(pair, way, rounds).items()
        assert (f"one file, {way}.txt" in warning, "private_folder" in warning, doubted) == (
            True,
            True,
            voids,
        )


def test_private_folders_hold_the_files_and_end_the_clash(runners):
    Path("study/data.txt").write_text("1")
    pair = [runners("simulate", private_folder=True), runners("simulate", files=["data.txt"])]
    assert notes(pair, "input") == {}
    assert not Path("input.txt").exists()
    assert notes([runners("simulate", files="data.txt"), pair[1]], "data") == {}


def test_a_private_folder_is_whole_and_goes_with_a_model_that_is_ended(runners, monkeypatch):
    for name in ("tmp", "scratch"):
        Path("study/data", name).mkdir(parents=True)
    Path("study/data/tmp/mesh").touch()
    monkeypatch.setattr("tempfile.tempdir", str(Path("study/data/scratch").absolute()))
    monkeypatch.setenv("TMPDIR", str(Path("study/data/scratch").absolute()))
    runner, where = runners("hangs", files=["data"]), Path("study/where")
    assert runner.run([({"hang": False}, [1])]) == [{"value": 1}]
    where.unlink()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(runner.run, [({"hang": True}, [1])])
        folder = Path(until(lambda: where.exists() and where.read_text()))
        assert (folder / "data/tmp/mesh").exists()
        runner.abort()
        assert isinstance(running.exception(), MachineFault)
    assert not folder.parent.exists()


def test_a_process_that_cannot_be_started_is_the_machines_fault(runners, monkeypatch):
    monkeypatch.setattr("sys.executable", "/no/such/python")
    with pytest.raises(MachineFault, match="could not be started"):
        runners("simulate").start()


def test_a_clash_reaches_the_result_and_voids_its_guarantee():
    class Clashing(FunctionRunner):
        def run(self, calls):
            self.desk.notes["They shared a file."] = True
            return super().run(calls)

    job = JOB | {"budget": 200, "indifference_zone": 0.5}
    with Store() as store:
        (result,) = run_all(store, [job], lambda _: Clashing(model))
    assert expected(**job)["selection"]["guaranteed"]
    assert (result.warnings.count("They shared a file."), result.selection.guaranteed) == (1, False)


def test_the_decorator_gives_a_private_folder_and_comes_back(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data.txt").write_text("0")

    @surefoot.private_folder(files=["data.txt"])
    def simulate(x, seed):
        extra = int(Path("data.txt").read_text())
        Path("data.txt").write_text("1")
        return model(x, seed) + extra

    assert without_id(surefoot.optimize(simulate, **JOB)) == expected()
    assert (Path.cwd(), Path("data.txt").read_text()) == (tmp_path, "0")


def test_data_is_found_in_the_callers_folder_or_else_beside_the_model(runners):
    Path("study/beside.txt").write_text("2")
    calls = [({"file": name}, [1]) for name in ("nowhere.txt", "data.txt", "beside.txt")]
    missing, callers, beside = runners("finds_data").run(calls)
    assert (callers, beside) == ({"value": 1}, {"value": 2})
    assert "'nowhere.txt' (models.py, line" in missing.message


def test_a_coroutine_is_awaited_even_under_a_running_loop():
    async def simulate(x, seed):
        await asyncio.sleep(0)
        return model(x, seed)

    async def notebook():
        return surefoot.optimize(simulate, **JOB)

    assert without_id(asyncio.run(notebook())) == expected()


def test_a_model_may_change_the_lists_that_it_is_given():
    outcomes = FunctionRunner(lambda x, seed: x["order"].pop()).run([({"order": [1, 2]}, [5, 6])])
    assert outcomes == [{"value": 2}] * 2


def test_a_models_process_does_not_load_numpy():
    program = "import surefoot, surefoot_workers.runners.child, sys; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def run_all(store, jobs, make_runner, after=lambda worker: None):
    engine = Engine(store)
    engine.catalog.definitions = {
        f"m{n}": Simulator(python=f"m{n}:f", concurrency=1) for n in range(len(jobs))
    }
    ids = [
        JobService(engine).submit(parse_job(job | {"simulator": f"m{n}"})).id for n, job in enumerate(jobs)
    ]
    with LocalPool(Worker(engine, 1, make_runner=make_runner), threaded=False) as pool:
        while any(engine.job(one).status != "succeeded" for one in ids):
            pool.turn()
        after(pool.worker)
    return [Views(engine).job(one).result for one in ids]


@pytest.mark.parametrize(("most", "loads"), [(32, range(8, 9)), (6, range(9, 40))])
def test_many_simulators_at_once_stay_loaded_until_their_jobs_end(monkeypatch, most, loads):
    monkeypatch.setattr(slot, "MOST_RUNNERS", most)
    made, closed = [], []

    class Counted(FunctionRunner):
        def close(self):
            closed.append(self)

    def make(_):
        made.append(Counted(model))
        assert len(made) - len(closed) <= most
        return made[-1]

    def after(worker):
        worker.tidy()
        assert len(made) - len(closed) == slot.WARM_RUNNERS

    with Store() as store:
        run_all(store, [JOB | {"budget": 30, "indifference_zone": 0.01}] * 8, make, after)
    assert len(made) in loads
