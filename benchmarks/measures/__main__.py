"""Measures on simulations: how good the answers are beside batching, and how often the claims are false.

python -m benchmarks.measures STUDY [PROBLEM ...] [--budget N] [--repeats N] [--seed S]
"""

import argparse

import numpy as np

import surefoot
from benchmarks.claims import summed_up
from benchmarks.measures import studies
from benchmarks.measures.problems import PROBLEMS
from benchmarks.papers.beside import markdown

STUDIES = {
    study.__name__: study for study in (studies.scores, studies.search, studies.scenarios, studies.verdicts)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(PROBLEMS)}; default all")
    parser.add_argument("--budget", type=int, default=3000)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="the first job's seed")
    given = parser.parse_args()
    if unknown := set(given.names) - set(PROBLEMS):
        parser.error(f"there is no problem {min(unknown)!r}; choose from {', '.join(PROBLEMS)}")
    study, seeds = STUDIES[given.study], range(given.seed, given.seed + given.repeats)
    table = {
        name: summed_up([study(surefoot.optimize, PROBLEMS[name], given.budget, seed) for seed in seeds])
        for name in given.names or PROBLEMS
    }
    columns = list(next(iter(table.values())))
    if given.study == "scores":
        logs = np.log(np.maximum([list(row.values()) for row in table.values()], 1e-3))
        table["geometric mean"] = dict(zip(columns, np.exp(logs.mean(axis=0)), strict=True))
    rows = [[name, *(f"{figure:.3g}" for figure in row.values())] for name, row in table.items()]
    print(markdown(["Problem", *columns], rows))


if __name__ == "__main__":
    main()
