"""The versions of automated RSM, as data over the same steps."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from surefoot_methods.search.rsm.designs import rotatable_distance

Design: TypeAlias = Literal["full", "fractional"]
LineRule: TypeAlias = Literal["1-in-a-row", "2-in-a-row", "3-in-a-row", "myers-khuri"]
Preset: TypeAlias = Literal[
    "adaptive",
    "nicolai-1", "nicolai-2", "nicolai-3", "nicolai-4", "nicolai-5", "nicolai-6", "nicolai-7", "nicolai-8",
    "fu-1", "fu-2", "fu-5", "fu-6",
    "neddermeijer-1", "neddermeijer-2", "neddermeijer-3", "neddermeijer-4",
]  # fmt: skip


@dataclass(frozen=True)
class Recipe:
    """Every choice that the papers vary. The defaults are Nicolai and Dekker's algorithm 1."""

    strategy: Literal["published", "adaptive"] = "published"
    design: Design = "full"
    centre_runs: int = 5
    axial: Literal["spherical", "rotatable", "compact"] = "spherical"
    significance: float = 0.05

    line_search: LineRule = "3-in-a-row"
    stride_growth: float = 1.0
    """Each step of a line search is this many times as long as the one before."""

    remedy: Literal["reduce_noise", "shrink"] | None = "reduce_noise"
    """For a quadratic that lacks fit. With None, the quadratic is used whatever the test says."""
    noise_factor: float = 0.95
    """What `reduce_noise` multiplies the variance of an evaluation by."""
    shrink: float = 0.5
    """What a minimum inside the region multiplies the region's half-widths by."""
    minima_to_shrink: int = 1
    ridge_radius: float | None = None
    """None for the sphere through the region's corners."""
    order_after_ridge: Literal[1, 2] = 1

    recommend: Literal["lowest", "latest"] = "lowest"
    """Which of a run's centres is its answer."""
    patience: int | None = None
    """The rule IMPROVE."""
    tolerance: float | None = None
    """The rule CONVERGE."""
    run_budget: int | None = None
    """The rule MAXEVAL."""
    stop_at_quadratic: bool = False
    """Fu's (1994) rule: end a run at its first adequate quadratic."""

    def axial_distance(self, dimension: int, corners: int) -> float:
        if self.axial == "rotatable":
            return rotatable_distance(corners)
        # Compact points stay near the region, but off its faces, where a cubic would pass for a slope.
        return math.sqrt(dimension if self.axial == "spherical" else min(max(dimension, 2), 4))

    def radius(self, dimension: int) -> float:
        return self.ridge_radius or math.sqrt(dimension)


# Nicolai and Dekker (2005), tables 1, 3 and 5.
_NICOLAI = {
    1: Recipe(line_search="3-in-a-row", shrink=0.5, remedy="reduce_noise", patience=25, tolerance=1e-3),
    2: Recipe(line_search="3-in-a-row", shrink=0.5, remedy="shrink", patience=20, tolerance=1e-3),
    3: Recipe(line_search="3-in-a-row", shrink=0.9, remedy="reduce_noise", patience=25, tolerance=2e-3),
    4: Recipe(line_search="3-in-a-row", shrink=0.9, remedy="shrink", patience=20, tolerance=2e-3),
    5: Recipe(line_search="myers-khuri", shrink=0.5, remedy="reduce_noise", patience=25, tolerance=2e-3),
    6: Recipe(line_search="myers-khuri", shrink=0.5, remedy="shrink", patience=20, tolerance=2e-3),
    7: Recipe(line_search="myers-khuri", shrink=0.9, remedy="reduce_noise", patience=20, tolerance=2e-3),
    8: Recipe(line_search="myers-khuri", shrink=0.9, remedy="shrink", patience=20, tolerance=2e-3),
}

# Neddermeijer and others (1999), section 2.2.
_RSM1 = Recipe(
    centre_runs=4,
    axial="rotatable",
    line_search="1-in-a-row",
    remedy=None,
    ridge_radius=math.sqrt(2),
    order_after_ridge=2,
    recommend="latest",
)

RECIPES: dict[str, Recipe] = {
    "adaptive": Recipe(
        strategy="adaptive",
        design="fractional",
        centre_runs=3,
        axial="compact",
        line_search="2-in-a-row",
        stride_growth=1.5,
        remedy=None,
        recommend="latest",
    ),
    **{f"nicolai-{number}": recipe for number, recipe in _NICOLAI.items()},
    **{f"fu-{number}": replace(_NICOLAI[number], stop_at_quadratic=True) for number in (1, 2, 5, 6)},
    "neddermeijer-1": _RSM1,
    "neddermeijer-2": replace(_RSM1, shrink=0.9),
    "neddermeijer-3": replace(_RSM1, significance=0.025),
    "neddermeijer-4": replace(_RSM1, minima_to_shrink=2),
}
