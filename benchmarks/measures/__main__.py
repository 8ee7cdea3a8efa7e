"""Measures on simulations: how good the answers are beside batching, and how often the claims are false.

python -m benchmarks.measures STUDY [PROBLEM ...] [--budget N] [--repeats N] [--seed S]
"""

import argparse

import surefoot
from benchmarks.claims import summed_up
from benchmarks.measures import studies
from benchmarks.measures.problems import PROBLEMS
from benchmarks.papers.beside import markdown
from benchmarks.runs import beside_the_best

STUDIES = {
    study.__name__: study for study in (studies.scores, studies.search, studies.scenarios, studies.verdicts)
}
FLOOR = 1e-3
"""A smaller loss counts as this."""


def cells(jobs: list[dict[str, float]]) -> dict[str, str]:
    if "loss by batching" not in jobs[0]:
        return {name: f"{figure:.3g}" for name, figure in summed_up(jobs).items()}
    ours, theirs = ([job[name] for job in jobs] for name in jobs[0])
    return dict(zip([*jobs[0], "verdict"], beside_the_best(ours, {"batching": theirs}, FLOOR), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(PROBLEMS)}; default all")
    parser.add_argument("--budget", type=int, default=3000)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1000, help="the first job's seed")
    given = parser.parse_args()
    if unknown := set(given.names) - set(PROBLEMS):
        parser.error(f"there is no problem {min(unknown)!r}; choose from {', '.join(PROBLEMS)}")
    study, seeds = STUDIES[given.study], range(given.seed, given.seed + given.repeats)
    table = {
        name: cells([study(surefoot.optimize, PROBLEMS[name], given.budget, seed) for seed in seeds])
        for name in given.names or PROBLEMS
    }
    columns = next(iter(table.values()))
    print(markdown(["Problem", *columns], ([name, *row.values()] for name, row in table.items())))


if __name__ == "__main__":
    main()
