import signal
import subprocess
import sys
from pathlib import Path

import pytest
from cli.interrupting import MOMENTS
from support.processes import environment, until

ENDLESS = """
import pathlib, signal, time, surefoot

def simulate(x, seed):
    pathlib.Path("began").touch()
    time.sleep(3600)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        surefoot.optimize({simulator}, {{"a": {{"low": 0, "high": 1}}}}, budget=100)
    except KeyboardInterrupt:
        print("stopped", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""


@pytest.mark.parametrize("way", ["run", "optimize"])
def test_ctrl_c_at_any_moment_pauses_the_job_and_leaves_no_thread_or_traceback(way, tmp_path):
    command = [sys.executable, Path(__file__).with_name("interrupting.py"), way]
    ended = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.splitlines() == ["130 paused 1"] * len(MOMENTS)
    assert "Traceback" not in ended.stderr


@pytest.mark.parametrize(
    "simulator",
    ["simulate", {"python": "endless.py:simulate"}, {"command": ["sh", "-c", "touch $0; sleep 3600"]}],
    ids=["function", "file", "command"],
)
def test_ctrl_c_does_not_wait_for_a_replication(simulator, tmp_path):
    if "command" in simulator:
        simulator = {"command": [*simulator["command"], str(tmp_path / "began")]}
    (tmp_path / "endless.py").write_text(ENDLESS.format(simulator=simulator))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(
        [sys.executable, "endless.py"], cwd=tmp_path, env=environment(), **pipes
    ) as program:
        try:
            until((tmp_path / "began").exists)
            program.send_signal(signal.SIGINT)
            assert program.communicate(timeout=120)[0] == "stopped True\n"
        finally:
            program.kill()
