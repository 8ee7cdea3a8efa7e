"""A small microsimulation of cancer screening.

The model is of the kind that Day and Walter (1984) describe: a cancer spends an exponential time in a
phase in which a screen can find it, and then shows symptoms. The trial in observed.csv is synthetic.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

SCREENS = 4
"""One a year, the first at time 0."""
YEARS = 8
TRIAL_SIZE = 200_000


def cancers(x: Mapping[str, float], people: int, seed: int) -> NDArray[np.int64]:
    """How many cancers each screen finds, and then how many show symptoms in each year."""
    rng = np.random.default_rng(seed)
    rate, sojourn = people * x["incidence"], x["sojourn"]
    # Only those who get a cancer need a life history. Cancers that are waiting at time 0 can start
    # there, since an exponential time has no memory.
    onset = np.append(np.zeros(rng.poisson(rate * sojourn)), rng.uniform(0, YEARS, rng.poisson(rate * YEARS)))
    symptoms = onset + rng.exponential(sojourn, len(onset))
    first_positive = np.ceil(onset).astype(int) + rng.geometric(x["sensitivity"], len(onset)) - 1
    found = (first_positive < SCREENS) & (first_positive < symptoms)
    by_screen = np.bincount(first_positive[found], minlength=SCREENS)
    by_year = np.bincount(symptoms[~found & (symptoms < YEARS)].astype(int), minlength=YEARS)
    return np.append(by_screen, by_year)


def expected(x: Mapping[str, float]) -> NDArray[np.float64]:
    """The means of `cancers` for one person, in closed form, to check a fit against."""
    steady = waiting = x["incidence"] * x["sojourn"]
    screens, years = [], []
    for year in range(YEARS):
        if year < SCREENS:
            screens.append(x["sensitivity"] * waiting)
            waiting -= screens[-1]
        later = steady + (waiting - steady) * np.exp(-1 / x["sojourn"])
        years.append(waiting + x["incidence"] - later)
        waiting = later
    return np.array(screens + years)


def simulate(x: Mapping[str, float], seed: int) -> dict[str, list[int]]:
    """One trial. The lists become the outputs `screen[0]`, ..., `symptoms[7]`."""
    counts = cancers(x, TRIAL_SIZE, seed).tolist()
    return {"screen": counts[:SCREENS], "symptoms": counts[SCREENS:]}
