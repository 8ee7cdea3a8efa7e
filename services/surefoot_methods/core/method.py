"""What a method is: frozen options, declared capabilities, and one iteration written as a generator."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any, ClassVar, Final, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.gauges import Gauges
from surefoot_methods.core.sampling import Samples, Steps
from surefoot_methods.space import Space
from surefoot_methods.stats.precedent import Precedent

CUSHION_WAVES, FEWEST_WAVES = 2, 12


class Handles(Flag):
    """What a method can take beyond bounded or unbounded floats. Any other job is refused up front."""

    FLOATS = 0
    INTEGERS = auto()
    CATEGORIES = auto()
    CONSTRAINTS = auto()
    EQUALITIES = auto()
    REQUIREMENTS = auto()
    EVERYTHING = INTEGERS | CATEGORIES | CONSTRAINTS | EQUALITIES | REQUIREMENTS
    """These five, for good. A capability that comes later is never part of it, and must be named to be had."""
    PERMUTATIONS = auto()
    SUBSETS = auto()
    NONLINEAR = auto()
    """Constraints that are curved in the coordinates: see `Space.curves`."""


@dataclass(frozen=True)
class Context:
    """What a method may know about its job, as of the start of an iteration."""

    space: Space
    budget: int
    """Replications that this phase may use in all. It grows when the job is extended."""
    starts: tuple[Floats, ...]
    """Where to begin, the main start first. For `select-best`, the candidates."""
    spent: int = 0
    parallelism: int = 1
    confidence: float = 0.95
    indifference_zone: float | None = None
    common: bool = False
    """Whether to use common random numbers within a comparison."""
    tolerances: tuple[float, ...] = ()
    """The tolerance of each requirement, in the order of the columns of `Samples.excess`."""
    limits: tuple[float, ...] = ()
    """Each requirement's limit as the user wrote it, which shows a probability for what it is."""
    known: tuple[Samples, ...] = ()
    """The pilot's samples and the user's earlier runs. Given to `begin` alone."""
    precedents: tuple[Precedent, ...] = ()
    """For a selection: the noise that the job has seen elsewhere, in the objective and then in each excess."""
    confirming: bool = True
    """Whether the job wants its claims confirmed on fresh seeds. With `validation: 0` it wants only the answer."""
    in_flight: int = 0
    """Stages that earlier iterations submitted and did not collect. After a redone iteration there are none."""
    gauges: Gauges | None = None
    """Present if the objective or a requirement is a measure such as a quantile. Other methods are refused those."""
    vouched: bool = False
    """For a selection: a search's model, from other samples, has the first candidate within every tolerance."""
    safe: tuple[int, ...] = ()
    """For a selection: the other candidates, by their places, that such a model has far within every tolerance."""

    @property
    def remaining(self) -> int:
        return self.budget - self.spent

    @property
    def cushion(self) -> int:
        """How many replications to keep in flight behind a stage, so that no slot waits for its slowest run.

        Two waves of slots outlast nearly any straggler. A small budget needs its iterations more.
        """
        return CUSHION_WAVES * self.parallelism if 1 < self.parallelism <= self.budget // FEWEST_WAVES else 0


class State(Checkpoint):
    """All of a method's memory. These fields are the part that the engine reads."""

    best: PackedFloats
    """The point that the method would recommend now."""
    value: float | None = None
    """The method's own estimate at `best`, lower being better. Optimistic; for progress charts only."""
    error: float | None = None
    """The standard error of `value`."""
    stop: str | None = None
    """Why the method has ended, in a word or two such as `mesh_size`; `budget` if more would help."""
    log: dict[str, Any] = {}
    """The last iteration for people to read: sizes, tests and decisions, as small JSON values."""
    shape: PackedFloats | None = None
    """Points that picture the last iteration, a row each: the poll set, simplex or design."""


S = TypeVar("S", bound=State)


class Method(BaseModel, ABC, Generic[S]):
    """A search method. Its pydantic fields are its options; the docstring's first line describes it.

    All memory is in the state and all chance comes from `rng`: an iteration is replayed after a crash,
    and must then ask for the same stages. Budget, seeds, retries and cancellation are the engine's.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    name: ClassVar[str]
    state_type: ClassVar[type[State]]
    handles: ClassVar[Handles] = Handles.FLOATS
    version: ClassVar[int] = 1
    """Raise it whenever the method's decisions change, through shared steps too."""
    uses_common: ClassVar[bool] = False
    """Whether the method reads `Context.common`, and so is worth a pilot that measures it."""

    def __class_getitem__(cls, state: Any) -> Any:
        """`Method[State]` has no source. To look for its docstrings, pydantic would take 50 ms at every start."""
        key: Final = "use_attribute_docstrings"
        wanted, cls.model_config[key] = cls.model_config[key], False
        try:
            made: Any = super().__class_getitem__(state)
        finally:
            cls.model_config[key] = wanted
        made.model_config[key] = wanted
        return made

    def check(self, context: Context) -> None:
        """Raise `InvalidJob` for a job that `handles` admits but that cannot run, such as a tiny budget."""

    def reserve(self, context: Context) -> int:
        """How much of `context.budget` to keep from the search for the closing selection."""
        return context.budget // 10

    @abstractmethod
    def begin(self, context: Context) -> S:
        """The state before the first iteration."""

    @abstractmethod
    def iterate(self, context: Context, state: S, rng: np.random.Generator) -> Steps[S]:
        """One iteration."""

    def finalists(self, context: Context, state: S) -> list[Floats]:
        """Points for the closing selection, the recommended one first. The engine adds the start."""
        return [state.best]

    @classmethod
    def upgrade(cls, stored: dict[str, Any], version: int) -> dict[str, Any]:
        """Turn the JSON state that an earlier `version` stored into today's."""
        return stored
