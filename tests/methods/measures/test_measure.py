import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from surefoot_methods.measures import Measure
from surefoot_methods.measures.resampling import Resampled, measure_difference, measure_interval
from surefoot_methods.space.expression import ExpressionError
from surefoot_methods.stats.precedent import Precedent

OUTPUTS = {"y": np.array([1.0, 2, 3, 4, 10]), "n": np.array([1.0, 1, 2, 0, 4])}


def sample(text, y, precedents=()):
    measure = Measure(text)
    return Resampled(measure, measure.table(["y"], np.asarray(y, dtype=float)[:, None], {}), precedents)


@pytest.mark.parametrize(
    ("text", "value", "pooled"),
    [
        ("mean(y) - 2 * mean(n) / 4", 3.2, False),
        ("share(y > 2)", 0.6, False),
        ("share((y > 2) * (n < 3)) + share(n)", 1.2, False),
        ("var(y)", 12.5, True),
        ("mean(y) + 2 * sd(y)", 4 + 2 * 12.5**0.5, True),
        ("quantile(y, 0.9)", 7.6, True),
        ("cvar(y, 0.75)", 7, True),
        ("cvar(n, 0.5)", 2, True),
        ("-cvar(-y, 0.75)", 1.5, True),
        ("mean(y) / mean(n)", 2.5, True),
        ("max(mean(y), mean(n))", 4, True),
    ],
)
def test_a_measure_has_the_value_worked_by_hand(text, value, pooled):
    measure = Measure(text)
    assert (measure.estimate(OUTPUTS), measure.pooled) == (pytest.approx(value), pooled)
    assert measure.influence(OUTPUTS).sum() == pytest.approx(0, abs=1e-9)


def test_the_influence_on_a_ratio_is_that_of_the_delta_method():
    expected = (OUTPUTS["y"] - 2.5 * OUTPUTS["n"]) / 1.6
    assert Measure("mean(y) / mean(n)").influence(OUTPUTS) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "deviation"),
    [("quantile(y, 0.9)", 3), ("cvar(y, 0.9)", 19**0.5), ("sd(y)", 2**0.5), ("var(y)", 8**0.5)],
)
def test_influences_vary_as_theory_says_for_an_exponential(text, deviation):
    y = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert Measure(text).influence({"y": y}).std() == pytest.approx(deviation, rel=0.04)


def test_a_quantile_near_a_gap_is_not_taken_for_exact():
    y = np.repeat([3.0, 4.0], [388, 12])  # if 5% were fours, 12 in 400 would be no great surprise
    assert Measure("quantile(y, 0.95)").influence({"y": y}).std() / 400**0.5 > 0.4
    assert measure_interval(sample("quantile(y, 0.95)", np.append(y, [4] * 3)), 0.95) == (3, 4)


def test_settings_and_lists_of_any_length_reach_a_measure():
    measure = Measure("mean(sum(y)) + rate.day * staff[1]", ["staff", "rate.day"])
    outputs = np.array([[1, 2, 3], [1, 2, np.nan], [1, np.nan, 3], [np.nan] * 3])
    table = measure.table(["y[0]", "y[1]", "y[2]"], outputs, {"staff": [1, 2], "rate": {"day": 10}})
    assert measure.scored(table) == pytest.approx([26, 23, np.nan, np.nan], nan_ok=True)
    assert "'y[1]' is missing" in measure.fault({"y[0]": 1, "y[2]": 3}, {})


