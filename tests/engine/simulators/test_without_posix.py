"""What Windows lacks is taken out of every Python process, and the paths that are meant to be portable are run."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from simulator_rig import JOB, expected, is_gone
from support.processes import SUREFOOT, TOKEN, environment, serving, until, without_id

LIKE_WINDOWS = """
import asyncio, multiprocessing, os, psutil, select, selectors, signal, socket, subprocess, sys

multiprocessing.set_start_method("spawn")
NAMES = {
    os: "fork forkpty register_at_fork killpg setsid getsid setpgid getpgid getpgrp getuid geteuid nice mkfifo "
    "sched_getaffinity set_blocking fchmod chown O_NONBLOCK",
    signal: "SIGKILL SIGHUP SIGQUIT SIGUSR1 SIGUSR2 SIGALRM SIGPIPE SIGCHLD alarm setitimer pthread_sigmask",
}
# psutil is one of the portable libraries, and on Linux it needs this name itself.
psutil.signal = type(sys)("signal")
vars(psutil.signal).update(vars(signal))
subprocess.signal = psutil.signal
for module, names in NAMES.items():
    for name in names.split():
        vars(module).pop(name, None)
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios", "pty", "tty", "grp"]))

start = subprocess.Popen.__init__
def checked(self, *arguments, **options):
    assert not any(options.get(name) for name in ("pass_fds", "start_new_session", "preexec_fn", "process_group"))
    start(self, *arguments, **options)
subprocess.Popen.__init__ = checked

register = selectors._BaseSelectorImpl.register
def sockets_only(self, file, *rest, **more):
    import stat
    assert stat.S_ISSOCK(os.fstat(file if isinstance(file, int) else file.fileno()).st_mode)
    return register(self, file, *rest, **more)
selectors._BaseSelectorImpl.register = sockets_only
"""
MODEL = """
import os, random, signal, subprocess, time
assert not hasattr(os, "fork") and not hasattr(signal, "SIGKILL")

def simulate(x, seed):
    return x["a"] + random.Random(seed).random()

def hangs(x, seed):
    with open("pids", "w") as file:
        print(os.getpid(), subprocess.Popen(["sleep", "600"]).pid, file=file)
    time.sleep(600)
"""
PROGRAM = f"""
import model, os, surefoot, sys
print(surefoot.optimize(model.simulate, workers=1, **{JOB}).model_dump_json())
script = 'test $0 = 2 && {{ sleep 600 & echo $! >> "$SUREFOOT_FOLDER/pids"; wait; }}; echo 1'
hung = {{"command": ["sh", "-c", script, "{{a}}"], "timeout": 2}}
print(surefoot.optimize(hung, **{JOB} | {{"budget": 3}}).model_dump_json())
"""


@pytest.fixture
def env(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(LIKE_WINDOWS)
    Path("model.py").write_text(MODEL)
    return {
        "PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *filter(None, [os.environ.get("PYTHONPATH")])])
    }


def pids():
    return [int(word) for word in until(lambda: Path("pids").exists() and Path("pids").read_text().split())]


def test_optimize_runs_functions_and_commands_and_ends_what_hangs(env):
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment() | env, timeout=200)
    function, command = map(json.loads, printed.splitlines())
    assert without_id(function) == expected()
    assert "within the timeout of 2 seconds" in " ".join(command["warnings"])
    until(lambda: all(map(is_gone, pids())))


def test_a_model_and_its_children_end_with_a_run_that_is_killed(env):
    Path("job.json").write_text(json.dumps(JOB | {"simulator": {"python": "model.py:hangs"}}))
    with subprocess.Popen([*SUREFOOT, "run", "job.json", "--workers", "1"], env=environment() | env) as run:
        try:
            family = pids()
        finally:
            run.kill()
    until(lambda: all(map(is_gone, family)))


def test_a_server_a_pull_worker_with_a_deck_and_a_client_work_together(env, tmp_path):
    Path("deck").write_text("COST {a:4.1f}")
    solver = {"command": ["cat", "in"], "templates": {"in": "deck"}, "read": {"cost": {"after": "COST"}}}
    Path("simulators.yaml").write_text(json.dumps({"solver": solver}))
    job = JOB | {"simulator": {"pull": True}, "name": "solver"}
    client = f"import surefoot; print(surefoot.Client().submit({job}).wait(200).selection.ranking[1].mean)"
    with serving(tmp_path, workers=0, variables=env) as server:
        settings = environment(url=server.url, token=TOKEN) | env
        command = [
            *SUREFOOT,
            "plug",
            "solver",
            "simulators.yaml",
            "--workers",
            "1",
            "--exit-when-idle",
            "300",
        ]
        with subprocess.Popen(command, env=settings) as plug:
            try:
                assert float(subprocess.check_output([sys.executable, "-c", client], env=settings)) == 2
            finally:
                plug.terminate()
    assert plug.returncode == 0
