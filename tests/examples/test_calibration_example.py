"""The calibration example, against the closed form of its model."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares
from support.processes import cli

from examples.calibration import make_data, model

JOB = Path(model.__file__).with_name("job.yaml")
LABEL, *ROWS = JOB.with_name("observed.csv").read_text(encoding="utf-8").splitlines()
VALUES, ERRORS = np.array([[row["value"], row["error"]] for row in csv.DictReader(ROWS)], dtype=float).T


def residuals(parameters):
    return (
        model.TRIAL_SIZE * model.expected(dict(zip(make_data.TRUTH, parameters, strict=True))) - VALUES
    ) / ERRORS


def test_the_simulation_agrees_with_the_closed_form():
    people = 40_000_000
    mean = people * model.expected(make_data.TRUTH)
    assert (np.abs(model.cancers(make_data.TRUTH, people, seed=2) - mean) < 4 * np.sqrt(mean)).all()


def test_the_observed_counts_are_labelled_and_plausible_at_the_known_parameters():
    fresh_label, *fresh_rows = make_data.table().splitlines()
    assert fresh_label == LABEL
    assert LABEL.startswith("# Synthetic")
    assert len(ROWS) == len(fresh_rows)
    assert (
        residuals(make_data.TRUTH.values()) ** 2
    ).sum() < 26.2  # the 99th percentile, on 12 degrees of freedom


def test_the_job_file_finds_the_exact_fit_and_its_intervals(tmp_path):
    result = json.loads(cli("run", JOB, "--json", cwd=tmp_path).stdout)
    truth = list(make_data.TRUTH.values())
    exact = least_squares(residuals, truth, x_scale=truth)
    # A rise of 1 in the misfit is one standard error, so the search adds less doubt than the data do.
    assert (residuals([result["best"][name] for name in make_data.TRUTH]) ** 2).sum() < 2 * exact.cost + 1
    fit, deviations = result["fit"], np.sqrt(np.linalg.inv(exact.jac.T @ exact.jac).diagonal())
    assert (fit["degrees_of_freedom"], fit["unidentified"], result["warnings"]) == (9, [], [])
    for (name, true), deviation in zip(make_data.TRUTH.items(), deviations, strict=True):
        low, high = fit["parameters"][name].values()
        assert low < true < high
        assert high - low == pytest.approx(2 * 1.96 * deviation, rel=0.35)
