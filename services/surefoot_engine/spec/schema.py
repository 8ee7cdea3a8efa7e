"""The job: one schema for the job file, the body of `POST /v1/jobs` and the keywords of `optimize`."""

from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from surefoot_engine import limits
from surefoot_engine.spec.labels import NoticeUrl, Tags
from surefoot_engine.spec.simulator import Name, Simulator
from surefoot_engine.spec.sweep import SweptValues, WantedHalfWidth
from surefoot_engine.spec.target import Target
from surefoot_methods.errors import invalid, shown
from surefoot_methods.measures import Measure, flattened
from surefoot_methods.problems import get_problem
from surefoot_methods.space import Variable
from surefoot_methods.space.expression import ExpressionError
from surefoot_methods.space.variable import Constant, JobSection, Number, Plains, Whole
from surefoot_methods.stats.statistic import Mean, Statistic

TABLES = ("scenarios", "starts", "earlier_runs", "targets")
"""The keys whose rows a job file may keep in a CSV file."""

Row = dict[Name, Plains]
_one_or_many = BeforeValidator(lambda value: [value] if isinstance(value, str | dict) else value)


def _one_or_several(value: Any) -> Any:
    """A list of one is that one, so that both spellings are the same job."""
    if isinstance(value, list | tuple):
        return list(value) if len(value) > 1 else next(iter(value), None)
    return value


Objectives = Annotated[
    Annotated[
        Annotated[Name, Tag("<name>")] | Annotated[list[Name], Tag("<list>")],
        Discriminator(lambda value: "<list>" if isinstance(value, list) else "<name>"),
    ]
    | None,
    BeforeValidator(_one_or_several),
]


def _switch(value: Any) -> Any:
    words = {"yes": True, "on": True, "true": True, "no": False, "off": False, "false": False, "auto": "auto"}
    return words.get(value.lower(), value) if isinstance(value, str) else value


Switch = Annotated[
    Literal[True, False, "auto"],
    BeforeValidator(_switch),
    # Generators of clients fail on one list of values of two types.
    WithJsonSchema(
        {"anyOf": [{"type": "boolean", "enum": [True, False]}, {"type": "string", "enum": ["auto"]}]}
    ),
]


