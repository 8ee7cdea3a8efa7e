"""The calibration example, against the closed form of its model."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.optimize import minimize

import surefoot
from examples.calibration import make_data, model

JOB = Path(model.__file__).with_name("job.yaml")


def expected(incidence, sojourn, sensitivity):
    """Cancers a person. Those waiting unseen relax to `incidence * sojourn`, and a screen takes its share."""
    steady = waiting = incidence * sojourn
    screens, years = [], []
    for year in range(model.YEARS):
        if year < model.SCREENS:
            screens.append(sensitivity * waiting)
            waiting -= screens[-1]
        later = steady + (waiting - steady) * np.exp(-1 / sojourn)
        years.append(waiting + incidence - later)
        waiting = later
    return np.array(screens + years)


def chi_square(*parameters):
    return ((model.observed() - model.TRIAL_SIZE * expected(*parameters)) ** 2 / model.observed()).sum()


def assert_recovered(best):
    truth = list(make_data.TRUTH.values())
    exact = minimize(lambda logarithms: chi_square(*np.exp(logarithms)), np.log(truth))
    assert best == pytest.approx(make_data.TRUTH, rel=0.1)
    # A rise of 1 in chi-square is one standard error, so the search adds less doubt than the data do.
    assert chi_square(*(best[name] for name in make_data.TRUTH)) < exact.fun + 1


def test_the_simulation_agrees_with_the_closed_form():
    people = 40_000_000
    mean = people * expected(**make_data.TRUTH)
    assert (np.abs(model.cancers(make_data.TRUTH, people, seed=2) - mean) < 4 * np.sqrt(mean)).all()


def test_the_observed_counts_are_labelled_and_plausible_at_the_known_parameters():
    label, *rows = model.OBSERVED.read_text(encoding="utf-8").splitlines()
    fresh_label, *fresh_rows = make_data.table().splitlines()
    assert label == fresh_label
    assert label.startswith("# Synthetic")
    assert len(rows) == len(fresh_rows)
    assert chi_square(*make_data.TRUTH.values()) < 26.2  # the 99th percentile, on 12 degrees of freedom


def test_the_job_file_recovers_the_known_parameters(tmp_path):
    command = [Path(sys.executable).with_name("surefoot"), "run", JOB, "--json"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert_recovered(json.loads(printed)["best"])


def test_optimize_recovers_them_with_a_restart_and_a_selection_among_the_runs():
    variables = yaml.safe_load(JOB.read_text(encoding="utf-8"))["variables"]
    method = {"name": "rsm", "restart": True}
    result = surefoot.optimize(model.simulate, variables, method=method, budget=3000, seed=2)
    assert_recovered(result.best)
    assert result.selection.candidates >= 3  # the two runs' answers and the start
