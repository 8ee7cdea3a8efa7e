"""One variable, as a job declares it."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from surefoot_methods.errors import shown, suggest

MAX_CHOICES = 1_000
MAX_COORDINATES = 1_000
MAX_ORDERED = 200
MAX_CONSTANT_NESTING = 10
MAX_MAGNITUDE = 1e100
MAX_INTEGER = 2**53
_ONE_EACH = ("low", "high", "start")

Value: TypeAlias = bool | int | float | str | None
Setting: TypeAlias = Value | list[Any] | dict[str, Any]
"""What a name stands for in a point. Only a constant can be a mapping, or a list of more than values."""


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


def _listed(value: Any) -> Any:
    """A tuple, a range or an array as a list."""
    if isinstance(value, tuple | range):
        return list(value[: MAX_COORDINATES + 1] if isinstance(value, range) else value)
    return value.tolist() if getattr(value, "ndim", 0) and hasattr(value, "tolist") else value


def _one_or_each(value: Any) -> Any:
    return [_plain(one) for one in each] if isinstance(each := _listed(value), list) else _plain(value)


def _nested(value: Any, depth: int = 0) -> Any:
    """Anything that JSON can hold."""
    if depth > MAX_CONSTANT_NESTING:
        raise ValueError(f"it nests more than {MAX_CONSTANT_NESTING} deep; flatten it")
    if isinstance(value, Mapping):
        for key in value:
            if not isinstance(key, str):
                raise ValueError(f"the key {shown(key)} is not text, as JSON needs; put it in quotes")
        return {key: _nested(one, depth + 1) for key, one in value.items()}
    each = list(value) if isinstance(value, range) and not value[10**6 :] else _listed(value)
    return [_nested(one, depth + 1) for one in each] if isinstance(each, list) else _plain(value)


def _shape(value: Any) -> str:
    return "<each>" if isinstance(value, list) else "<one>"


Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE), BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]
Plain = Annotated[Value, BeforeValidator(_plain)]
Values = Annotated[list[Plain], BeforeValidator(lambda value: [value] if isinstance(value, Value) else value)]
Plains = Annotated[Value | list[Value], BeforeValidator(_one_or_each)]
Constant = Annotated[Setting, BeforeValidator(_nested)]
Numbers = Annotated[
    Annotated[Number, Tag("<one>")] | Annotated[list[Number], Tag("<each>")],
    Discriminator(_shape),
    BeforeValidator(_listed),
]
Count = Annotated[int, Field(ge=0, le=MAX_COORDINATES), BeforeValidator(_not_a_flag)]
Counts = Annotated[
    Annotated[Count, Tag("<one>")] | Annotated[list[Count], Tag("<each>")],
    Discriminator(_shape),
    BeforeValidator(_listed),
]
Choices = Annotated[list[Plain], Field(min_length=1, max_length=MAX_CHOICES), BeforeValidator(_listed)]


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


def identity(value: Setting) -> tuple[bool, Any]:
    """What makes two choices the same: 1 and 1.0 are, 1 and true are not."""
    return isinstance(value, bool), tuple(map(identity, value)) if isinstance(value, list) else value


def spelling(value: Setting) -> str:
    """A value as JSON spells it in a key, which is the only form that a key keeps in a store."""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return value if isinstance(value, str) else "null" if value is None else str(value).lower()


class Variable(JobSection):
    """A setting to search over."""

    type: Literal["float", "int", "categorical", "permutation", "subset"] = "float"
    """`float` unless there are `choices`. A `permutation` is a list of all `items`, and a `subset` of some."""
    low: Numbers | None = None
    """The least value, or with `size` one each. It may be left out if `start` and `scale` are given."""
    high: Numbers | None = None
    """The greatest value, or with `size` one each. Equal to `low`, it fixes the variable."""
    start: Plains = None
    """Where the search begins: by default the middle, the first choice, or the first items as listed."""
    scale: Annotated[Number, Field(gt=0)] | None = None
    """The size of a first step: by default a fifth of the range."""
    step: Annotated[Number, Field(gt=0)] | None = None
    """Only `low` plus a multiple of this is tried."""
    log: bool = False
    """Search on a logarithmic scale."""
    choices: Choices | None = None
    """The values of a categorical variable."""
    neighbours: dict[Annotated[str, BeforeValidator(spelling)], Values] | None = None
    """For a choice, the choices next to it: by default all."""
    when: dict[str, Values] | None = None
    """The variable exists only when each of these others has one of the listed values, or as a subset holds one."""
    size: Counts | None = None
    """Makes the variable a list of this many. For a subset, how many items it holds: a count, or `[least, most]`."""
    items: Choices | None = None
    """What a permutation puts in order, or a subset picks from."""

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
    def _read_start(cls, start: Setting, info: ValidationInfo) -> Setting:
        """A number in quotes is a number here, as it is for `low` and `high`."""
        if isinstance(start, str) and info.data.get("type") in ("float", "int"):
            with suppress(ValueError):
                return float(start) if math.isfinite(float(start)) else start
        return start

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.type in ("permutation", "subset"):
            self._check_items()
            return self
        self._refuse("items", remedy="use type permutation for an order of them, or subset for some of them")
        if self.size is not None:
            self._check_list()
            return self
        for key in _ONE_EACH:
            if isinstance(value := getattr(self, key), list):
                raise ValueError(
                    f"{key} is {shown(value)}, a list; add size: {len(value)}, or give one value"
                )
        if self.type == "categorical":
            self._check_choices()
        else:
            self._check_range()
            self._check_start()
            self._check_whole()
        return self

    @property
    def is_list(self) -> bool:
        """Whether the model gets a list."""
        return self.size is not None or self.items is not None

    @property
    def on_grid(self) -> bool:
        return self.type != "float" or self.step is not None

    @property
    def bounds(self) -> tuple[float, float]:
        """Of a single number. An open side is infinite."""
        assert not isinstance(self.low, list)
        assert not isinstance(self.high, list)
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    @property
    def sizes(self) -> tuple[int, int]:
        """The least and the greatest length of its list."""
        if isinstance(self.size, list):
            return self.size[0], self.size[1]
        count = len(self.items or ())
        return (self.size, self.size) if self.size is not None else (count * (self.type != "subset"), count)

    def elements(self) -> list["Variable"]:
        """With `size`, the single variables of which it is a list."""
        shared = {key: getattr(self, key) for key in self.model_fields_set - {"size", "when"}}
        each = {key: value for key in _ONE_EACH if isinstance(value := shared.get(key), list)}
        found = []
        for index in range(self.sizes[0] if each else 1):
            try:
                found.append(Variable(**shared | {key: values[index] for key, values in each.items()}))
            except ValidationError as error:
                problem = error.errors()[0]["msg"].removeprefix("Value error, ")
                raise ValueError(f"at [{index}], {problem}" if each else problem) from None
        return found if each else found * self.sizes[0]

    def position(self, choice: Setting) -> int:
        """The index of a choice or an item, given as itself or as its spelling."""
        choices = self.choices or self.items or []
        for key in (identity, spelling):
            keys = [key(known) for known in choices]
            if key(choice) in keys:
                return keys.index(key(choice))
        remedy = suggest(spelling(choice), map(spelling, choices))
        raise ValueError(f"{shown(choice)} is not among the {'items' if self.items else 'choices'}; {remedy}")

    def positions(self, value: Setting) -> list[int]:
        """The index of each item in a permutation's or a subset's value. Raises `ValueError` if it is none."""
        items, (least, most) = self.items or [], self.sizes
        if not isinstance(value, list):
            raise ValueError(f"{shown(value)} is not a list; write one like {shown(items[: max(least, 1)])}")
        exact = {identity(item): index for index, item in enumerate(items)}
        found = [exact[key] if (key := identity(one)) in exact else self.position(one) for one in value]
        if len(set(found)) < len(found):
            twice = next(items[index] for index in found if found.count(index) > 1)
            raise ValueError(f"{shown(value)} has {shown(twice)} twice; list each once")
        if self.type == "permutation" and len(found) < least:
            absent = items[min(set(range(least)) - set(found))]
            raise ValueError(f"{shown(value)} lacks {shown(absent)}; list every item")
        if not least <= len(found) <= most:
            wanted = str(least) if least == most else f"{least} to {most}"
            raise ValueError(f"{shown(value)} has {len(found)} items; list {wanted}, or change the size")
        return found

    def _refuse(self, *keys: str, remedy: str) -> None:
        for key in keys:
            if (value := getattr(self, key)) is not None and value is not False:
                raise ValueError(f"{key} is {shown(value)}, but the type is {self.type}; {remedy}")

    def _check_list(self) -> None:
        if isinstance(self.size, list) or not self.size:
            raise ValueError(f"size is {self.size}, but the type is {self.type}; give one count of 1 or more")
        for key in _ONE_EACH:
            if isinstance(value := getattr(self, key), list) and len(value) != self.size:
                raise ValueError(
                    f"{key} has {len(value)} values, but size is {self.size}; give one value, or one each"
                )
        self.elements()

    def _check_items(self) -> None:
        self._refuse("choices", remedy="list them under items")
        self._refuse("low", "high", "scale", "step", "log", "neighbours", remedy="remove it")
        if self.items is None:
            raise ValueError(f"a {self.type} needs items; add items: [a, b, c]")
        for key in (identity, spelling):
            for seen, count in Counter(map(key, self.items)).most_common(1):
                if count > 1:
                    twice = next(item for item in self.items if key(item) == seen)
                    raise ValueError(f"items has {shown(twice)} twice; list each once")
        count = len(self.items)
        if self.type == "permutation":
            if self.size != count:
                self._refuse("size", remedy="remove it, since a permutation holds every item")
            if count > MAX_ORDERED:
                raise ValueError(f"items has {count:,}, and the limit is {MAX_ORDERED}; order groups of them")
        elif isinstance(self.size, list) and (len(self.size) != 2 or self.size[0] > self.size[1]):
            raise ValueError(f"size is {shown(self.size)}; write a count, or [least, most]")
        elif self.sizes[1] > count:
            raise ValueError(f"size is {self.size}, but there are {count} items; lower it or add items")
        if self.start is not None:
            try:
                self.positions(self.start)
            except ValueError as error:
                raise ValueError(f"start {error}") from None

    def _check_choices(self) -> None:
        self._refuse("low", "high", "scale", "step", "log", remedy="remove it, or use type float or int")
        if self.choices is None:
            raise ValueError("a categorical variable needs choices; add choices: [a, b]")
        seen = set()
        for choice in self.choices:
            if identity(choice) in seen:
                raise ValueError(f"choices has {shown(choice)} twice; list each once")
            seen.add(identity(choice))
        named: list[tuple[str, Setting]] = [("start", self.start)] if self.start is not None else []
        named += [("neighbours", c) for key, near in (self.neighbours or {}).items() for c in (key, *near)]
        for key, one in dict.fromkeys(named):
            try:
                self.position(one)
            except ValueError as error:
                raise ValueError(f"{key} {error}") from None

    def _check_range(self) -> None:
        self._refuse("choices", "neighbours", remedy="remove it, or use type categorical")
        low, high = self.bounds
        if self.low is None or self.high is None:
            if self.start is None or self.scale is None:
                missing = " and ".join(key for key in ("low", "high") if getattr(self, key) is None)
                raise ValueError(f"{missing} not given; give low and high, or start and scale")
        elif low > high:
            raise ValueError(f"low ({low:.15g}) is above high ({high:.15g}); swap them")
        if self.log and low <= 0:
            raise ValueError(f"low is {self.low}, but log needs it above 0; raise low or remove log")

    def _check_start(self) -> None:
        if self.start is None:
            return
        if isinstance(self.start, str | bool | list) or abs(self.start) > MAX_MAGNITUDE:
            raise ValueError(f"start is {shown(self.start)}; write a number no larger than {MAX_MAGNITUDE:g}")
        low, high = self.bounds
        if self.start < low:
            raise ValueError(f"start ({self.start}) is below low ({low:.15g}); raise start or lower low")
        if self.start > high:
            raise ValueError(f"start ({self.start}) is above high ({high:.15g}); lower start or raise high")

    def _check_whole(self) -> None:
        for key in ("low", "high", "start", "step") if self.type == "int" else ():
            value = getattr(self, key)
            if value is not None and abs(value) > MAX_INTEGER:
                raise ValueError(f"{key} is {value:.15g}, beyond 2^53; lower it or use type float")
            if value is not None and value != int(value):
                raise ValueError(
                    f"{key} is {value:.15g}, but the type is int; write a whole number or use type float"
                )
