"""Faults of Pythons that we support, which a newer one would not show."""

import re

from support.processes import ROOT

POSSESSIVE_GROUP = re.compile(r"(?<!\\)\)([*+?]|\{[0-9,]+\})\+")


def test_no_pattern_repeats_a_group_possessively():
    """Before 3.11.5 it may keep part of a repeat that failed (CPython's issue 106052).

    Write `(?>(?:ab)*)`, or for long texts, where each repeat takes memory, `(?>(?>(?:ab){1,99})*)`.
    """
    packages = [ROOT / "surefoot", *ROOT.glob("[!.]*/surefoot_*")]
    sources = [path for package in packages for path in package.rglob("*.py")]
    assert len(sources) > 100
    assert [path.name for path in sources if POSSESSIVE_GROUP.search(path.read_text())] == []
