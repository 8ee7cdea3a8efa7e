"""The commands that rerun Humphrey's and Wongoutong's tables, cut down to a few runs."""

import re

import numpy as np
from support.papers import tallies

from benchmarks.papers import humphrey, wongoutong
from surefoot_methods.problems import get_problem


def test_humphreys_command_fills_every_cell(capsys):
    humphrey.main(["--repeats", "1", "--eta", "0.3"])
    printed = capsys.readouterr().out
    ((agree, cells),) = tallies(printed)
    assert agree >= cells / 2 == 12  # one repeat is a rough estimate
    assert re.search(r"\| 2 RSS \| [\d.]+ / 925 .* / 0.12 .* / 0.35 .* / 0.2 ", printed)


def test_wongoutongs_command_fills_both_tables(capsys):
    wongoutong.main(["--repeats", "3", "--noiseless"])
    printed = capsys.readouterr().out
    assert [cells for _, cells in tallies(printed)] == [75, 75, 25]
    assert min(agree / cells for agree, cells in tallies(printed)) >= 0.75
    assert "| f5 | 13 / 13 = |" in printed


def test_random_factorials_are_drawn_as_in_section_4_1():
    rng, problem = np.random.default_rng(1), get_problem("wongoutong-5")
    drawn = [wongoutong.random_factorial(problem, rng).variables["x1"] for _ in range(2000)]
    low, width = np.array([(v["start"] - v["scale"], 2 * v["scale"]) for v in drawn]).T
    np.testing.assert_allclose(np.quantile(low, [0, 0.5, 1]), [50, 67.5, 85], atol=1)
    np.testing.assert_allclose(np.quantile(width, [0, 0.5, 1]), [0, 17.5, 35], atol=1)