class Requirement(JobSection):
    """A limit on the mean of a noisy output, or on a measure."""

    output: Name
    """The output's or measure's name. An output that is 0 or 1 has a probability as its mean."""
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
    kind: Literal["optimize", "evaluate", "screen"] = "optimize"
    """What to do: find the best settings, measure given ones, or find which variables matter."""
    simulator: Annotated[
        Annotated[Name, Tag("<name>")] | Annotated[Simulator, Tag("<definition>")],
        Discriminator(lambda value: "<name>" if isinstance(value, str) else "<definition>"),
    ]
    """A registered name, or a definition."""
    variables: Annotated[dict[Name, Variable], Field(max_length=limits.MAX_VARIABLES)] = {}
    """The settings to search over, by name."""
    constants: Annotated[dict[Name, Constant], Field(max_length=limits.MAX_VARIABLES)] = {}
    """Fixed values that the model gets beside the variables: anything that JSON can hold."""
    constraints: Annotated[list[str], Field(max_length=limits.MAX_CONSTRAINTS), _one_or_many] = []
    """Such as `a + 2 * b <= 70`, `sum(staff) <= 300` or `a * b >= 12`. No replication runs outside them."""
    scenarios: Annotated[list[Row], Field(min_length=1, max_length=limits.MAX_SCENARIOS)] | None = None
    """In place of a search: the points to choose among, or the path of a CSV file with one a row."""
    sweep: Annotated[dict[Name, SweptValues], Field(min_length=1, max_length=limits.MAX_VARIABLES)] | None = (
        None
    )
    """With `evaluate`, in place of `scenarios`: values by name, of which every combination is run."""
    precision: Annotated[dict[Name, WantedHalfWidth], Field(max_length=limits.MAX_OUTPUTS)] = {}
    """With `evaluate`: by output, the half-width to sample until, in its units or as a share of its mean, like `2%`."""
    starts: Annotated[list[Row], Field(max_length=limits.MAX_STARTS)] = []
    """More points to begin from, or the path of a CSV file. What one leaves out is as in the start."""
    earlier_runs: Annotated[list[Row], Field(max_length=limits.MAX_EARLIER_RUNS)] = []
    """Rows of variables and outputs, or the path of a CSV file. They guide the search and nothing else."""
    measures: Annotated[dict[Name, str], Field(max_length=limits.MAX_MEASURES)] = {}
    """Statistics across replications, such as `p95: quantile(wait, 0.95)`. A name stands wherever an output's does."""
    minimize: Objectives = None
    """The output to make small, or a list of them: by default the only one. A bare number is the output `value`."""
    maximize: Objectives = None
    """The output to make large, or a list. With two to four objectives in all, the answer is a front."""
    goal: Literal["minimize", "maximize"] = "minimize"
    """What to do with the simulator's only output, in a job that does not name it."""
    front_size: Annotated[Whole, Field(ge=2, le=limits.MAX_FRONT_SIZE)] | None = None
    """The most members of a front: by default as many as the budget can estimate, up to 20."""
    targets: Annotated[list[Target], Field(max_length=limits.MAX_TARGETS), _one_or_many] = []
    """In place of an objective: observed values for the outputs' means to fit, or the path of a CSV file."""
    require: Annotated[list[Requirement], Field(max_length=limits.MAX_REQUIREMENTS), _one_or_many] = []
    """Limits on the means of noisy outputs, or on measures."""
    method: str | dict[str, Any] | None = None
    """A name, or `{name: ..., option: ...}`: by default `auto`, or `select-best` with scenarios."""
    budget: Annotated[Whole, Field(ge=1, le=limits.MAX_BUDGET)]
    """Replications in all. Never exceeded."""
    validation: Annotated[Whole, Field(ge=0)] | None = None
    """Replications kept for the final estimate: by default a tenth of the budget, up to 1,000, or more if left over.

    A front gets a quarter.
    """
    confidence: Annotated[Number, Field(ge=0.5, le=0.999999)] = 0.95
    """Of the guarantee and of every interval."""
    indifference_zone: Annotated[Number, Field(gt=0)] | None = None
    """The least difference that matters, in the output's units. Without it the result states one."""
    common_random_numbers: Switch = "auto"
    """Whether points in one comparison share seeds. `auto` asks a pilot."""
    parallelism: Annotated[Whole, Field(ge=1, le=limits.MAX_PARALLELISM)] = 1
    """How many replications at once the method should plan for."""
    time_limit: Annotated[Number, Field(gt=0, le=limits.MAX_SECONDS)] | None = None
    """Seconds after which the job ends with its best so far. Pauses do not count."""
    seed: Annotated[Whole, Field(ge=0, lt=2**256)] | None = None
    """Drawn and recorded if left out."""
    tags: Tags = []
    """Text labels, by which jobs can be listed."""
    priority: Annotated[Number, Field(gt=0, le=limits.MAX_PRIORITY)] = 1.0
    """A weight in the sharing of its project's slots: a busy job with 2 holds twice as many as one with 1."""
    notify: NoticeUrl | None = Field(None, repr=False)
    """A URL that gets a signed POST when the job ends."""

    @model_validator(mode="after")
    def _distinct_goals(self) -> Self:
        names = [name for name, _ in self.objectives]
        if len(names) > limits.MAX_OBJECTIVES:
            raise ValueError(
                f"minimize and maximize name {len(names):,} objectives; keep {limits.MAX_OBJECTIVES} at most, "
                "and put limits on the others under require"
            )
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"{twice!r} stands twice under minimize and maximize; keep one")
        if self.goal == "maximize" and (names or not self.seeks_objective):
            raise ValueError("goal is 'maximize', which is for one objective that has no name; remove goal")
        return self

    @property
    def objectives(self) -> list[tuple[str, float]]:
        """Each one's name and sign, those to minimize first. The sign makes lower better, and turns it back."""
        return [
            (name, sign)
            for names, sign in ((self.minimize, 1.0), (self.maximize, -1.0))
            for name in ([names] if isinstance(names, str) else names or [])
        ]

    @property
    def objective(self) -> str | None:
        """The first, if the job names any."""
        return next((name for name, _ in self.objectives), None)

    @property
    def sign(self) -> float:
        """Of the first objective."""
        return -1.0 if self.goal == "maximize" or (self.maximize and not self.minimize) else 1.0

    @property
    def seeks_objective(self) -> bool:
        """Whether the simulator's only output is the objective, if the job names none."""
        return self.kind != "evaluate" and not self.targets

    @property
    def judged(self) -> list[str]:
        """The names without which a replication is of no use, and so has failed."""
        others = [target.output for target in self.targets] + [limit.output for limit in self.require]
        return [*(name for name, _ in self.objectives), *others]

    @property
    def needed_outputs(self) -> list[str]:
        return [output for name in [*self.judged, *self.measures] for output in self.statistic(name).reads]

    def statistic(self, name: str) -> Statistic:
        """What a name stands for under `minimize`, `maximize` or `require`."""
        return self.measure(name) if name in self.measures else Mean(name)

    def measure(self, name: str) -> Measure:
        """One of `measures`. Raises `InvalidJob`."""
        problem = self.simulator.problem if isinstance(self.simulator, Simulator) else None
        varied = [*self.variables, *(get_problem(problem).variables if problem else ())]
        varied += [*flattened(self.scenarios[0])] if self.scenarios else []
        varied += flattened({name: values[0] for name, values in (self.sweep or {}).items()})
        constants = flattened(self.constants)
        levels = [
            (key, one) for key, one in constants.items() if isinstance(one, float) and key not in varied
        ]
        try:
            return _measure(self.measures[name], (*varied, *constants), tuple(levels))
        except ExpressionError as error:
            raise invalid(f"measures.{name}", f"in {shown(self.measures[name])}, {error}") from None


_measure = lru_cache(maxsize=2 * limits.MAX_MEASURES)(Measure)
