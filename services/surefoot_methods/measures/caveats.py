"""When a measure's interval deserves less trust than it states."""

import math

from surefoot_methods.arrays import Floats
from surefoot_methods.measures.measure import Measure
from surefoot_methods.measures.terms import Average, Quantile
from surefoot_methods.stats.intervals import wanted_replications
from surefoot_methods.stats.precedent import SPIKY, Precedent


def pooled_caveat(name: str, measure: Measure, table: Floats) -> str | None:
    n = len(table)
    if not math.isfinite(measure.value(table)):
        return (
            f"{name} has no value on its {n:,} replications: it divides by a statistic that is zero, "
            "or takes the root or logarithm of one that is too small."
        )
    if n < measure.trusted:
        lack = f"The tail of {name} is too thin" if measure.tails else f"{name} has too few replications"
        return (
            f"{lack} for its interval to be trusted: it has {n:,} at this point, and needs {measure.trusted:,}. "
            "Raise the budget."
        )
    swayed = [y for term, y in zip(measure.terms, table.T, strict=True) if not isinstance(term, Quantile)]
    skewness = max((abs(Precedent.of(y).skewness) for y in swayed), default=0.0)
    # A spread or a tail's mean gives the extremes more weight than a mean does.
    wanted = wanted_replications(skewness) * (
        0.4 if all(isinstance(t, Average) for t in measure.terms) else 1
    )
    if skewness > SPIKY and n < wanted:
        return (
            f"A few extreme runs dominate {name} (skewness {skewness:.1f} in {n:,} replications), so its interval "
            f"may be too narrow; it would take about {wanted_replications(skewness):,} at this point to be sure."
        )
    return None
