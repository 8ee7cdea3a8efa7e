"""The job: one schema for the job file, the body of `POST /v1/jobs` and the keywords of `optimize`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from surefoot_engine import limits
from surefoot_engine.spec.simulator import Name, Simulator
from surefoot_methods.space import Variable
from surefoot_methods.space.variable import JobSection, Number, Plain, Whole
from surefoot_methods.stats.statistic import Mean, Statistic

TABLES = ("scenarios", "starts", "earlier_runs")
"""The keys whose rows a job file may keep in a CSV file."""

Row = dict[Name, Plain]
_one_or_many = BeforeValidator(lambda value: [value] if isinstance(value, str | dict) else value)


def _switch(value: Any) -> Any:
    words = {"yes": True, "on": True, "true": True, "no": False, "off": False, "false": False, "auto": "auto"}
    return words.get(value.lower(), value) if isinstance(value, str) else value


class Requirement(JobSection):
    """A limit on the mean of a noisy output."""

    output: Name
    """The output's name. One that is 0 or 1 has a probability as its mean."""
    at_least: Number | None = None
    """The least mean allowed."""
    at_most: Number | None = None
    """The greatest mean allowed."""
    tolerance: Annotated[Number, Field(ge=0)] = 0.0
    """A mean this close to the limit may get either verdict."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if (self.at_least is None) == (self.at_most is None):
            raise ValueError(
                f"give {self.output} exactly one of at_least and at_most; for a range, list it twice"
            )
        return self

    @property
    def sign(self) -> float:
        """`sign * (mean - limit)` is by how much a mean misses the limit."""
        return 1.0 if self.at_least is None else -1.0

    @property
    def limit(self) -> float:
        return (self.at_most if self.at_least is None else self.at_least) or 0.0


class Job(JobSection):
    """What to optimize, over what, and with how many replications."""

    name: Name | None = None
    """For people; by default the job file's name, or the simulator's."""
    simulator: Annotated[
        Annotated[Name, Tag("<name>")] | Annotated[Simulator, Tag("<definition>")],
        Discriminator(lambda value: "<name>" if isinstance(value, str) else "<definition>"),
    ]
    """A registered name, or a definition."""
    variables: Annotated[dict[Name, Variable], Field(max_length=limits.MAX_VARIABLES)] = {}
    """The settings to search over, by name."""
    constraints: Annotated[list[str], Field(max_length=limits.MAX_CONSTRAINTS), _one_or_many] = []
    """Linear, such as `a + 2 * b <= 70`. No replication runs outside them."""
    scenarios: Annotated[list[Row], Field(min_length=1, max_length=limits.MAX_SCENARIOS)] | None = None
    """In place of a search: the points to choose among, or the path of a CSV file with one a row."""
    starts: Annotated[list[Row], Field(max_length=limits.MAX_STARTS)] = []
    """More points to begin from, or the path of a CSV file. What one leaves out is as in the start."""
    earlier_runs: Annotated[list[Row], Field(max_length=limits.MAX_EARLIER_RUNS)] = []
    """Rows of variables and outputs, or the path of a CSV file. They guide the search and nothing else."""
    minimize: Name | None = None
    """The output to make small: by default the only one. A bare number is the output `value`."""
    maximize: Name | None = None
    """The output to make large."""
    require: Annotated[list[Requirement], Field(max_length=limits.MAX_REQUIREMENTS), _one_or_many] = []
    """Limits on the means of noisy outputs."""
    method: str | dict[str, Any] | None = None
    """A name, or `{name: ..., option: ...}`: by default `auto`, or `select-best` with scenarios."""
    budget: Annotated[Whole, Field(ge=1, le=limits.MAX_BUDGET)]
    """Replications in all. Never exceeded."""
    validation: Annotated[Whole, Field(ge=0)] | None = None
    """Replications kept for the final estimate: by default a tenth of the budget, up to 1,000, or more if left over."""
    confidence: Annotated[Number, Field(ge=0.5, le=0.999999)] = 0.95
    """Of the guarantee and of every interval."""
    indifference_zone: Annotated[Number, Field(gt=0)] | None = None
    """The least difference that matters, in the output's units. Without it the result states one."""
    common_random_numbers: Annotated[Literal[True, False, "auto"], BeforeValidator(_switch)] = "auto"
    """Whether points in one comparison share seeds. `auto` asks a pilot."""
    parallelism: Annotated[Whole, Field(ge=1, le=limits.MAX_PARALLELISM)] = 1
    """How many replications at once the method should plan for."""
    time_limit: Annotated[Number, Field(gt=0, le=limits.MAX_SECONDS)] | None = None
    """Seconds after which the job ends with its best so far. Pauses do not count."""
    seed: Annotated[Whole, Field(ge=0, lt=2**256)] | None = None
    """Drawn and recorded if left out."""

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if self.minimize and self.maximize:
            raise ValueError(
                f"minimize is {self.minimize!r} and maximize is {self.maximize!r}; "
                "keep one, and put a limit on the other under require"
            )
        return self

    @property
    def objective(self) -> str | None:
        return self.minimize or self.maximize

    @property
    def sign(self) -> float:
        """Multiplies the objective into a value for which lower is better, and back."""
        return -1.0 if self.maximize else 1.0

    @property
    def needed_outputs(self) -> list[str]:
        names = [name for name in (self.objective, *(limit.output for limit in self.require)) if name]
        return [output for name in names for output in self.statistic(name).reads]

    def statistic(self, name: str) -> Statistic:
        """What a name stands for under `minimize`, `maximize` or `require`."""
        return Mean(name)
