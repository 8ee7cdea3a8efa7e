"""The two examples, run as their pages say, against answers that were found another way."""

import json
from pathlib import Path

import numpy as np
from scipy import stats
from support.processes import cli

from examples.roster import model as centre
from examples.scenarios import model as shop


def run(model, tmp_path):
    done = cli("run", Path(model.__file__).with_name("job.yaml"), "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def exact_cost(reorder_at, order_up_to):
    """The expected cost a day, from the Markov chain of the morning's stock."""
    stock, demand = np.arange(order_up_to + 1)[:, None], np.arange(80)
    chance, left = stats.poisson.pmf(demand, shop.DAILY_DEMAND), np.maximum(stock - demand, 0)
    orders = left <= reorder_at
    lost = np.maximum(demand - stock, 0)
    cost = (shop.HOLDING_COST * left + shop.LOST_SALE_COST * lost + shop.ORDER_COST * orders) @ chance
    moves = np.array([np.bincount(row, chance, len(stock)) for row in np.where(orders, order_up_to, left)])
    return np.mean([np.linalg.matrix_power(moves, day)[-1] @ cost for day in range(shop.DAYS)])


def test_the_cheapest_stock_policy_is_found(tmp_path):
    result = run(shop, tmp_path)
    costs = [exact_cost(**candidate["x"]) for candidate in result["selection"]["ranking"]]
    assert len(costs) == 13
    assert result["selection"]["guaranteed"]
    assert costs[0] <= min(costs) + 0.1
    assert abs(result["estimate"]["mean"] - costs[0]) < result["estimate"]["high"] - result["estimate"]["low"]


def test_erlang_c_matches_a_hand_calculation():
    # Two agents under a load of one: a third of the calls wait, for an exponential time of mean 4 minutes.
    assert np.isclose(centre.answered_in_time(2, 15), 1 - np.exp(-1 / 12) / 3)


def test_the_roster_meets_both_limits_with_few_shifts_to_spare(tmp_path):
    def means(x):
        days = [centre.simulate(x, seed) for seed in range(2000)]
        return np.mean([[day["service_level"], day["decent_day"]] for day in days], axis=0)

    result = run(centre, tmp_path)
    assert (means(result["start"]) < [0.8, 0.9]).all()
    assert (means(result["best"]) >= [0.79, 0.87]).all()
    assert "fails" not in [requirement["verdict"] for requirement in result["requirements"]]
    cheapest_known = dict(zip(centre.SHIFTS, [1, 13, 7, 10, 6, 5], strict=True))
    assert (means(cheapest_known) >= [0.8, 0.9]).all()
    assert sum(result["best"].values()) <= 1.1 * sum(cheapest_known.values())
