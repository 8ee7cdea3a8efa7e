"""Whatever the kind of job, its model's noise and its budget, the result can be printed, reported and stored."""

import math
import random
import re

from hypothesis import example, given, settings
from hypothesis import strategies as st

import surefoot
from surefoot_engine.kinds.winner.words import summarize

VARIABLES = {
    "a": {"low": -2, "high": 3},
    "count": {"type": "int", "low": 1, "high": 9},
    "colour": {"choices": ["red", "<blue>"]},
    "rate": {"low": 0.01, "high": 50, "log": True},
    "open": {"start": 1, "scale": 1},
}
NOISES = {
    "none": lambda mean, rng: mean,
    "constant": lambda mean, rng: 2.0,
    "normal": lambda mean, rng: mean + rng.gauss(0, 1),
    "skewed": lambda mean, rng: mean * rng.lognormvariate(0, 1),
    "coin": lambda mean, rng: float(rng.random() < mean / (1 + mean)),
    "rare": lambda mean, rng: mean + 100 * (rng.random() < 0.03),
}
SCENARIOS = [{"a": 0}, {"a": 1}, {"a": 2.5}]
LIMIT = {"output": "wait", "at_most": 1.5}
TAIL = {"measures": {"bad": "quantile(cost, 0.9)"}}
JOBS = {
    "best": {"minimize": "cost"},
    "limited": {"minimize": "cost", "require": LIMIT},
    "tail": TAIL | {"minimize": "bad"},
    "tails of scenarios": TAIL | {"maximize": "bad", "scenarios": SCENARIOS},
    "ratio": {"measures": {"each": "mean(cost) / mean(wait)"}, "minimize": "each"},
    "front": {"minimize": ["cost", "wait"]},
    "fit": {"targets": [{"output": "cost", "value": 1, "error": 0.2}]},
    "table": TAIL | {"kind": "evaluate", "scenarios": SCENARIOS, "require": LIMIT},
    "screen": {"kind": "screen", "minimize": "cost"},
}


def model(noise, failing=0.0):
    def simulate(x, seed):
        rng = random.Random(seed)
        if rng.random() < failing:
            raise RuntimeError("diverged")
        mean = (x["a"] - 1) ** 2 + abs(x.get("count", 3) - 3) + (x.get("colour") == "red")
        mean += math.log(x.get("rate", 1)) ** 2 / 5 + min(abs(x.get("open", 2) - 2), 1e3)
        return {"cost": NOISES[noise](mean, rng), "wait": 1 + NOISES[noise](4 / (1 + mean), rng) ** 2}

    return simulate


@settings(max_examples=20)
@given(
    job=st.sampled_from(list(JOBS)),
    others=st.sets(st.sampled_from(list(VARIABLES)), max_size=2),
    noise=st.sampled_from(list(NOISES)),
    failing=st.sampled_from([0.0, 0.1]),
    budget=st.sampled_from([40, 70, 120]),
)
@example(job="tails of scenarios", others=set(), noise="normal", failing=0.0, budget=120)
@example(job="tail", others=set(), noise="normal", failing=0.0, budget=300)
@example(job="fit", others={"rate", "open"}, noise="constant", failing=0.0, budget=120)
def test_any_result_reads(tmp_path_factory, job, others, noise, failing, budget):
    variables = {name: one for name, one in VARIABLES.items() if name in {"a", *others}}
    result = surefoot.optimize(model(noise, failing), variables, budget=budget, seed=1, **JOBS[job])
    result.report(path := tmp_path_factory.getbasetemp() / "any.html")
    page = re.sub(r"(?s)<(style|pre).*?</\1>", "", path.read_text(encoding="utf-8"))
    assert not re.findall(r"\b(?:nan|inf|None)\b", str(result) + page)
    assert result.replications <= budget


def test_an_estimate_without_width_is_not_called_an_interval():
    result = surefoot.optimize(model("constant"), scenarios=SCENARIOS, minimize="cost", budget=300, seed=1)
    assert re.search(r"a mean cost of 2\. It did not vary over \d+ replications", summarize(result)[0])
