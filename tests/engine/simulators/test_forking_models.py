"""Whatever the copies of a Python model do after a fork, each seed gets its own result, once."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, closing, suppress

import cloudpickle
import pytest
from simulator_rig import JOB, expected, is_gone
from support.processes import cli, environment, until, without_id

from surefoot_engine.errors import MachineFault, UnusableSimulator
from surefoot_workers.runners.sandbox import SandboxRunner

pytestmark = pytest.mark.timeout(120)

MODELS = """
import ctypes, gc, multiprocessing, os, random, signal, sys, time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path

def throw(error):
    raise error

ENDINGS = {
    "returns": lambda: -1,
    "raises": lambda: throw(ValueError("in the copy")),
    "is interrupted": lambda: throw(KeyboardInterrupt()),
    "exits": sys.exit,
    "exits with 7": lambda: sys.exit(7),
    "exits with a huge number": lambda: sys.exit(2**40 + 3),
    "exits with words": lambda: sys.exit("no luck"),
    "exits at once": lambda: os._exit(9),
}
FORKS = {"python": os.fork, "native": ctypes.PyDLL(None).fork}

def status(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

def forks(x, seed):
    if (pid := FORKS[x["fork"]]()) == 0:
        return ENDINGS[x["copy"]]()
    return {"seed": seed, "status": status(pid)}

def forks_in_batch(x, seeds):
    if (pid := FORKS[x["fork"]]()) == 0:
        return [ENDINGS[x["copy"]]()] * len(seeds)
    return {"seed": seeds, "status": [status(pid)] * len(seeds)}

forks_in_batch.surefoot_batch = True

def forks_in_a_job(x, seed):
    ending = list(ENDINGS)[seed % len(ENDINGS)]
    for copy in ("returns", ending):
        if (pid := os.fork()) == 0:
            return ENDINGS[copy]()
        status(pid)
    return x["a"] + random.Random(seed).random()

def prints(x, seed):
    print("before", seed)
    if (pid := os.fork()) == 0:
        print("copy", seed)
        unclosed = open(x["file"], "w")
        unclosed.write(str(seed))
        sys.exit()
    status(pid)
    return int(Path(x["file"]).read_text())

def leave_a_copy(fork, file, detach):
    if (pid := FORKS[fork]()) == 0:
        time.sleep(600)
    if detach:
        os.setpgid(pid, pid)
    Path(file).write_text(str(pid))

def dies(x, seed):
    if x:
        leave_a_copy(**x)
        os._exit(3)
    return seed

def square(n):
    return n * n

def pools(x, seed):
    context = multiprocessing.get_context(x["start"])
    with context.Pool(1) as pool, ProcessPoolExecutor(1, context) as executor:
        return {"pool": pool.apply(square, (seed,)), "executor": executor.submit(square, seed + 1).result()}

def interrupts(x, seed):
    if x:
        os.kill(x["caller"], signal.SIGUSR1)
        while not Path(x["file"]).exists():
            time.sleep(0.01)
    return seed

def replies_itself(x, seed):
    if x:
        (ours,) = (one for one in gc.get_objects() if isinstance(one, Connection))
        with Connection(os.dup(ours.fileno())) as connection:
            if x["reply"] == "stale":
                connection.send((0, [{"value": -1.0}]))
            else:
                connection.send_bytes(b"noise")
    return seed
"""
STATUSES = {
    "returns": 0,
    "raises": 1,
    "is interrupted": 1,
    "exits": 0,
    "exits with 7": 7,
    "exits with a huge number": 3,
    "exits with words": 1,
    "exits at once": 9,
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    (tmp_path / "forking.py").write_text(MODELS)
    return tmp_path


@pytest.fixture
def sandbox(folder):
    with ExitStack() as runners:

        def make(name, file="forking.py", timeout=None):
            return runners.enter_context(closing(SandboxRunner((f"{file}:{name}", str(folder)), timeout)))

        yield make


@pytest.fixture
def copy_file(tmp_path):
    """Where a model notes the id of a copy that it leaves behind."""
    yield (file := tmp_path / "copy")
    if file.exists() and not is_gone(pid := int(file.read_text())):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def script(folder, text):
    """What a program prints. It is not run here, where a copy that got away would go on with the tests."""
    (folder / "program.py").write_text(text)
    command = [sys.executable, "program.py"]
    ended = subprocess.run(
        command, cwd=folder, env=environment(), capture_output=True, text=True, timeout=100
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.splitlines()


@pytest.mark.parametrize("name", ["forks", "forks_in_batch"])
def test_a_copy_ends_with_a_scripts_status_and_gives_no_result(sandbox, name, capfd):
    runner = sandbox(name)
    for fork in ("python", "native"):
        for seed, (copy, status) in enumerate(STATUSES.items()):
            outcomes = runner.run([({"fork": fork, "copy": copy}, [seed, seed + 100])])
            assert outcomes == [{"seed": seed, "status": status}, {"seed": seed + 100, "status": status}], (
                copy
            )
    printed = capfd.readouterr().err
    assert "ValueError: in the copy" in printed
    assert "no luck" in printed


def test_a_copy_made_on_import_does_not_answer(sandbox, folder):
    (folder / "early.py").write_text(
        "from forking import *\n"
        "statuses = []\n"
        "for copy in ('raises', 'exits with 7', 'returns'):\n"
        "    if (pid := os.fork()) == 0:\n"
        "        ENDINGS[copy]()\n"
        "        break\n"
        "    statuses.append(status(pid))\n"
        "def model(x, seed):\n"
        "    return dict(zip('abc', statuses), seed=seed)\n"
    )
    for file in ("early.py", "early"):
        outcomes = sandbox("model", file).run([({}, [5])])
        assert outcomes == [{"a": 1, "b": 7, "c": 0, "seed": 5}]


def test_a_copy_made_on_unpickling_does_not_answer():
    def load():
        if pid := os.fork():
            os.waitpid(pid, 0)
        return lambda x, seed: seed if pid else -1

    class Model:
        def __reduce__(self):
            return load, ()

    with closing(SandboxRunner(cloudpickle.dumps(Model()))) as runner:
        assert runner.run([({}, [1, 2])]) == [{"value": 1}, {"value": 2}]


def test_what_a_model_and_its_copy_write_appears_once(sandbox, folder, capfd):
    assert sandbox("prints").run([({"file": str(folder / "out")}, [1, 2])]) == [{"value": 1}, {"value": 2}]
    assert capfd.readouterr().err.splitlines() == ["before 1", "copy 1", "before 2", "copy 2"]


@pytest.mark.parametrize(
    ("fork", "detach", "timeout"), [("python", False, None), ("native", True, None), ("python", True, 100)]
)
def test_a_lingering_copy_does_not_hide_the_models_death(sandbox, copy_file, fork, detach, timeout):
    runner = sandbox("dies", timeout=timeout)
    with pytest.raises(MachineFault, match="ended with exit status 3"):
        runner.run([({"fork": fork, "file": str(copy_file), "detach": detach}, [1])])
    if not detach:
        until(lambda: is_gone(int(copy_file.read_text())))
    assert runner.run([({}, [2])]) == [{"value": 2}]


@pytest.mark.parametrize(
    ("ending", "error", "words"),
    [("os._exit(3)", MachineFault, "exit status 3"), ("1 / 0", UnusableSimulator, "ZeroDivisionError")],
)
def test_a_lingering_copy_does_not_hide_a_failed_import(sandbox, folder, copy_file, ending, error, words):
    (folder / "early.py").write_text(
        f"from forking import *\nleave_a_copy('python', {str(copy_file)!r}, True)\n{ending}"
    )
    with pytest.raises(error, match=words):
        sandbox("dies", "early.py").start()


def test_the_reply_to_an_interrupted_request_is_not_taken_for_the_next(sandbox, folder):
    def interrupt(*_):
        raise RuntimeError("time is up")

    runner, before = sandbox("interrupts"), signal.signal(signal.SIGUSR1, interrupt)
    try:
        with pytest.raises(RuntimeError, match="time is up"):
            runner.run([({"caller": os.getpid(), "file": str(folder / "go")}, [1])])
    finally:
        signal.signal(signal.SIGUSR1, before)
    (folder / "go").touch()
    assert runner.run([({}, [2])]) == [{"value": 2}]


@pytest.mark.parametrize("reply", ["stale", "noise"])
def test_a_reply_to_no_request_is_a_fault_and_never_a_result(sandbox, reply):
    runner = sandbox("replies_itself")
    with pytest.raises(MachineFault, match="does not answer the request"):
        runner.run([({"reply": reply}, [1])])
    assert runner.run([({}, [2])]) == [{"value": 2}]


def test_a_model_may_have_pools_of_its_own(sandbox):
    outcomes = sandbox("pools").run([({"start": "fork"}, [2]), ({"start": "spawn"}, [4])])
    assert outcomes == [{"pool": 4, "executor": 9}, {"pool": 16, "executor": 25}]


def test_a_model_in_the_callers_process_may_have_pools_of_its_own(folder):
    printed = script(
        folder,
        "import forking\n"
        "def model(x, seed):\n"
        "    return forking.pools(x, len(x['start']))\n"
        "if __name__ == '__main__':\n"
        "    import surefoot\n"
        "    starts = [{'start': 'fork'}, {'start': 'spawn'}]\n"
        "    found = surefoot.optimize(model, scenarios=starts, minimize='pool', budget=4, validation=0)\n"
        "    print(found.best['start'], found.replications, found.failed_replications)\n",
    )
    assert printed == ["fork 4 0"]


@pytest.mark.parametrize("workers", [None, 2])
def test_a_copy_runs_neither_the_job_nor_the_rest_of_the_program(folder, workers):
    first, result, last = script(
        folder,
        "import atexit, forking, surefoot\n"
        "atexit.register(print, 'last')\n"
        "print('first')\n"
        f"found = surefoot.optimize(forking.forks_in_a_job, workers={workers}, store='jobs.db', **{JOB})\n"
        "print(found.model_dump_json())\n",
    )
    assert (first, without_id(json.loads(result)), last) == ("first", expected(), "last")


def test_the_command_line_gives_a_forking_model_the_plain_models_result(folder):
    (folder / "job.yaml").write_text(json.dumps(JOB | {"simulator": {"python": "forking.py:forks_in_a_job"}}))
    ended = cli("run", "job.yaml", "--json", cwd=folder)
    assert ended.returncode == 0, ended.stderr
    assert without_id(json.loads(ended.stdout)) == expected()
