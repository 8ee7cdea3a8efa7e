"""The commands that rerun the two papers' tables, on a few of their problems."""

import re

from support.papers import tallies

from benchmarks.papers import beside, neddermeijer, nicolai


def test_the_tables_hold_every_cell_that_can_be_rerun():
    names = ["neddermeijer1999_table5", "nicolai2005_table6", "nicolai2005_tables7_8"]
    assert [len(beside.read_table(name)) for name in names] == [18 * 6, 7 * 4 * 4, 7 * 8 * 6]


def test_rsm_stalls_where_it_does_in_table_5_of_neddermeijer(capsys):
    neddermeijer.main(["--only", "6", "--repeats", "2"])
    printed = capsys.readouterr().out
    assert len(re.findall(r"6\.8[89] / 6\.88 ", printed)) == 4
    assert "| Nelder-Mead is more accurate (Wilcoxon, 5%) | 1 | 1 |" in printed


def test_the_versions_after_fu_stop_too_early_in_the_tables_of_nicolai(capsys):
    nicolai.main(["--only", "gaussian", "--repeats", "2"])
    printed = capsys.readouterr().out
    agree, cells = tallies(printed)[-1]
    assert agree >= cells / 4 == 16  # two repeats are a rough estimate
    assert "| The eight algorithms are more precise than the versions after Fu | 1 |" in printed
    assert "| The versions after Fu need fewer evaluations | 1 |" in printed
