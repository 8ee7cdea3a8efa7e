import math
from decimal import Decimal

import numpy as np
import pytest
from scipy.optimize import minimize
from support.papers import tallies

from benchmarks.papers import sriver
from surefoot_methods.problems import get_problem
from surefoot_methods.problems.sriver import PROBLEMS

# Appendix A: the variables, bounds and constraints of table 5.1, then the values at the start and optimum.
PRINTED = {
    "3": (2, 1, 0, "1.00081", 0),  # the paper drops a zero
    "4": (2, 2, 0, "3.323568", 8 / 3),
    "5": (2, 4, 0, "1", -math.sqrt(3) / 2 - math.pi / 3),
    "25": (3, 6, 0, "32.835", 0),
    "36": (3, 6, 1, "-1000", -3300),
    "105": (8, 16, 1, "1297.6693", 1138.416240),
    "110": (10, 20, 0, "-43.134337", -45.77846971),
    "118": (15, 30, 29, "769.8400", 556.2726),
    "224": (2, 4, 4, "-8.77", -304),
    "244": (3, 0, 0, "1.59884", 0),
    "256": (4, 0, 0, "215", 0),
    "275": (4, 0, 0, "33.9651", 0),
    "281": (10, 0, 0, "14.4624", 0),
    "287": (20, 0, 0, "95960", 0),
    "288": (20, 0, 0, "1075", 0),
    "289": (30, 0, 0, "0.696313", 0),
    "297": (30, 0, 0, "7139", 0),
    "300": (20, 0, 0, "0", -20),
    "301": (50, 0, 0, "0", -50),
    "305": (100, 0, 0, "4.0649232e9", 0),
    "314": (2, 0, 0, "5.99", 0.169040),
    "392": (30, 45, 30, "-1325998.5", -1693551.668),  # the paper prints the value of another start
}
BETTERED = {"105": 0.0056, "118": 0.0479, "392": 2515.4}


@pytest.mark.parametrize("number", PRINTED)
def test_a_problem_has_its_printed_size_start_value_and_optimum(number):
    problem, (*size, start, optimum) = get_problem(f"sriver-{number}"), PRINTED[number]
    space = problem.space
    assert [space.dimension, np.isfinite([space.lower, space.upper]).sum(), len(space.b)] == size
    assert space.contains(space.declared_start)
    last_digit = 10.0 ** min(Decimal(start).as_tuple().exponent, 2 if "e" in start else -4)
    assert problem.true(space.start) == pytest.approx(float(start), abs=last_digit / 2)
    assert optimum - problem.optimum == pytest.approx(BETTERED.get(number, 0), rel=0.01, abs=3e-6)


@pytest.mark.parametrize(
    ("number", "x"),
    [
        ("105", [0.4128928, 0.4033526, 131.2613, 164.3135, 217.4222, 12.28018, 15.77170, 20.74682]),
        ("118", [8, 49, 3, 1, 56, 0, 1, 63, 6, 3, 70, 12, 5, 77, 18]),
    ],
)
def test_a_printed_optimizer_that_can_be_bettered_has_its_printed_value(number, x):
    assert get_problem(f"sriver-{number}").true(np.array(x)) == pytest.approx(PRINTED[number][-1], abs=1e-5)


def test_the_production_plan_has_the_printed_value_at_the_printed_optimizer():
    sold = [
        99.99,
        142.22,
        519.88,
        136.74,
        103.47,
        399.99,
        191.7,
        1.56,
        500,
        143.43,
        82.39,
        629.82,
        99.92,
        125.22,
    ]
    made = [
        101.85,
        142.25,
        519.88,
        144.58,
        105.73,
        409.59,
        182.01,
        29.34,
        490.52,
        143.43,
        52.43,
        629.7,
        99.92,
    ]
    x = np.array([*sold, 600, *made, 125.12, 600])
    assert get_problem("sriver-392").true(x) == pytest.approx(PRINTED["392"][-1], abs=1e-3)


@pytest.mark.parametrize("problem", PROBLEMS[::2], ids=lambda problem: problem.name)
def test_no_feasible_point_near_the_optimizer_is_better(problem):
    space, x, size = problem.space, np.array(problem.optimizers[0]), max(abs(problem.optimum), 1)
    assert space.contains(x)
    bounds = np.where(space.categorical, x, [space.lower, space.upper]).T
    limits = [{"type": "ineq", "fun": lambda y: space.b - space.a @ y}] if len(space.b) else []
    found = minimize(
        lambda y: 100 * problem.true(y) / size,
        x,
        method="SLSQP",
        bounds=bounds,
        constraints=limits,
        tol=1e-12,
    )
    assert problem.true(found.x) > problem.optimum - 1e-7 * size


@pytest.mark.parametrize(
    ("name", "start", "optimum"),
    [
        ("example", 9, 1),
        ("mvp1", 174.8254, 0),
        ("mvp2", 82 + 125 / 3, 0),
        ("mvp3", 237.0506, 0),
        ("mvp4", 473.9548, 0),
    ],
)
def test_a_mixed_problem_starts_on_its_last_form(name, start, optimum):
    problem = get_problem(f"sriver-{name}")
    assert (problem.true(problem.space.start), problem.optimum) == pytest.approx((start, optimum), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "at_start"), [("example", 9), ("314", math.sqrt(5.99 - 0.16904 + 1)), ("256", 10)]
)
def test_the_two_noise_cases_are_reciprocal_and_equal_at_the_optimum(name, at_start):
    for suffix, power in (("", 1), ("-low-noise", -1)):
        problem = get_problem(f"sriver-{name}{suffix}")
        for x, deviation in ((problem.space.start, at_start**power), (np.array(problem.optimizers[0]), 1)):
            assert problem.draw(x, np.random.default_rng(0), 20_000).std() == pytest.approx(
                deviation, rel=0.02
            )


def test_the_command_sets_each_table_beside_the_papers(capsys, monkeypatch):
    monkeypatch.setattr(sriver, "EXAMPLE_REPEATS", 1)
    monkeypatch.setattr(sriver, "CHEAP_REPEATS", 1)
    monkeypatch.setattr(sriver, "BUDGET", 600)
    sriver.main(["--problems", "224"])
    printed = capsys.readouterr().out
    assert all(f"## Table {number}" in printed for number in ("3.1", "3.2", "5.8", "5.11"))
    assert [cells for _, cells in tallies(printed)] == [40, 40, 6, 4]
    assert min(agree for agree, _ in tallies(printed)[:2]) >= 20  # the others need the paper's budget
    assert "/ 0.00163 " in printed
