"""Whole searches by the simplex methods and the central composite design."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize, rosen

from surefoot_methods.core.method import Context
from surefoot_methods.core.trial import independent, iterations
from surefoot_methods.errors import InvalidJob
from surefoot_methods.search.simplex.composite import CentralComposite
from surefoot_methods.search.simplex.nelder_mead import NelderMead
from surefoot_methods.search.simplex.quadratic import SimplexQuadratic
from surefoot_methods.search.simplex.revised import RevisedSimplex
from surefoot_methods.space import Space

SIMPLEXES = [NelderMead(), NelderMead(preset="nmsm1"), RevisedSimplex(), SimplexQuadratic()]
each_simplex = pytest.mark.parametrize("method", SIMPLEXES, ids=["rs9", "nmsm1", "rss", "nm-quadratic"])


class Search:
    def __init__(self, method, function, variables, constraints=(), budget=3000, noise=0.0, seed=0):
        space, rng, self.points = Space(variables, constraints), np.random.default_rng(seed), []

        def draw(x, count):
            self.points.append(x)
            return rng.normal(function(x), noise, count)

        self.context, self.respond = Context(space, budget, (space.start,)), independent(draw)
        method.check(self.context)
        self.states, spent = zip(*iterations(method, self.context, self.respond, 0), strict=True)
        self.last, self.spent = self.states[-1], spent[-1]


def box(*starts):
    return {f"x{i}": {"low": 0, "high": 1, "start": start} for i, start in enumerate(starts)}


def free(*starts, scale=1):
    return {f"x{i}": {"start": start, "scale": scale} for i, start in enumerate(starts)}


def bowl(*centre):
    return lambda x: float(((x - centre) ** 2).sum())


def test_the_moves_of_nm_quadratic_are_those_of_scipy():
    theirs = []
    options = {"initial_simplex": [[-1.2, 1], [-0.7, 1], [-1.2, 1.5]], "maxfev": 100}
    minimize(lambda x: theirs.append(x.copy()) or rosen(x), [-1.2, 1], method="Nelder-Mead", options=options)
    ours = Search(SimplexQuadratic(replications=1), rosen, free(-1.2, 1, scale=0.5)).points
    np.testing.assert_allclose(ours[:100], theirs[:100], atol=1e-9)


@each_simplex
@pytest.mark.parametrize(
    ("start", "centre", "constraints", "optimum"),
    [
        ((0,), (0.03,), (), (0.03,)),
        ((0, 0, 1), (0.05, 0.1, 0.9), (), (0.05, 0.1, 0.9)),
        ((1, 1, 0), (0.05, 0.1, 0.97), (), (0.05, 0.1, 0.97)),
        ((1, 1, 0), (-1, 0.3, 2), (), (0, 0.3, 1)),
        ((0, 0, 0), (1, 1, 0.2), ["x0 + x1 <= 1"], (0.5, 0.5, 0.2)),
        ((1, 0, 0), (0.2, 0.3, 0.5), ["x0 + x1 + x2 == 1"], (0.2, 0.3, 0.5)),
        ((1, 0), (0, 0), ["x0 + x1 == 1", "x0 - x1 == 0.5"], (0.75, 0.25)),
    ],
    ids=["bound", "corner", "far-corner", "on-an-edge", "constraint", "equality", "no-freedom"],
)
def test_a_search_from_a_corner_reaches_the_optimum(method, start, centre, constraints, optimum):
    search = Search(method, bowl(*centre), box(*start), constraints)
    np.testing.assert_allclose(search.last.best, optimum, atol=2e-3)
    assert search.context.space.admits(np.array(search.points)).all()


@pytest.mark.parametrize("method", [NelderMead(), RevisedSimplex(), SimplexQuadratic(), CentralComposite()])
def test_the_units_of_variables_and_output_do_not_change_the_search(method):
    def answer(unit, origin, gain):
        def function(x):
            return gain * bowl(2, -1)((x - origin) / unit)

        search = Search(method, function, free(origin, origin, scale=unit), budget=600, noise=gain / 10)
        return (search.last.best - origin) / unit

    for units in [(1e-9, 0, 1e-12), (1e6, -3e9, 1e15)]:
        np.testing.assert_allclose(answer(*units), answer(1, 0, 1), atol=1e-5)


@pytest.mark.parametrize(("start", "edge"), [((0, 0), 1), ((-4, -2), 2), ((1e-30, 0), 1), ((1, 6), 3)])
def test_the_relative_step_and_test_work_at_the_origin_and_below_it(start, edge):
    method = RevisedSimplex(replications=1, relative_step=0.5, relative_tolerance=1e-3)
    search = Search(method, bowl(0, 0), free(*start))
    np.testing.assert_allclose(search.points[1:3], start + edge * np.eye(2))
    assert search.last.stop == "simplex_size"
    np.testing.assert_allclose(search.last.best, 0, atol=1e-3)


def test_the_relative_test_is_equation_7():
    search = Search(NelderMead(replications=1, relative_tolerance=0.001), bowl(30, 40), free(25, 45))
    sizes = [
        np.linalg.norm(s.shape - s.best, axis=1).max() / np.linalg.norm(s.best) for s in search.states[1:]
    ]
    assert sizes[-1] <= 0.001 < min(sizes[:-1])


def test_rss_restarts_twice_with_halved_edges_and_answers_with_the_best_end():
    method = RevisedSimplex(replications=1)
    search = Search(method, bowl(3, 3), free(0, 0, scale=2), noise=1)
    builds = [state for state in search.states if state.log.get("move") == "build"]
    assert [(s.log["phase"], *np.ptp(s.shape, axis=0).round(9)) for s in builds] == [
        (1, 2, 2),
        (2, 1, 1),
        (3, 0.5, 0.5),
    ]
    ends = search.last.ends + search.last.simplex[:1]
    np.testing.assert_allclose([state.shape.min(axis=0) for state in builds[1:]], ends.x[:2])
    assert search.last.best.tolist() == ends.x[ends.means.argmin()].tolist()
    assert len(method.finalists(search.context, search.last)) == 3


def test_replications_follow_the_budget_unless_there_is_no_noise_or_they_are_set():
    def each(method, budget, noise):
        return Search(method, bowl(1, 1), free(0, 0), budget=budget, noise=noise).last.replications

    assert [each(NelderMead(), budget, 1) for budget in (100, 1800, 18_000)] == [1, 10, 100]
    assert each(NelderMead(), 1800, 0) == 1
    assert each(NelderMead(replications=4), 1800, 0) == 4
    assert each(NelderMead(preset="nmsm2"), 200, 1) == 1
    assert each(NelderMead(preset="nmsm2", replications=5), 200, 1) == 5


@each_simplex
def test_an_objective_with_no_minimum_ends_the_search_before_it_overflows(method):
    assert Search(method, np.sum, free(0, 0), budget=100_000).last.stop == "diverged"


def test_the_papers_four_variants_each_leave_out_another_corner_of_the_factorial():
    corners = {(4, 4), (4, 6), (6, 4), (6, 6)}
    searches = [Search(SimplexQuadratic(preset=f"nm{i}"), bowl(0, 0), free(5, 5)) for i in range(1, 5)]
    left_out = [corners - {tuple(x) for x in search.points[:3]} for search in searches]
    assert left_out == [{(6, 6)}, {(4, 6)}, {(6, 4)}, {(4, 4)}]


def test_the_closing_fit_finds_the_exact_minimum_of_a_quadratic():
    last = Search(SimplexQuadratic(preset="nm1"), lambda x: bowl(1.3, -0.4)(x) + 7, free(5, 5)).last
    assert (last.stop, last.log["fit"]) == ("spread", "minimum")
    np.testing.assert_allclose([*last.best, last.value], [1.3, -0.4, 7])
    assert len(last.trail) == 7


def test_the_fit_is_made_before_the_budget_ends_and_the_search_can_go_on():
    method = SimplexQuadratic(replications=1)
    search = Search(method, bowl(1.3, -0.4), free(3, 2), budget=20)
    assert search.last.stop == "budget"
    np.testing.assert_allclose(search.last.best, [1.3, -0.4])
    extended = replace(search.context, budget=100, spent=search.spent)
    assert next(method.iterate(extended, search.last.but(stop=None), None)).size == 1


def test_a_fit_with_no_minimum_leaves_the_best_vertex():
    last = Search(
        SimplexQuadratic(replications=1), lambda x: x[0] ** 2 - x[1] ** 2, free(1, 1), budget=16
    ).last
    assert last.log["fit"] == "saddle"
    assert last.best.tolist() == last.simplex.x[0].tolist()


def test_a_ccd_takes_thirteen_points_where_the_surface_curves():
    search = Search(CentralComposite(replications=1), lambda x: bowl(3, -2)(x) + x[0] * x[1], free(0, 0))
    assert search.spent == 13
    np.testing.assert_allclose(np.abs(search.points).max(), 2**0.5)
    np.testing.assert_allclose(search.last.best, [16 / 3, -14 / 3])


def test_a_ccd_descends_a_plane_and_fits_where_it_ends():
    def valley(x):
        return max(-x[0], (x[0] - 10) ** 2 / 4 - 9) if x[0] > 8 else -x[0]

    search = Search(CentralComposite(replications=1), valley, free(0))
    assert [state.log["move"] for state in search.states[1:]] == ["descend", "fit"]
    np.testing.assert_allclose(search.last.best, [10], atol=0.3)


def test_a_ccd_keeps_enough_budget_for_its_fit():
    search = Search(CentralComposite(replications=1), np.sum, free(0, 0), budget=40)
    assert (search.last.stop, search.last.log["move"], search.spent) == ("budget", "fit", 40)


def test_the_curvature_test_has_its_stated_level():
    method = CentralComposite(replications=1)
    searches = [Search(method, np.sum, free(0, 0), budget=13, noise=1, seed=seed) for seed in range(600)]
    assert 0.025 < np.mean([search.last.log["curvature_p"] < 0.05 for search in searches]) < 0.08


@pytest.mark.parametrize(
    ("method", "dimension", "budget", "message"),
    [
        (NelderMead(replications=10), 2, 50, r"needs at least 80 \(8 points x 10\); raise budget or lower"),
        (CentralComposite(), 2, 12, "needs at least 13"),
        (CentralComposite(), 18, 10**6, "at most 17 variables, and there are 18"),
        (SimplexQuadratic(), 31, 10**6, "at most 30 variables"),
        (SimplexQuadratic(preset="nm1", relative_step=1), 2, 100, "method.relative_step"),
    ],
)
def test_a_job_that_cannot_run_is_refused_with_the_remedy(method, dimension, budget, message):
    with pytest.raises(InvalidJob, match=message):
        Search(method, np.sum, free(*[0] * dimension), budget=budget)
