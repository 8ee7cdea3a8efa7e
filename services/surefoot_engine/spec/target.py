"""An observed value that an output's mean is to fit."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from surefoot_engine.spec.simulator import Name
from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.space.variable import JobSection, Number

MISFIT = "misfit"
"""The objective of a job with targets."""
LARGEST_RESIDUAL = 1e60
"""In errors. The fourth power of one must still be a number."""
_SHARE = re.compile(r"([0-9]{1,20}(?:\.[0-9]{1,20})?) ?%")


class Target(JobSection):
    """An observed value for the mean of an output, or for a measure."""

    output: Name
    """The output's or the measure's name. It may have several targets."""
    value: Number
    """What was observed."""
    error: Annotated[Number, Field(gt=0)]
    """The standard error of `value`, in its units. The targets' errors are taken to be independent."""

    @field_validator("error", mode="before")
    @classmethod
    def _share_of_value(cls, given: Any, info: ValidationInfo) -> Any:
        """`5%` means the same in a row as in a file."""
        if isinstance(given, str) and "value" in info.data and (share := _SHARE.fullmatch(given.strip())):
            return abs(info.data["value"]) * float(share[1]) / 100
        return given


def with_squares(
    targets: Sequence[Target], names: list[str], outputs: Floats, undecided: Mapping[str, Mask]
) -> tuple[list[str], Floats]:
    """The outputs, with each replication's own sum of squares as `misfit`.

    That ranks single replications, and is NaN for one that lacks a target's output. Its mean is not the misfit.
    A measure is `undecided` where a point had too few replications for it, which is no failure.
    """
    place = {name: column for column, name in enumerate(names)}
    if not targets or not all(target.output in place for target in targets):
        return names, outputs
    values, errors = np.array([[target.value, target.error] for target in targets]).T
    with np.errstate(over="ignore"):
        residuals = (outputs[:, [place[target.output] for target in targets]] - values) / errors
    for column, target in enumerate(targets):
        if target.output in undecided:
            residuals[undecided[target.output], column] = 0
    squares = (np.where(np.abs(residuals) < LARGEST_RESIDUAL, residuals, np.nan) ** 2).sum(axis=1)
    kept = [column for column, name in enumerate(names) if name != MISFIT]
    return [*(names[column] for column in kept), MISFIT], np.column_stack([outputs[:, kept], squares])
