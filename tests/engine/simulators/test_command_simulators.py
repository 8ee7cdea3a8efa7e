import json
import os
import sys
from contextlib import closing
from pathlib import Path

import pytest
from simulator_rig import JOB, is_gone
from support.processes import SUREFOOT, environment, until
from support.warm import Warm

import surefoot
from surefoot_engine.errors import MachineFault
from surefoot_engine.spec.simulator import Simulator
from surefoot_workers.runners.choose import runner_for


@pytest.fixture
def run(tmp_path):
    def run(*command, x=None, seeds=(7,), **definition):
        with closing(
            runner_for(Simulator(command=list(command), folder=str(tmp_path), **definition))
        ) as runner:
            outcomes = runner.run([(x or {}, list(seeds))])
        return outcomes[0] if len(outcomes) == 1 else outcomes

    return run


def test_the_point_and_seed_are_on_standard_input_and_in_the_input_file(run, tmp_path):
    x = {"a": 0.1 + 0.2, "b": "é\n", "c": True}
    assert run("sh", "-c", 'cat > "$2/in"; cp "$1" "$2/file"; echo 1', "-", "{input}", "{folder}", x=x)
    assert json.loads((tmp_path / "in").read_text()) == {"x": x, "seed": 7}
    assert (tmp_path / "file").read_text() == (tmp_path / "in").read_text()


def test_values_reach_the_command_as_single_arguments_without_a_shell(run, tmp_path):
    x = {"text": "two words; $(echo no) {seed}", "n": 3, "rate": -7.5e-05, "on": True}
    words = ["{text}", "--n={n}", "{rate}", "{on}", "{seed}", "{unused}", "{{n}}", "${n}", "BEGIN {exit}"]
    run("sh", "-c", 'printf "%s\\n" "$@" > "$SUREFOOT_FOLDER/seen"', "-", *words, x=x)
    seen = (tmp_path / "seen").read_text().splitlines()
    assert seen == [x["text"], "--n=3", "-7.5e-05", "true", "7", "", "{n}", "${n}", "BEGIN {exit}"]


def test_each_replication_has_a_new_folder_that_is_removed(run, tmp_path):
    script = 'pwd >> "$SUREFOOT_FOLDER/folders"; echo x >> state; wc -l < state'
    assert run("sh", "-c", script, seeds=[1, 2, 3]) == [{"value": 1.0}] * 3
    folders = {Path(line) for line in (tmp_path / "folders").read_text().splitlines()}
    assert len(folders) == 3
    assert not any(folder.parent.exists() for folder in folders)


def test_files_beside_the_definition_are_found(run, tmp_path):
    (tmp_path / "model").write_text('#!/bin/sh\ncat "${1#--data=}"\n')
    (tmp_path / "model").chmod(0o755)
    (tmp_path / "my data.txt").write_text("4.5\n")
    assert run("./model", "my data.txt") == run("sh", "model", "--data=my data.txt") == {"value": 4.5}


def test_logs_of_any_length_are_kept_apart_from_the_result(run):
    script = r'print "1\n" x 3e6; print STDERR "2\n" x 3e6; print "\xff 50%\r.98\r\n\n  \n"'
    assert run("perl", "-e", script) == {"value": 0.98}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_output_file_is_the_result_if_it_is_named(run, tmp_path, encoding):
    (tmp_path / "ready.json").write_bytes('{\r\n  "cost": 888.33\r\n}\r\n'.encode(encoding))
    assert run("sh", "-c", 'cp "$1" "$2"; echo 5', "-", "ready.json", "{output}") == {"cost": 888.33}


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo 1; echo out of range >&2; exit 3", "ended with exit status 3. Standard error: out of range"),
        ("echo 1; kill -SEGV $$", "ended with signal 11"),
        ("echo NA; echo no convergence >&2", "'value' is 'NA'; return a finite number"),
        ("echo NA; echo no convergence >&2", "Standard error: no convergence"),
        ("echo 1,5", "'value' is '1,5'"),
        ("true", "'value' is empty"),
        ("echo 1 # {output}", "wrote no file"),
        ("printf '{\\n\"a\": 1\\n}\\n'", "print the JSON on one line"),
        ("perl -e 'print 1 x 3e6'", "over the limit of 1,048,576 bytes"),
        ("cat {input}.missing", "cat: ./input.json.missing"),
    ],
)
def test_a_models_fault_is_a_failure_that_says_why(run, script, message):
    assert message in run("sh", "-c", script).message


@pytest.mark.parametrize("script", ["kill -KILL $$", "exit 75"])
def test_a_kill_or_a_request_to_try_again_is_the_machines_fault(run, script, monkeypatch):
    monkeypatch.setattr("surefoot_workers.runners.waiting.PATIENCE_SECONDS", 0)
    with pytest.raises(MachineFault):
        run("sh", "-c", script)


def test_a_machines_fault_is_retried_on_the_same_seed_and_not_counted(tmp_path):
    once = f'mkdir "{tmp_path}/$1-$2" 2>/dev/null && kill -KILL $$; echo $2'
    steady, shaky = (
        surefoot.optimize({"command": ["sh", "-c", script, "-", "{a}", "{seed}"]}, **JOB)
        for script in ("echo $2", once)
    )
    assert list(tmp_path.iterdir())
    assert shaky.failed_replications == 0
    assert shaky.selection == steady.selection


