"""One variable, as a job declares it."""

import math
from contextlib import suppress
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from surefoot_methods.errors import shown, suggest

MAX_CHOICES = 1_000
MAX_MAGNITUDE = 1e100
MAX_INTEGER = 2**53

Value: TypeAlias = bool | int | float | str | None


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{value} is not a number; write a number")
    return value


def _plain(value: Any) -> Any:
    """Unwrap numpy's scalars, and refuse what a job file could not hold."""
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    for kind in (bool, int, float, str):
        if isinstance(value, kind):
            value = value if type(value) is kind else getattr(value, "value", kind(value))
            break
    if not isinstance(value, Value) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError(f"{shown(value)} cannot be a value; write a finite number, text, true or false")
    return value


Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE), BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]
Plain = Annotated[Value, BeforeValidator(_plain)]
Values = Annotated[list[Plain], BeforeValidator(lambda value: [value] if isinstance(value, Value) else value)]


def key_spelling(key: object) -> str:
    """A key as the schema spells it, from `Low`, `at-least`, `maximise` or `neighbors`."""
    name = str(key).strip().lower().replace("-", "_").replace(" ", "_")
    return {"maximise": "maximize", "minimise": "minimize", "neighbors": "neighbours"}.get(name, name)


class JobSection(BaseModel):
    """A part of a job: frozen, and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _unfold_keys(cls, given: Any) -> Any:
        """Read `Low` as `low`, unless both are there."""
        if not isinstance(given, dict):
            return given
        folded = {key: key_spelling(key) for key in given}
        usable = {key for key, name in folded.items() if name in cls.model_fields and name not in given}
        if len({folded[key] for key in usable}) < len(usable):
            return given
        return {folded[key] if key in usable else key: value for key, value in given.items()}


def identity(value: Value) -> tuple[bool, Value]:
    """What makes two choices the same: 1 and 1.0 are, 1 and true are not."""
    return isinstance(value, bool), value


def spelling(value: Value) -> str:
    """A value as JSON spells it in a key, which is the only form that a key keeps in a store."""
    return value if isinstance(value, str) else "null" if value is None else str(value).lower()


class Variable(JobSection):
    """A setting to search over."""

    type: Literal["float", "int", "categorical"] = "float"
    """`float` unless there are `choices`."""
    low: Number | None = None
    """The least value. It may be left out if `start` and `scale` are given."""
    high: Number | None = None
    """The greatest value. Equal to `low`, it fixes the variable."""
    start: Plain = None
    """Where the search begins: by default the middle, or the first choice."""
    scale: Annotated[Number, Field(gt=0)] | None = None
    """The size of a first step: by default a fifth of the range."""
    step: Annotated[Number, Field(gt=0)] | None = None
    """Only `low` plus a multiple of this is tried."""
    log: bool = False
    """Search on a logarithmic scale."""
    choices: Annotated[list[Plain], Field(min_length=1, max_length=MAX_CHOICES)] | None = None
    """The values of a categorical variable."""
    neighbours: dict[Annotated[str, BeforeValidator(spelling)], Values] | None = None
    """For a choice, the choices next to it: by default all."""
    when: dict[str, Values] | None = None
    """The variable exists only when each of these others has one of the listed values."""

    @model_validator(mode="before")
    @classmethod
    def _infer_type(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        keys = {str(key).lower(): key for key in given}
        if "type" not in keys:
            return {**given, "type": "categorical"} if given.get(keys.get("choices")) is not None else given
        kind = str(given[keys["type"]]).strip().lower()
        return {**given, keys["type"]: {"integer": "int", "category": "categorical"}.get(kind, kind)}

    @field_validator("start")
    @classmethod
    def _read_start(cls, start: Value, info: ValidationInfo) -> Value:
        """A number in quotes is a number here, as it is for `low` and `high`."""
        if isinstance(start, str) and info.data.get("type") != "categorical":
            with suppress(ValueError):
                return float(start) if math.isfinite(float(start)) else start
        return start

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.type == "categorical":
            self._check_choices()
        else:
            self._check_range()
            self._check_start()
            self._check_whole()
        return self

    def position(self, choice: Value) -> int:
        """The index of a choice, given as itself or as its spelling."""
        choices = self.choices or []
        for key in (identity, spelling):
            keys = [key(known) for known in choices]
            if key(choice) in keys:
                return keys.index(key(choice))
        remedy = suggest(spelling(choice), map(spelling, choices))
        raise ValueError(f"{shown(choice)} is not among the choices; {remedy}")

    def _refuse(self, *keys: str, remedy: str) -> None:
        for key in keys:
            if (value := getattr(self, key)) is not None and value is not False:
                raise ValueError(f"{key} is {shown(value)}, but the type is {self.type}; {remedy}")

    def _check_choices(self) -> None:
        self._refuse("low", "high", "scale", "step", "log", remedy="remove it, or use type float or int")
        if self.choices is None:
            raise ValueError("a categorical variable needs choices; add choices: [a, b]")
        seen = set()
        for choice in self.choices:
            if identity(choice) in seen:
                raise ValueError(f"choices has {shown(choice)} twice; list each once")
            seen.add(identity(choice))
        named: list[tuple[str, Value]] = [("start", self.start)] if self.start is not None else []
        named += [("neighbours", c) for key, near in (self.neighbours or {}).items() for c in (key, *near)]
        for key, choice in dict.fromkeys(named):
            try:
                self.position(choice)
            except ValueError as error:
                raise ValueError(f"{key} {error}") from None

    def _check_range(self) -> None:
        self._refuse("choices", "neighbours", remedy="remove it, or use type categorical")
        if self.low is None or self.high is None:
            if self.start is None or self.scale is None:
                missing = " and ".join(key for key in ("low", "high") if getattr(self, key) is None)
                raise ValueError(f"{missing} not given; give low and high, or start and scale")
        elif self.low > self.high:
            raise ValueError(f"low ({self.low:.15g}) is above high ({self.high:.15g}); swap them")
        if self.log and (self.low is None or self.low <= 0):
            raise ValueError(f"low is {self.low}, but log needs it above 0; raise low or remove log")

    def _check_start(self) -> None:
        if self.start is None:
            return
        if isinstance(self.start, str | bool) or abs(self.start) > MAX_MAGNITUDE:
            raise ValueError(f"start is {shown(self.start)}; write a number no larger than {MAX_MAGNITUDE:g}")
        if self.low is not None and self.start < self.low:
            raise ValueError(f"start ({self.start}) is below low ({self.low:.15g}); raise start or lower low")
        if self.high is not None and self.start > self.high:
            raise ValueError(
                f"start ({self.start}) is above high ({self.high:.15g}); lower start or raise high"
            )

    def _check_whole(self) -> None:
        for key in ("low", "high", "start", "step") if self.type == "int" else ():
            value = getattr(self, key)
            if value is not None and abs(value) > MAX_INTEGER:
                raise ValueError(f"{key} is {value:.15g}, beyond 2^53; lower it or use type float")
            if value is not None and value != int(value):
                raise ValueError(
                    f"{key} is {value:.15g}, but the type is int; write a whole number or use type float"
                )
