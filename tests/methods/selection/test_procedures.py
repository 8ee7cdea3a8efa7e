import numpy as np
import pytest
from scipy import stats

from surefoot_methods.core.sampling import Samples
from surefoot_methods.core.trial import drive, independent
from surefoot_methods.selection.procedures.contest import Rules
from surefoot_methods.selection.procedures.rinott import rinott, rinott_constant
from surefoot_methods.selection.procedures.screening import screen, screen_and_select
from surefoot_methods.selection.procedures.sequential import eliminate, sequential_selection
from surefoot_methods.selection.procedures.standings import Standings

each_procedure = pytest.mark.parametrize("procedure", [rinott, screen_and_select, sequential_selection])


def numbered(count):
    return np.arange(count, dtype=float)[:, None]


def normal(means, deviations, rng):
    return independent(lambda x, n: rng.normal(means[int(x[0])], deviations[int(x[0])], n))


def from_rows(rows, used):
    """Hand out each point's row of `rows` in order, from position `used`."""

    def draw(x, count):
        i = int(x[0])
        used[i] += count
        return rows[i, used[i] - count : used[i]]

    return independent(draw)


def tally_of(rows):
    return Standings.of([Samples.of(x, row) for x, row in zip(numbered(len(rows)), rows, strict=True)])


# From table A.12 of Banks, Carson, Nelson and Nicol, Discrete-Event System Simulation (5th edition).
@pytest.mark.parametrize(
    ("confidence", "first_stage", "candidates", "printed"),
    [
        (0.90, 5, 2, 2.291),
        (0.90, 20, 10, 3.437),
        (0.95, 5, 10, 5.797),
        (0.95, 10, 2, 2.614),
        (0.95, 10, 8, 4.106),
        (0.95, 20, 10, 3.875),
        (0.95, 50, 2, 2.373),
    ],
)
def test_rinotts_constant_matches_the_published_table(confidence, first_stage, candidates, printed):
    assert rinott_constant(candidates, 1 - confidence, first_stage) == pytest.approx(printed, abs=3e-3)


@pytest.mark.parametrize("significance", [0.3, 1e-3, 1e-9])
def test_rinotts_constant_has_its_closed_forms_at_both_extremes(significance):
    # With two candidates it is a quantile of the sum of two t variables: Cauchy, or in the limit normal.
    assert rinott_constant(2, significance, 2) == pytest.approx(2 * stats.cauchy.isf(significance), rel=1e-5)
    assert rinott_constant(2, significance, 10**6) == pytest.approx(
        2**0.5 * stats.norm.isf(significance), 1e-4
    )


def test_rinotts_constant_is_zero_when_a_guess_would_do():
    assert rinott_constant(2, 0.8, 5) == 0


@each_procedure
@pytest.mark.parametrize(
    "deviations", [(1, 1, 1, 1), (2, 0.5, 1, 1.5), (0.3, 1, 2, 2)], ids=["equal", "noisy-best", "noisy-rest"]
)
def test_the_best_is_selected_often_enough_in_the_least_favourable_configuration(procedure, deviations):
    rng, trials, rules = np.random.default_rng(1), 600, Rules(zone=0.7, significance=0.1, first_stage=8)
    respond = normal([0.7, 0.7, 0.7, 0], deviations[::-1], rng)
    wrong = sum(drive(procedure(numbered(4), rules), respond)[0].winner != 3 for _ in range(trials))
    assert 0 < wrong <= stats.binom.ppf(0.99, trials, 0.1)


def test_sequential_selection_keeps_its_guarantee_with_memory():
    rng, trials, rules = np.random.default_rng(2), 600, Rules(zone=0.5, significance=0.1, first_stage=8)
    respond, wrong = normal([0.5, 0.5, 0], [1, 1, 1], rng), 0
    for _ in range(trials):
        tally = tally_of(rng.normal([[0.5], [0.5], [0]], 1, (3, 8)))
        tally = tally.plus(np.array([0]), [Samples.of(tally.points[0], rng.normal(0.5, 1, 15))])
        wrong += drive(eliminate(tally, rules, 0), respond)[0].winner != 2
    assert 0 < wrong <= stats.binom.ppf(0.99, trials, 0.1)


@each_procedure
def test_a_tie_ends(procedure):
    respond = normal([3, 3, 3], [1, 1, 1], np.random.default_rng(0))
    outcome, spent = drive(procedure(numbered(3), Rules(0.2, 0.05)), respond, budget=10_000)
    assert outcome.complete
    assert outcome.spent == spent


