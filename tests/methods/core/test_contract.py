"""What every search method promises the engine. Each test runs for every registered method and preset."""

import re
import zlib
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from surefoot_methods.core.method import Context, Handles
from surefoot_methods.core.sampling import Samples
from surefoot_methods.core.trial import iterations
from surefoot_methods.errors import InvalidJob
from surefoot_methods.registry import BUILT_IN, check_fit, method_class, needs
from surefoot_methods.space import Space

NAMES = [name for name in BUILT_IN if name != "select-best"]


def literals(annotation):
    """The texts that an annotation such as `Literal["a", "b"] | None` allows."""
    if isinstance(annotation, str):
        return [annotation]
    return [text for part in get_args(annotation) for text in literals(part)]


def variants():
    for name in NAMES:
        kind = method_class(name)
        yield name, kind()
        for option in sorted({"preset", "selection"} & set(kind.model_fields)):
            field = kind.model_fields[option]
            for value in literals(field.annotation):
                if value != field.default:
                    yield f"{name}:{value}", kind(**{option: value})
        for option in sorted({"surrogate", "restart"} & set(kind.model_fields)):
            yield f"{name}:{option}", kind(**{option: not kind.model_fields[option].default})


METHODS = dict(variants())

FLOATS = {"a": {"low": -5, "high": 5, "start": 3.5}, "b": {"low": -500, "high": 500, "start": -400}}
WHOLE = {"n": {"type": "int", "low": 0, "high": 30, "start": 25}, "s": {"low": 0, "high": 1, "step": 0.3}}
CHOICES = {
    "k": {"choices": ["p", "q", "r"]},
    "t": {"low": 0.01, "high": 10, "log": True, "when": {"k": ["q"]}},
}
SHARES = {name: {"low": 0, "high": 1, "start": start} for name, start in [("u", 0), ("v", 0), ("w", 1)]}
CORNER = {"a": {"low": 2, "high": 5, "start": 5}, "b": {"low": -500, "high": -100, "start": -500}}
OPEN = {"a": {"start": 3.5, "scale": 1}, "b": {"start": -400, "scale": 100, "high": 500}}


def job(variables, constraints=(), **extra):
    space = Space(variables, constraints)
    return Context(space, budget=900, starts=(space.start,), **extra)


JOBS = {
    "floats": job(FLOATS),
    "one-variable": job({"a": FLOATS["a"]}),
    "corner-to-corner": job(CORNER),
    "unbounded": job(OPEN),
    "grid": job(FLOATS | WHOLE),
    "choices": job(FLOATS | CHOICES),
    "constraints": job(FLOATS, ["a - 0.01 * b >= 2", "a + 0.01 * b <= 1"]),
    "equality": job(SHARES, ["u + v + w == 1"]),
    "require": job(FLOATS, tolerances=(0.05,)),
    "everything": job(
        FLOATS | WHOLE | CHOICES | SHARES, ["u + v + w == 1", "n + 2 * a >= 12"], tolerances=(0.05,)
    ),
}
CENTRES = {"a": 1, "b": 50, "n": 8, "s": 0.3, "t": 1, "u": 0.7, "v": 0.3, "w": 0}
WIDTHS = {"a": 1, "b": 100, "n": 5, "s": 1, "t": 10, "u": 0.3, "v": 0.3, "w": 0.3}


def bowl(point):
    """A quadratic whose lowest point lies outside the corner job's bounds and the constraints."""
    squares = [((point[name] - CENTRES[name]) / WIDTHS[name]) ** 2 for name in point if name != "k"]
    return 10 + sum(squares) + {"p": 4, "q": 0, "r": 2}[point.get("k", "q")]


class Model:
    """Noisy replications that depend only on the stage's number, as the engine's seeds do."""

    def __init__(self, context, function=bowl, noise=0.3, seed=0):
        self.context, self.function, self.noise, self.seed, self.stages = context, function, noise, seed, []

    def __call__(self, stage):
        self.stages.append(stage)
        rng = np.random.default_rng([self.seed, len(self.stages)])
        return [self.run(x, count, rng) for x, count in zip(stage.points, stage.counts, strict=True)]

    def run(self, x, count, rng):
        point = self.context.space.decode(x)
        noise = self.noise * rng.standard_normal((2, count))
        excess = (1.5 - point["a"] + noise[1])[:, None] if self.context.tolerances else None
        return Samples.of(x, self.function(point) + noise[0], excess)


def cases(*names, able=True):
    return [
        pytest.param(method, JOBS[name], id=f"{label}-{name}")
        for label, method in METHODS.items()
        for name in names or JOBS
        if (needs(JOBS[name]) in method.handles) == able
    ]


def widest():
    """For each method, the plainest job and the last that it can take."""
    chosen = []
    for label, method in METHODS.items():
        able = [name for name in list(JOBS)[4:] if needs(JOBS[name]) in method.handles]
        chosen += [pytest.param(method, JOBS[name], id=f"{label}-{name}") for name in ["floats", *able[-1:]]]
    return chosen


