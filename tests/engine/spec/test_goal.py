import pytest

import surefoot

PRICE = {"price": {"low": 0, "high": 10}}


def takings(x, seed):
    return {"profit": x["price"] * (14 - x["price"])}


def test_the_only_output_can_be_maximized_without_its_name():
    unnamed = surefoot.optimize(takings, PRICE, goal="maximize", budget=100, seed=1)
    assert (unnamed.objective.output, unnamed.objective.goal) == ("profit", "maximize")
    assert unnamed.best["price"] == pytest.approx(7, abs=0.5)
    assert unnamed.improvement.mean > 0


def test_a_goal_beside_a_named_objective_is_refused():
    with pytest.raises(surefoot.InvalidJob, match="remove goal"):
        surefoot.optimize(takings, PRICE, goal="maximize", minimize="profit", budget=100)
