"""How well a model fits its targets."""

from surefoot_engine.kinds.records.base import Record


class FittedTarget(Record):
    """A target, beside the model's mean at `best`."""

    output: str
    """The output or measure that was observed."""
    value: float
    """What was observed."""
    error: float
    """Its standard error."""
    mean: float
    """The model's mean: from unused seeds, or with `validation: 0` from the search's own fit."""
    low: float
    """The lower end of that mean's interval, which shows the simulation's noise alone."""
    high: float
    """The upper end."""
    z: float
    """The residual, `(mean - value) / error`."""


class FittedParameter(Record):
    """The values of a numeric variable that the targets allow."""

    low: float | None
    """The lower end of its interval. If the fit cannot say, its bound, or null if it has none."""
    high: float | None
    """The upper end."""


class TargetFit(Record):
    """How well the model fits the targets, and what they say of its parameters."""

    misfit: float
    """The sum of the squared residuals, with the simulation's noise taken out."""
    degrees_of_freedom: int
    """The targets, less the parameters that they determine. A right model has about this misfit."""
    p_value: float | None
    """The chance of so poor a fit if the model and the errors were right. Null with no degree of freedom."""
    targets: list[FittedTarget]
    """In the job's order."""
    parameters: dict[str, FittedParameter]
    """Each one's own interval, which allows for the targets' errors and the simulation's noise."""
    unidentified: list[str]
    """The parameters that the targets do not determine, or cannot tell apart."""
    converged: bool
    """Whether the search had come to rest, with no clearly better fit in sight. If not, there are no intervals."""
    reaches_targets: bool | None = None
    """Whether `p_value` is 0.01 or more. Null without one, or if the fit has not converged or misses a requirement."""
