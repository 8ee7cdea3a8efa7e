"""What the comparisons with peers share: a file of finished runs, and verdicts that allow for chance."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from surefoot_engine.wording import brief
from surefoot_methods.arrays import Floats


class Runs:
    """Each run's figures by its key. Given a file, a later command resumes from it."""

    def __init__(self, path: Path | None) -> None:
        lines = path.read_text().splitlines() if path and path.exists() else []
        self._path = path
        self._known: dict[tuple[Any, ...], list[float]] = {
            tuple(key): figures for key, figures in map(json.loads, lines)
        }

    def get(self, key: tuple[str | int, ...], run: Callable[[], Iterable[float]]) -> list[float]:
        if key not in self._known:
            self._known[key] = list(run())
            if self._path:
                with self._path.open("a") as file:
                    print(json.dumps([key, self._known[key]]), file=file)
        return self._known[key]


@dataclass(frozen=True)
class Lead:
    """How far Surefoot is ahead of a peer, and the half-width of the 95% interval."""

    mean: float
    half_width: float

    @classmethod
    def of(cls, mean: float, *sources: ArrayLike) -> Self:
        """Each source is a sample whose mean adds an independent error (Welch and Satterthwaite)."""
        sizes = np.array([np.size(source) for source in sources])
        variances = np.array([np.var(np.asarray(source), ddof=1) for source in sources]) / sizes
        if not variances.any():
            return cls(mean, 0.0)
        freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
        return cls(mean, float(stdtrit(freedom, 0.975) * np.sqrt(variances.sum())))

    @classmethod
    def paired(cls, ours: ArrayLike, theirs: ArrayLike) -> Self:
        """From losses on the same cases."""
        leads = np.subtract(theirs, ours)
        return cls.of(float(leads.mean()), leads)

    @property
    def verdict(self) -> Literal["ahead", "tie", "behind"]:
        if abs(self.mean) <= self.half_width:
            return "tie"
        return "ahead" if self.mean > 0 else "behind"


def beside_the_best(ours: ArrayLike, peers: Mapping[str, ArrayLike], floor: float) -> list[str]:
    """Cells for our losses, those of the peer that did best on the same seeds, and the verdict.

    Losses span orders of magnitude, so they are compared in logarithms. One below `floor` counts as that.
    """
    mine = np.log(np.maximum(ours, floor))
    theirs = {name: np.log(np.maximum(losses, floor)) for name, losses in peers.items()}
    best = min(theirs, key=lambda name: theirs[name].mean())
    first, second = (brief(float(np.exp(logs.mean())), 2) for logs in (mine, theirs[best]))
    return [
        first,
        f"{second} ({best})" if len(peers) > 1 else second,
        Lead.paired(mine, theirs[best]).verdict,
    ]


def ratios(logs: Mapping[str, Floats]) -> list[str]:
    """Cells for `auto`'s gap and each peer's over it, from their log gaps on each problem, which are the sample."""
    cells = [brief(np.exp(logs["auto"].mean()), 2)]
    for peer in list(logs)[1:]:
        lead = Lead.paired(logs["auto"], logs[peer])
        ratio, low, high = (brief(np.exp(lead.mean + side * lead.half_width), 2) for side in (0, -1, 1))
        cells.append(f"{ratio} (tie)" if lead.verdict == "tie" else f"**{ratio}** ({low} to {high})")
    return cells
