import re

import numpy as np
import pytest
from support.models import noise

import surefoot
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.reports.failing_regions import _fisher, failing_regions
from surefoot_engine.reports.failures import _independent
from surefoot_engine.reports.overview import overview
from surefoot_engine.reports.page import report_html


def drawn(rng, count):
    return [
        {
            "a": float(rng.uniform(0, 10)),
            "n": int(rng.integers(1, 9)),
            "mode": str(rng.choice(["slow", "fast"])),
            "staff": rng.integers(0, 5, 3).tolist(),
            "order": rng.permutation(["cut", "weld", "pack"]).tolist(),
            "depots": [depot for depot in "pq" if rng.random() < 0.5],
        }
        for _ in range(count)
    ]


def regions_of(points, failed):
    return failing_regions(points, np.ones(len(points), dtype=int), np.array(failed, dtype=int))


@pytest.mark.parametrize(
    ("fails", "wanted"),
    [
        (lambda x: x["a"] > 7.5, [["a is above 7.5"]]),
        (lambda x: x["n"] <= 2 and x["mode"] == "fast", [["n is 2 or less", "mode is fast"]]),
        (lambda x: not 1 < x["a"] < 8, [["a is above 8"], ["a is below 1"]]),
        (lambda x: x["staff"][1] == 0, [["staff[1] is 0 or less"]]),
        (lambda x: x["order"][0] == "pack", [["the place of pack in order is 1 or less"]]),
        (lambda x: "q" not in x["depots"], [["depots lacks q"]]),
    ],
)
def test_the_region_in_which_a_model_fails_is_named(fails, wanted):
    points = drawn(np.random.default_rng(1), 400)
    regions = regions_of(points, [fails(x) for x in points])
    assert [region.conditions for region in regions] == wanted
    assert sum(region.failed for region in regions) == sum(map(fails, points))
    assert all(region.failed == region.replications for region in regions)


def test_failures_that_fall_anywhere_get_a_region_in_under_one_job_in_a_hundred():
    rng = np.random.default_rng(2)
    points = [{"a": a, "b": b} for a, b in rng.uniform(size=(100, 2)).tolist()]
    assert sum(bool(regions_of(points, rng.random(100) < 0.2)) for _ in range(600)) <= 6


def test_fishers_test_gives_the_tea_tasters_chance():
    assert _fisher(4, 3, 8, 4) == pytest.approx(17 / 70)


def test_neighbours_that_share_a_bad_seed_count_once():
    seeds = np.repeat(np.arange(30), 10)
    assert sorted(seeds[_independent(seeds, seeds == 7)]) == list(range(30))
    assert len(_independent(seeds, np.arange(300) % 10 == 0)) == 300


def test_the_overview_and_the_report_say_how_often_a_model_fails_and_where(tmp_path):
    def model(x, seed):
        if x["heat"] > 6:
            raise RuntimeError("the solver diverged")
        return (x["heat"] - 5.5) ** 2 + x["flow"] + noise(x, seed)

    variables = {"heat": {"low": 0, "high": 10}, "flow": {"low": 0, "high": 1}}
    result = surefoot.optimize(model, variables, budget=500, seed=1, store=tmp_path / "s.db")
    with Store(tmp_path / "s.db") as store:
        found, report = (
            overview(Engine(store), result.job).failure_map,
            report_html(Engine(store), result.job),
        )
    failed, total = result.failed_replications, result.replications
    assert found.rate == failed / total
    assert found.summary[0].startswith(f"{failed} of {total} replications (")
    edge = re.fullmatch(rf"Where heat is above (.*), all {failed} failed\.", found.summary[1])
    assert float(edge[1]) == pytest.approx(6, abs=0.5)
    assert found.summary[2:] == [f"Elsewhere, none of {total - failed} did."]
    assert min(x["heat"] for x in found.points) > 6
    assert " ".join(found.summary) in report
