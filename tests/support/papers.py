"""Reading what the commands of `benchmarks.papers` print."""

import re


def tallies(printed):
    """For each table, how many cells agree with the paper and how many there are."""
    return [(int(agree), int(cells)) for agree, cells in re.findall(r"(\d+) of (\d+) cells agree", printed)]
