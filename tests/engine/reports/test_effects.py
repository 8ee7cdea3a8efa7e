import numpy as np
import pytest

from surefoot_engine.reports.effects import fit_effects
from surefoot_engine.reports.nearby import tabulate
from surefoot_engine.simulators.work import Done, Work
from surefoot_methods.space import Space

NUMBER = {"low": -1, "high": 1, "start": 0, "scale": 1}
SPACE = Space({"slope": NUMBER, "bowl": NUMBER, "idle": NUMBER, "mode": {"choices": ["a", "b", "c"]}})


def truth(points):
    slope, bowl, _, mode = points.T
    return 100 + 3 * slope + 4 * bowl**2 + 2 * slope * bowl + 1.5 * (mode == 2)


def effects(rng, respond, *, common=False, space=SPACE, draw=None):
    """Twelve iterations of ten points, each run twice."""
    parts = []
    for iteration in range(12):
        points = space.sample(rng, 10) if draw is None else draw(iteration)
        seeds = 20 * iteration + (np.tile([1, 2], 10) if common else np.arange(1, 21))
        values = respond(np.repeat(points, 2, axis=0), seeds)
        work = Work(20 * iteration, "search", iteration, points, np.full(10, 2), seeds)
        parts.append(Done(work, ["y"], values[:, None], {}, None, 0))
    found = fit_effects(tabulate(parts, ["y"]), ["y"], space.start, space, 0.95)
    return {effect.variable: effect for effect in found[0].variables}


def test_without_noise_the_effects_are_the_models_own():
    found = effects(np.random.default_rng(1), lambda points, _: truth(points))
    assert [(name, effect.matters) for name, effect in found.items()] == [
        ("slope", True),
        ("bowl", True),
        ("mode", True),
        ("idle", False),
    ]
    for name, change in (("slope", lambda x: 3 * x), ("bowl", lambda x: 4 * x**2)):
        levels = found[name].levels
        assert [level.change for level in levels] == pytest.approx([change(level.value) for level in levels])
    assert {level.value: level.change for level in found["mode"].levels} == pytest.approx(
        {"a": 0, "b": 0, "c": 1.5}, abs=1e-9
    )


NOISES = {
    "even": (False, lambda rng, points, seeds: rng.normal(size=len(seeds))),
    "growing": (False, lambda rng, points, seeds: 2 * points[:, 2] ** 2 * rng.normal(size=len(seeds))),
    "skewed": (False, lambda rng, points, seeds: rng.exponential(size=len(seeds))),
    "mostly the seed's": (True, lambda rng, points, seeds: rng.normal(100 * np.sin(seeds))),
}


@pytest.mark.parametrize("name", NOISES)
def test_real_effects_are_found_and_covered_and_an_idle_variable_seldom_matters(name):
    common, noise = NOISES[name]
    rng = np.random.default_rng(1)
    runs = [
        effects(rng, lambda points, seeds: truth(points) + noise(rng, points, seeds), common=common)
        for _ in range(120)
    ]
    ends = [run["bowl"].levels[-1] for run in runs]
    assert np.mean([end.low <= 4 * end.value**2 <= end.high for end in ends]) >= 0.92
    assert np.mean([run["slope"].matters and run["bowl"].matters for run in runs]) >= 0.95
    assert np.mean([run["idle"].matters for run in runs]) <= 0.05


def test_variables_that_only_moved_together_get_no_effect():
    space = Space({"a": NUMBER, "b": NUMBER, "c": NUMBER}, ["a + b == 0"])
    rng = np.random.default_rng(1)

    def draw(_):
        return rng.uniform(-1, 1, (10, 2)) @ np.array([[1, -1, 0], [0, 0, 1]])

    found = effects(rng, lambda points, _: points[:, 0] + points[:, 2], space=space, draw=draw)
    assert {name: bool(effect.levels) for name, effect in found.items()} == {
        "a": False,
        "b": False,
        "c": True,
    }


def test_a_variable_counts_only_where_it_is_on():
    space = Space({"mode": {"choices": ["on", "off"]}, "depth": NUMBER | {"when": {"mode": ["on"]}}})
    found = effects(
        np.random.default_rng(1), lambda p, _: np.where(p[:, 0] == 0, 2 * p[:, 1], 5), space=space
    )
    assert found["mode"].swing == pytest.approx(5)
    assert found["depth"].levels[-1].change == pytest.approx(2 * found["depth"].levels[-1].value)