def test_a_measure_names_the_outputs_that_it_is_sure_to_need():
    assert Measure("mean(a + y[2] + z[-1] + sum(w)) * k", ["k"]).reads == ("a", "y[2]", "z[0]")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cost / mean(calls)", "'cost' is not a variable or a constant, and stands in no statistic"),
        ("quantile(y, 95)", "level of quantile is 95.0 at character 13"),
        ("cvar(y, 1)", "between 0 and 1"),
        ("quantile(y, p)", "'p' is not a constant"),
        ("quantile(y)", "two arguments"),
        ("median(y)", r"write quantile\(x, 0.5\)"),
        ("mean(y) < 3", "under `require`"),
        ("3", "measures nothing"),
    ],
)
def test_a_bad_measure_is_refused_with_its_place_and_a_remedy(text, cause):
    with pytest.raises(ExpressionError, match=cause):
        Measure(text)


STATISTICS = ["mean({})", "sd({})", "var({})", "share({} > 1)", "quantile({}, 0.2)", "cvar({}, 0.9)"]
terms = st.builds(
    str.format, st.sampled_from(STATISTICS), st.sampled_from(["y", "-y", "y * y", "y > 0", "1"])
)
measures = terms | st.builds(
    str.format, st.sampled_from(["{} / {}", "log({}) - {}", "max({}, {})"]), terms, terms
)


@given(measures, st.lists(st.sampled_from([0, 1, -1, 0.1, 3, 1e-200, 1e70]), min_size=2, max_size=12))
def test_any_measure_of_any_sample_has_ordered_ends_and_raises_no_warning(text, y):
    one, other = sample(text, y), sample(text, y[::-1])
    for low, high in (measure_interval(one, 0.9), measure_difference(one, other, 0.9)):
        assert low <= high or np.isclose(low, high)


def test_a_quantiles_interval_is_the_one_between_order_statistics():
    ranks = stats.binom.ppf([0.025, 0.975], 400, 0.9) + np.array([0, 1])
    assert measure_interval(sample("quantile(y, 0.9)", np.arange(1, 401)), 0.95) == pytest.approx(
        ranks, abs=1
    )


@pytest.mark.parametrize("confidence", [0.95, 0.9999])
def test_a_function_of_a_share_gets_about_the_exact_binomial_interval(confidence):
    low, high = measure_interval(sample("share(y > 0) ** 2", np.zeros(100)), confidence)
    exact = stats.binomtest(0, 100).proportion_ci(confidence).high
    assert low == 0
    assert 0.9 < high**0.5 / exact < 1.5


def test_an_interval_allows_for_a_rare_cost_that_only_the_job_has_seen():
    y = np.random.default_rng(0).normal(size=120)
    seen = Precedent(variance=150, jump=100, freedom=500)
    assert measure_interval(sample("cvar(y, 0.9)", y), 0.95)[1] < 3
    assert measure_interval(sample("cvar(y, 0.9)", y, [seen]), 0.95)[1] > 20


def test_shared_seeds_narrow_a_difference_unless_it_has_never_varied():
    y = np.random.default_rng(0).exponential(size=300)
    base = sample("cvar(y, 0.9)", y)
    alone = np.ptp(measure_interval(base, 0.95))
    assert np.ptp(measure_difference(sample("cvar(y, 0.9)", 1.05 * y), base, 0.95)) < alone / 10
    assert np.ptp(measure_difference(sample("cvar(y, 0.9)", y + 1), base, 0.95)) > alone / 2


@pytest.mark.parametrize("level", [0.02, 0.5, 0.9])
@pytest.mark.parametrize("shape", [1, 0.005])
def test_a_weighted_tail_is_found_also_where_the_weights_put_it_far_from_its_rank(level, shape):
    rng = np.random.default_rng(0)
    y, weights = rng.poisson(40, 300).astype(float), rng.dirichlet(np.full(300, shape), 50)
    cuts = [float(np.quantile(y, level, weights=row, method="inverted_cdf")) for row in weights]
    tails = [np.average(y[y >= cut], weights=row[y >= cut]) for row, cut in zip(weights, cuts, strict=True)]
    for statistic, expected in (("quantile", cuts), ("cvar", tails)):
        assert Measure(f"{statistic}(y, {level})").weighted(y[:, None], weights) == pytest.approx(expected)