@each_procedure
@pytest.mark.parametrize(("means", "winner"), [([2, 1, 1.001], 1), ([1, 1, 1], 0), ([0.1 + 0.2, 0.3, 1], 1)])
def test_without_noise_the_first_stage_decides_and_a_tie_goes_to_the_first(procedure, means, winner):
    respond = normal(means, [0, 0, 0], np.random.default_rng(0))
    outcome, spent = drive(procedure(numbered(3), Rules(0.01, 0.05, first_stage=2)), respond)
    assert (outcome.winner, spent, outcome.switches) == (winner, 6, 0)


@each_procedure
@pytest.mark.parametrize("zone", [1e-3, 1e-300])
def test_an_allowance_is_kept_and_voids_the_guarantee(procedure, zone):
    respond = normal([0, 0, 0], [1, 1, 1], np.random.default_rng(0))
    outcome, spent = drive(procedure(numbered(3), Rules(zone, 0.01, allowance=200)), respond)
    assert 190 < spent <= 200
    assert not outcome.complete


def test_rinotts_sample_sizes_follow_the_first_stage_variances():
    rows = np.tile([[-1.0, 1.0], [-0.1, 0.1]], 100)  # variances 10/9 and 1/90 over the first ten
    outcome, _ = drive(rinott(numbered(2), Rules(0.5, 0.05)), from_rows(rows, [0, 0]))
    assert outcome.tally.counts.tolist() == [31, 10]  # 2.614^2 * (10/9) / 0.5^2 = 30.4


@pytest.mark.parametrize(("gap", "survivors"), [(2.25, [0, 1]), (2.27, [0])])
def test_screening_takes_its_quantile_at_a_power_of_the_confidence(gap, survivors):
    # The t quantile at 0.95^(1/2) with 4 degrees of freedom is 2.764, each variance is 2.5, so W = 2.764.
    tally = tally_of(np.arange(5.0) + np.array([[0], [gap], [9]]))
    assert screen(tally, Rules(0.5, 0.1, first_stage=5), 0.05).tolist() == survivors


def one_at_a_time(rows, stored, rules):
    """Figure 4.3 as printed, but for the sign in (4.4). Return the winner and the samples of step 4."""
    size, t, delta = len(rows), rules.first_stage, rules.zone
    variances = (rows[:, None, :t] - rows[None, :, :t]).var(axis=2, ddof=1)
    a = (t - 1) * variances / (2 * delta) * (((size - 1) / (2 * rules.significance)) ** (2 / (t - 1)) - 1)
    alive, taken = list(range(size)), 0
    while True:
        total = {q: t * rows[q, : max(t, stored[q])].mean() for q in alive}
        alive = [
            q for q in alive if all(total[q] <= total[p] + max(0, a[q, p] - t * delta / 2) for p in alive)
        ]
        if len(alive) == 1:
            return alive[0], taken
        taken += sum(stored[q] <= t for q in alive)
        t += 1


@pytest.mark.parametrize("seed", range(30))
def test_fetching_ahead_changes_neither_the_decision_nor_the_count_of_switches(seed):
    rng, rules = np.random.default_rng(seed), Rules(0.3, 0.05, first_stage=6, parallelism=1 + 40 * (seed % 2))
    rows, stored = rng.normal(rng.uniform(0, 0.5, (5, 1)), 1, (5, 5000)), [6, 40, 6, 9, 6]
    tally = tally_of(rows[:, :6])
    tally = tally.plus(
        np.array([1, 3]), [Samples.of(tally.points[i], rows[i, 6 : stored[i]]) for i in (1, 3)]
    )
    outcome, spent = drive(eliminate(tally, rules, 0), from_rows(rows, list(stored)))
    assert (outcome.winner, outcome.switches) == one_at_a_time(rows, stored, rules)
    assert outcome.switches <= spent == outcome.spent <= 1.1 * outcome.switches + 5 * rules.parallelism


def test_fetching_ahead_needs_few_round_trips():
    sizes, respond = [], normal([0, 0], [1, 1], np.random.default_rng(0))
    steps = sequential_selection(numbered(2), Rules(0.02, 0.05))
    drive(steps, lambda stage: sizes.append(stage.size) or respond(stage))
    assert sum(sizes) > 5000
    assert len(sizes) < 100


def test_screening_and_elimination_save_replications_when_the_means_are_spread_out():
    def cost(procedure):
        respond = normal(np.arange(8.0), np.ones(8), np.random.default_rng(0))
        return np.mean([drive(procedure(numbered(8), Rules(0.3, 0.05)), respond)[1] for _ in range(20)])

    assert cost(sequential_selection) < cost(screen_and_select) < cost(rinott) / 2


def test_only_sequential_selection_asks_for_common_random_numbers():
    rules = Rules(1, 0.05, common=True)
    groups = [
        len(set(next(p(numbered(3), rules)).groups))
        for p in (rinott, screen_and_select, sequential_selection)
    ]
    assert groups == [3, 3, 1]