def search(method, context, model, seed=0):
    check_fit(method, context)
    return list(iterations(method, context, model, seed))


def assert_kept_to_the_job(method, context, model, states):
    space = context.space
    for stage in model.stages:
        assert space.admits(stage.points).all()
        assert len(stage.points) == len(stage.counts) == len(stage.groups) > 0
        assert (stage.counts > 0).all()
    assert sum(stage.size for stage in model.stages) <= context.budget
    assert all(space.contains(state.best) for state, _ in states)
    finalists = method.finalists(context, states[-1][0])
    assert finalists
    assert space.admits(np.array(finalists)).all()
    assert 0 <= method.reserve(context) < context.budget


@pytest.mark.parametrize(("method", "context"), cases())
def test_improves_on_a_noisy_quadratic_and_keeps_to_the_space_and_budget(method, context):
    model = Model(context)
    states = search(method, context, model)
    assert_kept_to_the_job(method, context, model, states)
    start, end = (bowl(context.space.decode(state.best)) - 10 for state, _ in (states[0], states[-1]))
    # A preset is as its paper has it, and some of those take very short steps.
    assert end < (0.95 if "preset" in method.model_fields_set else 0.5) * start


@pytest.mark.parametrize(("method", "context"), cases("floats"))
@pytest.mark.parametrize(
    ("function", "noise"),
    [(lambda _: 7.0, 0), (bowl, 0), (lambda _: 7.0, 1), (lambda point: 1e12 + 1e9 * bowl(point), 1e8)],
    ids=["constant", "noise-free", "pure-noise", "huge"],
)
def test_ends_cleanly_on_a_degenerate_response(method, context, function, noise):
    context = replace(context, budget=300)
    model = Model(context, function, noise)
    states = search(method, context, model)
    assert_kept_to_the_job(method, context, model, states)
    assert all(state.value is None or np.isfinite(state.value) for state, _ in states)


@pytest.mark.parametrize(("method", "context"), cases("floats"))
@pytest.mark.parametrize("budget", [1, 7, 40])
def test_a_tiny_budget_is_refused_up_front_or_used(method, context, budget):
    context = replace(context, budget=budget)
    model, refusal = Model(context), ""
    try:
        assert_kept_to_the_job(method, context, model, search(method, context, model))
    except InvalidJob as error:
        refusal = str(error)
    assert bool(model.stages) != ("budget" in refusal)


def replayed(method, context, stored, number, journal):
    """Rebuild an iteration from JSON, as a new process would. Return its next stage, or its new state."""
    method = type(method).model_validate_json(method.model_dump_json(exclude_unset=True))
    state = method.state_type.model_validate_json(stored)
    steps = method.iterate(context, state, np.random.default_rng([0, number]))
    try:
        stage = next(steps)
        for recorded, samples in journal:
            assert fingerprint(stage) == fingerprint(recorded)
            stage = steps.send(samples)
    except StopIteration as end:
        return None, end.value
    return stage, None


def fingerprint(stage):
    return zlib.crc32(stage.points.tobytes() + stage.counts.tobytes() + stage.groups.tobytes())


def interrupted(method, context, model):
    """The stored states of a search that loses its memory after every stage."""
    state = method.begin(context)
    stored = [state.model_dump_json()]
    while state.stop is None and context.remaining > 0:
        journal, state, spent = [], None, 0
        while state is None:
            stage, state = replayed(method, context, stored[-1], len(stored) - 1, journal)
            if stage is not None:
                if (spent := spent + stage.size) > context.remaining:
                    return stored
                journal.append((stage, model(stage)))
        context = replace(context, spent=context.spent + spent)
        stored.append(state.model_dump_json())
    return stored


@pytest.mark.parametrize(("method", "context"), widest())
def test_a_search_restored_from_json_after_every_stage_is_identical(method, context):
    context = replace(context, budget=300, common=method.uses_common)
    straight, broken = Model(context), Model(context)
    expected = [state.model_dump_json() for state, _ in search(method, context, straight)]
    assert len(expected) > 1
    assert interrupted(method, context, broken) == expected
    assert list(map(fingerprint, broken.stages)) == list(map(fingerprint, straight.stages))


@pytest.mark.parametrize(("method", "context"), cases(able=False))
def test_a_job_beyond_the_method_is_refused_and_an_able_one_is_named(method, context):
    with pytest.raises(InvalidJob, match="cannot take") as refusal:
        check_fit(method, context)
    named = re.findall(r"[a-z][a-z-]+", str(refusal.value).partition("use one of")[2])
    assert named
    for name in named:
        check_fit(method_class(name)(), context)


@pytest.mark.parametrize("name", NAMES)
def test_a_method_and_each_of_its_options_is_described(name):
    kind = method_class(name)
    assert kind.name == name
    assert kind.__doc__
    assert [option for option, field in kind.model_fields.items() if not field.description] == []
    assert kind.handles in ~Handles.FLOATS
