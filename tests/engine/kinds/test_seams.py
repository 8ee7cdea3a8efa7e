"""A new kind of job is one class and one line, and a new statistic one class. These are the proof."""

import random
from dataclasses import dataclass

import numpy as np
import pytest
from support.in_memory import solve

import surefoot
from surefoot.methods import Handles
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.kinds import registry
from surefoot_engine.kinds.kind import Kind
from surefoot_engine.kinds.progress import DONE, Progress
from surefoot_engine.kinds.result import Interval
from surefoot_engine.reports.page import report_html
from surefoot_engine.spec.schema import Job
from surefoot_methods.core.sampling import Samples, simulate
from surefoot_methods.search.auto import Auto
from surefoot_methods.stats.statistic import Mean, Statistic


class RangeProgress(Progress):
    values: tuple[float, ...] = ()


class Range(Kind):
    """Runs the start until the budget ends, and reports its least and greatest result."""

    name, keys, progress_type = "find a range", frozenset(), RangeProgress
    answer_template = evidence_template = "kinds/winner/finalists.html"

    @classmethod
    def takes(cls, plan):
        return plan.job.name == "range"

    @classmethod
    def gave(cls, result):
        return "range" in result.outputs

    def check(self):
        pass

    def shares(self, budget):
        return {"sampling": budget}

    def iterate(self, progress, rng):
        (samples,) = yield from simulate([self.plan.start], min(10, progress.budget - self.ledger.spent))
        phase = DONE if self.ledger.spent == progress.budget else "sampling"
        return progress.but(phase=phase, values=(*progress.values, *samples.values))

    def extend(self, progress, budget):
        return progress.but(budget=budget, phase="sampling")

    def answer(self, progress):
        values = np.array(progress.values)
        return {"outputs": {"range": Interval(mean=values.mean(), low=values.min(), high=values.max())}}

    @staticmethod
    def headline(result):
        return "The range"

    @staticmethod
    def summarize(result):
        return [f"It ran from {result.outputs['range'].low:g} to {result.outputs['range'].high:g}."]


def test_a_new_kind_runs_extends_and_is_reported(monkeypatch, tmp_path):
    monkeypatch.setattr(registry, "KINDS", [Range, *registry.KINDS])
    job = {
        "variables": {"a": {"low": 0, "high": 1}},
        "name": "range",
        "seed": 1,
        "store": tmp_path / "jobs.db",
    }

    def model(x, seed):
        return seed % 5

    first, extended = (surefoot.optimize(model, budget=budget, **job) for budget in (25, 60))
    assert (extended.job, extended.replications, extended.phases["sampling"]) == (first.job, 60, 50)
    assert "It ran from 0 to 4." in str(extended)
    with Store(job["store"]) as store:
        assert "<h2>The range</h2>" in report_html(Engine(store), extended.job)
    with pytest.raises(
        surefoot.InvalidJob, match="indifference_zone: has no meaning in a job that is to find"
    ):
        surefoot.optimize(model, budget=25, indifference_zone=1, **job)


@dataclass(frozen=True)
class Ratio(Statistic):
    reads = ("cost", "served")

    def estimate(self, outputs):
        return outputs["cost"].mean() / outputs["served"].mean()

    def influence(self, outputs):
        return (outputs["cost"] - self.estimate(outputs) * outputs["served"]) / outputs["served"].mean()


def test_a_new_statistic_is_selected_on_and_estimated(monkeypatch):
    """The erratic desk has the lower ratio of means, 10 / 5, but the higher mean of ratios and the higher cost."""
    monkeypatch.setattr(Job, "statistic", lambda job, name: Ratio() if name == "unit cost" else Mean(name))

    def model(x, seed):
        rng = random.Random(seed)
        if x["erratic"]:
            return {"cost": 10, "served": rng.uniform(0.5, 9.5)}
        return {"cost": 9, "served": rng.gauss(3.7, 0.1)}

    job = {"scenarios": [{"erratic": False}, {"erratic": True}], "minimize": "unit cost", "budget": 1500}
    results = [solve(model, seed=seed, **job) for seed in range(20)]
    assert all(result.best == {"erratic": True} and result.selection.guaranteed for result in results)
    assert sum(result.estimate.low <= 2 <= result.estimate.high for result in results) >= 17
    assert np.mean([result.estimate.mean for result in results]) == pytest.approx(2, abs=0.08)


def test_scores_average_to_each_points_estimate_and_skip_a_missing_output():
    outputs = {"cost": np.array([2.0, 6, np.nan, 9]), "served": np.array([1.0, 3, 5, 3])}
    assert Ratio().scores(outputs, np.array([3, 1])) == pytest.approx([2, 2, np.nan, 3], nan_ok=True)
    assert Statistic.scores(Mean("served"), outputs, np.array([3, 1])) == pytest.approx(outputs["served"])


def test_samples_that_are_added_keep_their_seeds_and_the_outputs_that_both_have():
    def samples(names, row, seed):
        one = Samples.of(np.zeros(1), [0])
        return Samples(one.x, one.values, one.excess, one.failed, names, np.array([row]), np.array([seed]))

    both = samples(["a", "b"], [1.0, 2], 7) + samples(["b"], [3.0], 8)
    assert (both.names, both.outputs.tolist(), both.seeds.tolist()) == (["b"], [[2], [3]], [7, 8])


def test_everything_means_the_capabilities_of_release_1_and_no_later_one():
    names = ["INTEGERS", "CATEGORIES", "CONSTRAINTS", "EQUALITIES", "REQUIREMENTS"]
    assert [flag.name for flag in Handles.EVERYTHING] == names


@pytest.mark.parametrize(
    ("error", "survives"),
    [
        (np.linalg.LinAlgError("singular"), True),
        (ValueError("array must not contain infs or NaNs"), True),
        (ValueError("operands could not be broadcast together"), False),
    ],
)
def test_a_job_outlives_numerical_trouble_in_its_search_but_not_a_bug(monkeypatch, caplog, error, survives):
    def iterate(method, context, state, rng):
        yield from simulate([state.best])
        raise error

    monkeypatch.setattr(Auto, "iterate", iterate)
    job = {"variables": {"a": {"low": 0, "high": 1}}, "budget": 100, "seed": 1}
    if survives:
        assert surefoot.optimize(lambda x, seed: x["a"], **job).stop_reason == "method_error"
    else:
        with pytest.raises(surefoot.JobFailed, match="could not be broadcast"):
            surefoot.optimize(lambda x, seed: x["a"], **job)
    caplog.clear()