def pids(folder, count):
    path = folder / "pids"
    found = until(lambda: path.exists() and len(words := path.read_text().split()) >= count and words)
    return [int(word) for word in found]


def test_a_timeout_ends_the_command_and_its_children(run, tmp_path):
    script = 'sleep 600 & a=$!; setsid sleep 600 & echo $$ $a $! > "$SUREFOOT_FOLDER/pids"; wait'
    assert "within the timeout of 2 seconds" in run("sh", "-c", script, timeout=2).message
    until(lambda: all(map(is_gone, pids(tmp_path, 3))))


def test_a_child_left_in_the_background_does_not_hold_up_the_result(run, tmp_path):
    assert run("sh", "-c", 'sleep 600 & echo $! > "$SUREFOOT_FOLDER/pids"; echo 2') == {"value": 2.0}
    until(lambda: is_gone(*pids(tmp_path, 1)))


def test_a_hung_python_model_is_ended_and_the_next_seed_still_runs(tmp_path):
    (tmp_path / "hung.py").write_text(
        "import os, pathlib, re\n"
        "def simulate(x, seed):\n"
        "    if seed == 1:\n"
        "        pathlib.Path(__file__).with_name('pids').write_text(str(os.getpid()))\n"
        "        re.match('(a*)*b', 'a' * 99)\n"
        "    return seed\n"
    )
    with closing(runner_for(Simulator(python="hung.py:simulate", folder=str(tmp_path), timeout=1))) as runner:
        hung, fine = runner.run([({}, [1, 2])])
        assert is_gone(*pids(tmp_path, 1))
    assert "within the timeout of 1 seconds" in hung.message
    assert fine == {"value": 2.0}


def test_a_command_does_not_outlive_a_worker_that_is_killed(tmp_path):
    script = 'setsid sleep 600 & echo $$ $! > "$SUREFOOT_FOLDER/pids"; wait'
    (tmp_path / "job.json").write_text(json.dumps({"simulator": {"command": ["sh", "-c", script]}, **JOB}))
    with Warm([*SUREFOOT, "run", "job.json", "--workers", "1"], cwd=tmp_path, env=environment()) as run:
        family = pids(tmp_path, 2)
        run.kill()
    until(lambda: all(map(is_gone, family)))


def test_a_command_does_not_see_surefoots_credentials(run, monkeypatch):
    monkeypatch.setenv("SUREFOOT_TOKEN", "1")
    monkeypatch.setenv("SUREFOOT_NOTIFY_SECRET", "1")
    monkeypatch.setenv("LICENCE_SERVER", "2")
    assert run("sh", "-c", "echo $SUREFOOT_TOKEN$SUREFOOT_NOTIFY_SECRET$LICENCE_SERVER") == {"value": 2.0}


def test_a_message_that_cuts_a_secret_short_shows_no_part_of_it(run, monkeypatch):
    monkeypatch.setenv("LICENCE_KEY", "kq7Zx" * 40)
    failure = run("sh", "-c", "echo the licence was refused: $0", "{env:LICENCE_KEY}")
    assert "[hidden]" in failure.message
    assert "kq7Z" not in failure.message


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["no-such-program"], "there is no program 'no-such-program'"),
        (["perl model.pl"], "no shell splits them"),
        ([__file__], "chmod"),
        ([sys.executable, "{aa}"], "takes {aa}, but the job has no such variable; did you mean 'a'"),
    ],
)
def test_a_command_that_cannot_work_is_refused_before_it_runs(command, message):
    with pytest.raises(surefoot.InvalidJob, match=message):
        surefoot.optimize({"command": command}, **JOB)


def test_a_script_saved_on_windows_is_named_as_the_cause(tmp_path):
    (script := tmp_path / "model").write_bytes(b"#!/bin/sh\r\necho 1\r\n")
    script.chmod(0o755)
    with pytest.raises(surefoot.JobFailed, match="Windows line end"):
        surefoot.optimize({"command": [os.fspath(script)]}, **JOB)


def test_a_placeholder_needs_no_quotes_in_yaml():
    assert Simulator(command=["model", {"seed": None}, 5]).command == ["model", "{seed}", "5"]


def test_text_does_not_become_code_where_a_program_turns_out_to_be_a_batch_file(run, tmp_path, monkeypatch):
    (batch := tmp_path / "solver.BAT").write_text("#!/bin/sh\necho $#")
    batch.chmod(0o700)
    monkeypatch.setattr("shutil.which", lambda *_, **__: str(batch))  # as Windows finds `solver`
    assert run("solver", "{site}", x={"site": "north yard", "unused": "a&b"}) == {"value": 1}
    for site in ("R&D", "50%", ["a", 'b"']):
        assert "a batch file's shell" in run("solver", "{site}", x={"site": site}).message


def test_a_coloured_result_is_read(run):
    assert run("printf", r"\033[1;32m12.5\033[0m\n") == {"value": 12.5}


def test_a_table_is_not_read_from_output_whose_start_was_lost(run, monkeypatch):
    for module in ("command", "results"):
        monkeypatch.setattr(f"surefoot_workers.runners.{module}.MAX_READ_BYTES", 100)
    assert run("seq", "9", read={"y": {"column": 0, "row": 0}}) == {"y": 1}
    assert "over the limit" in run("seq", "99", read={"y": {"column": 0, "row": 0}}).message
