import random

import pytest
from support.models import BOWL_VARIABLES, bowl
from support.processes import without_id

import surefoot

KEYS = {"budget": 200, "seed": 4}


@pytest.fixture(scope="session")
def expected():
    return without_id(surefoot.optimize(bowl, BOWL_VARIABLES, **KEYS))


def finish(study, count=None):
    out, rng = [], random.Random(0)
    while not study.done:
        out += study.ask(count)
        trial = out.pop(rng.randrange(len(out)))
        study.tell(trial, bowl(trial.x, trial.seed))
    return study.result()


@pytest.mark.parametrize("count", [None, 2])
def test_results_in_any_order_give_the_answer_of_optimize(expected, count):
    assert without_id(finish(surefoot.Study(BOWL_VARIABLES, **KEYS), count)) == expected


def test_a_resumed_study_takes_results_by_id_and_asks_again_for_the_rest(expected, tmp_path):
    first, second = surefoot.Study(BOWL_VARIABLES, store=tmp_path / "s.db", **KEYS).ask()
    study = surefoot.Study(BOWL_VARIABLES, store=tmp_path / "s.db", **KEYS)
    study.tell(second.id, bowl(second.x, second.seed))
    assert study.ask() == [first]
    assert study.ask() == []
    study.tell(first, bowl(first.x, first.seed))
    assert without_id(finish(study)) == expected


def test_a_trial_is_told_once_and_a_result_waits_for_the_end():
    study = surefoot.Study(BOWL_VARIABLES, **KEYS)
    (trial,) = study.ask(1)
    study.tell(trial, RuntimeError("the rig broke"))
    with pytest.raises(surefoot.SurefootError, match="trial 1 is not out"):
        study.tell(trial, 1.0)
    with pytest.raises(surefoot.SurefootError, match="not done"):
        study.result()
    study.cancel()
    assert (study.result().status, study.result().failed_replications) == ("cancelled", 1)
    study.extend(250)
    assert "RuntimeError: the rig broke" in " ".join(finish(study).warnings)
