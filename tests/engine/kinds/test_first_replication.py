"""A job and a model that disagree about the outputs cost one replication, whatever the job's kind."""

import pytest
from support.models import Recorder

import surefoot

VARIABLES = {"a": {"low": 0, "high": 1}, "b": {"low": 0, "high": 1}}
MISSING = "stopped at its first replication, because output 'wiat' is missing"
SWEEP = {"sweep": {"a": [i / 50 for i in range(50)]}}
JOBS = {
    "optimize": (surefoot.optimize, {"minimize": "wiat"}, MISSING),
    "choose": (surefoot.optimize, {"minimize": "wiat", "scenarios": [{"a": 0}, {"a": 1}]}, MISSING),
    "front": (surefoot.optimize, {"minimize": ["cost", "wiat"]}, MISSING),
    "calibrate": (surefoot.optimize, {"targets": {"output": "wiat", "value": 1, "error": 1}}, MISSING),
    "screen": (surefoot.screen, {"minimize": "wiat"}, MISSING),
    "screen, with no objective": (surefoot.screen, {}, "name one under minimize or maximize"),
    "a requirement": (surefoot.evaluate, SWEEP | {"require": {"output": "wiat", "at_most": 1}}, MISSING),
    "a measure": (surefoot.evaluate, SWEEP | {"measures": {"spread": "sd(wiat)"}}, MISSING),
    "a precision": (surefoot.evaluate, SWEEP | {"precision": {"wiat": 1}}, "'wiat'.*did you mean 'wait'"),
}


@pytest.mark.parametrize("case", JOBS)
def test_an_output_that_the_model_lacks_ends_the_job_at_its_first_replication(case):
    run, job, message = JOBS[case]
    recorder = Recorder(lambda x, seed: {"cost": x["a"], "wait": 1.0})
    with pytest.raises(surefoot.JobFailed, match=message):
        run(recorder, VARIABLES, budget=1000, **job)
    assert len(recorder.calls) == 1


def test_a_study_ends_when_its_first_trial_is_told():
    study = surefoot.Study(VARIABLES, kind="screen", minimize="wiat", budget=100)
    study.tell(study.ask(1)[0], {"wait": 1})
    with pytest.raises(surefoot.JobFailed, match=MISSING):
        study.result()
