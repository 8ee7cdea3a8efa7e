"""The clinic, run as its page says."""

import csv

import numpy as np
import pytest
from support.processes import ROOT, cli

from examples.trade_off.model import simulate


def test_methods_are_not_compared_on_the_first_of_several_objectives(tmp_path):
    refused = cli("compare", ROOT / "examples/trade_off/job.yaml", cwd=tmp_path)
    assert "methods are compared on one objective" in refused.stderr


def test_the_clinics_front_is_printed_exported_and_true_to_a_longer_run(tmp_path):
    store = ["--store", tmp_path / "jobs.db"]
    ran = cli("run", ROOT / "examples/trade_off/job.yaml", *store, cwd=tmp_path)
    assert "is the knee, a compromise" in ran.stdout, ran.stderr
    job = ran.stdout.rpartition("job ")[2].strip(".\n")
    rows = list(csv.DictReader(cli("export", job, "--table", *store, cwd=tmp_path).stdout.splitlines()))
    assert 8 <= len(rows) <= 10
    assert float(rows[0]["seen_promptly"]) < 0.6 < 0.9 < float(rows[-1]["seen_promptly"])

    (knee,) = (row for row in rows if row["knee"] == "true")
    x = {"minutes_apart": float(knee["minutes_apart"]), "nurse": knee["nurse"] == "true"}
    days = [
        simulate(x | {name: int(knee[name]) for name in ("doctors", "block")}, seed) for seed in range(300)
    ]
    assert np.mean([day["cost"] for day in days]) == pytest.approx(float(knee["cost"]), rel=0.06)
    assert np.mean([day["seen_promptly"] for day in days]) > 0.65
    assert float(knee["cost"]) < 2600
