"""The ablation turns off what it says, and leaves `auto` as it was."""

import numpy as np

from benchmarks import ablation
from surefoot_methods.search import scales
from surefoot_methods.search.auto import tuning


def test_every_mechanism_overrides_choices_that_exist():
    for mechanism in ablation.MECHANISMS.values():
        assert all((vars(tuning) | vars(scales))[name] != value for name, value in mechanism.off.items())


def test_an_override_reaches_cached_choices_and_is_undone():
    problem = ablation.ALL["maintenance"]
    context = ablation.context_for(problem, 60)
    usual = ablation.gap(problem, context, 0)
    for name in ("higher terms", "logarithms"):
        with ablation.overridden(ablation.MECHANISMS[name].off):
            assert ablation.gap(problem, context, 0) != usual
    assert ablation.gap(problem, context, 0) == usual


def test_a_row_is_the_geometric_mean_with_the_error_of_the_seeds():
    logs = np.log(2) * np.array([[0, 0], [1, 3]])  # the mean of the logs has the error log(2) / 2
    assert ablation.row("x", ["a", "b"], logs) == ["x", 2, "2.00 ± 0.69", "b, 4.0"]
