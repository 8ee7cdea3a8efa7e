"""Odd spaces and odd outputs must end in a result, with a headroom or the reason for none."""

import pytest
from support.in_memory import solve
from support.models import noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

UNIT, CHOICE = {"low": 0, "high": 1}, {"choices": list(range(7))}
WHOLE = {"type": "int", "low": 0, "high": 9}
LIMIT = {"require": [{"output": "g", "at_most": 1}]}
JOBS = {
    "choices alone": {"variables": {"a": CHOICE, "b": CHOICE}, **LIMIT},
    "numbers all fixed": {"variables": {"a": CHOICE, "b": CHOICE, "c": UNIT}, "constraints": ["c == 0.5"]},
    "tied integers": {
        "variables": dict.fromkeys("abc", WHOLE),
        "constraints": ["a + 2 * b + c == 14"],
        **LIMIT,
    },
    "switched off": {"variables": {"a": CHOICE, "b": UNIT | {"when": {"a": [5]}}}},
    "on a circle": {"variables": {"a": UNIT, "b": UNIT}, "constraints": ["a * a + b * b == 1"]},
    "many slots": {"variables": {"a": UNIT, "b": WHOLE}, "parallelism": 2},
    "more slots than runs": {"variables": {"a": UNIT}, "parallelism": 500},
    "out of reach": {"variables": {"a": UNIT}, "require": [{"output": "g", "at_most": -9}]},
    "many and careless": {"variables": {f"a{i}": {"low": -1e6, "high": 1e6} for i in range(22)}},
}


def sloped(x, seed):
    return {"y": sum(x.values()) + 0.1 * noise(x, seed), "g": 3 - sum(x.values())}


def ends_soundly(result):
    said = " ".join(result.warnings)
    assert "ended early" not in said
    assert "no single model" not in said
    assert (result.headroom is None) == ("no headroom" in said)
    assert result.headroom is None or 0 <= result.headroom.likely <= result.headroom.at_most


@pytest.mark.parametrize("name", JOBS)
def test_an_odd_space(name):
    ends_soundly(solve(sloped, minimize="y", budget=40, seed=1, **JOBS[name]))


@pytest.mark.parametrize(
    "model",
    [
        lambda x, seed: 0,
        lambda x, seed: 1e-200 * x["a"],
        lambda x, seed: 10.0 ** (90 * x["a"]),
        lambda x, seed: float(noise(x, seed) > x["a"]),
        lambda x, seed: x["a"] if abs(x["a"] - 0.5) < 0.01 else float("nan"),
    ],
    ids=["constant", "tiny", "a wall", "zero or one", "works only at the start"],
)
def test_an_odd_output(model):
    ends_soundly(solve(model, variables={"a": UNIT}, budget=30, seed=1))
