"""From a constraint's text to limits on single values: linear ones as coefficients, and others as formulas."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.errors import shown
from surefoot_methods.space.expression import (
    CallNode,
    ComparisonNode,
    Expression,
    NameNode,
    ProductNode,
    SumNode,
    TreeNode,
    evaluate_expression,
    look_up,
    parse_expression,
    walk,
)
from surefoot_methods.space.layout import Layout
from surefoot_methods.space.variable import MAX_MAGNITUDE, Setting, Variable

_NOUN = "a numeric variable or constant"


@dataclass(frozen=True)
class Constraint:
    """The sum of `terms[name] * name` is at most `bound`, or equal to it."""

    terms: dict[str, float]
    bound: float
    equality: bool


@dataclass(frozen=True)
class Formula:
    """The sum of `terms`, each times its sign, is at most zero, or equal to it. A list is so in each item."""

    expression: Expression
    terms: tuple[tuple[int, TreeNode], ...]
    equality: bool
    names: tuple[str, ...]
    """The single values that it depends on."""
    fixed: Mapping[str, Floats]
    columns: Mapping[str, Ints]
    """For each other name in the text, its place or places in `names`."""

    def gaps(self, values: Floats) -> tuple[Floats, Floats]:
        """For rows of the values of `names`, a column an item: the sum, and the sum of the terms' magnitudes."""
        known = {**self.fixed, **{name: values[:, at] for name, at in self.columns.items()}}
        total = size = np.zeros((len(values), 1))
        with np.errstate(all="ignore"):
            for sign, term in self.terms:
                part = evaluate_expression(self.expression, known, term)
                part = part.reshape(len(part), -1)
                total, size = total + sign * part, size + np.abs(part)
        return total, size


class Vocabulary:
    """The names that a constraint may use: single values that are numbers, and the numbers in constants."""

    def __init__(self, layout: Layout, constants: Mapping[str, Setting]) -> None:
        self.layout, self._constants = layout, constants
        self._read: set[int] = set()
        self.names = [name for name, single in layout.singles.items() if _is_number(single)]

    @cached_property
    def _numbers(self) -> dict[str, tuple[str, float]]:
        """By its name in a constraint: the constant that it is in, and the number."""
        return {
            name: (owner, number)
            for owner, value in self._constants.items()
            for name, number in _flattened(owner, value)
        }

    @cached_property
    def constants(self) -> Floats:
        return np.array([number for _, number in self._numbers.values()])

    @cached_property
    def _places(self) -> dict[str, int]:
        """A single value's place in `names`; a constant's is negative, and its complement is in `constants`."""
        places = {name: ~index for index, name in enumerate(self._numbers)}
        return places | {name: index for index, name in enumerate(self.names)}

    def places(self, expression: Expression, node: NameNode) -> Ints:
        """Of the one or several values that a name in the text stands for."""
        variable = self.layout.variables.get(node.name)
        if node.flat not in self._places and variable is not None:
            if variable.items is not None:
                meaning = (
                    "that item's place, from 0" if variable.type == "permutation" else "1 if it is held, or 0"
                )
                part = self.layout.parts[node.name][0]
                part = part if part.replace(".", "_").isidentifier() else f"`{part}`"
                problem = f"{shown(node.name)} is a {variable.type}"
                raise expression.error(node, problem, f"name an item, as in {part}, which is {meaning}")
            if not _is_number(variable):
                problem = (
                    f"{shown(node.name)} is not a numeric variable, as some of its choices are not numbers"
                )
                raise expression.error(node, problem, "use `when`, or choices that are numbers")
        places = np.asarray(look_up(expression, self._places, node, _NOUN)[0], dtype=np.int64)
        self._read.update((~places[places < 0]).tolist())
        return places

    @property
    def read_constants(self) -> list[str]:
        """Those in which a number has been looked up."""
        owners = [owner for owner, _ in self._numbers.values()] if self._read else []
        return list(dict.fromkeys(owners[index] for index in sorted(self._read)))

    def is_whole(self, name: str) -> bool:
        single = self.layout.singles[name]
        return single.type == "int" or all(isinstance(c, int) for c in single.choices or [0.5])


def parse_constraint(text: str, vocabulary: Vocabulary) -> list[Constraint | Formula]:
    """The limits in `text`: two for a chain like `1 <= a + b <= 5`, and one an item for lists. Raises `ValueError`."""
    expression = parse_expression(text)
    if not isinstance(root := expression.root, ComparisonNode):
        _Relation(expression, root, root, vocabulary)  # a wrong name is the likelier mistake
        raise ValueError("it compares nothing; add <=, >= or == and a limit")
    found: list[Constraint | Formula] = []
    for (left, right), relation in zip(pairwise(root.sides), root.relations, strict=True):
        if relation == "!=":
            raise ValueError("!= is not supported; use <=, >= or ==, as in abs(a - b) >= 1")
        sides = (right, left) if relation in (">=", ">") else (left, right)
        found += _Relation(expression, *sides, vocabulary).limits(relation)
    return found


class _Relation:
    """`left - right`, against zero."""

    def __init__(self, expression: Expression, left: TreeNode, right: TreeNode, words: Vocabulary) -> None:
        self._expression, self._words = expression, words
        self._root = SumNode((left, right), (1, -1))
        nodes = dict.fromkeys(node for node in walk(self._root) if isinstance(node, NameNode))
        self._places = {node: words.places(expression, node) for node in nodes}
        # The evaluator cuts a list itself, so it is given the whole of one that is not read by the item.
        read = [node if _is_item(node) else NameNode(node.name) for node in nodes]
        whole = {
            node.flat: self._places[node] if node in self._places else words.places(expression, node)
            for node in read
        }
        self._fixed = {name: words.constants[~at][None] for name, at in whole.items() if (at < 0).all()}
        self._whole = {name: at for name, at in whole.items() if name not in self._fixed}
        used = np.concatenate([np.empty(0, dtype=np.int64), *(at.ravel() for at in self._places.values())])
        self._used = np.unique(used[used >= 0])
        self._names = tuple(words.names[i] for i in self._used)
        ones = {name: np.ones((1, *at.shape)) for name, at in self._whole.items()}
        evaluate_expression(expression, self._fixed | ones, self._root)  # refuses lists of unequal length

    def limits(self, relation: str) -> list[Constraint | Formula]:
        with np.errstate(all="ignore"):
            table = self._linear(self._root)
        if table is not None:
            return [self._row(column, relation) for column in table.T]
        if relation in ("<", ">"):
            raise _strict(relation)
        # A value that the text cuts away is never read, so any column may stand for it.
        columns = {
            name: np.minimum(np.searchsorted(self._used, at), len(self._used) - 1)
            for name, at in self._whole.items()
        }
        terms = tuple(_terms(self._root, 1))
        return [Formula(self._expression, terms, relation == "==", self._names, self._fixed, columns)]

    def _row(self, column: Floats, relation: str) -> Constraint:
        if not (np.abs(column) <= MAX_MAGNITUDE).all():
            raise ValueError("a number in it is too large or undefined; keep them below 1e100")
        terms = {self._names[i]: float(column[1 + i]) for i in np.flatnonzero(column[1:])}
        bound = -float(column[0])
        if not terms:
            raise ValueError("no variable is left in it; name one, or remove the constraint")
        if relation in ("<", ">"):
            if not all(number.is_integer() and self._words.is_whole(name) for name, number in terms.items()):
                raise _strict(relation)
            bound = math.ceil(bound) - 1.0
        return Constraint(terms, bound, relation == "==")

    def _varies(self, node: TreeNode) -> bool:
        return any((self._places[one] >= 0).any() for one in walk(node) if isinstance(one, NameNode))

    def _constant(self, node: TreeNode) -> Floats:
        return evaluate_expression(self._expression, self._fixed, node).reshape(1, -1)

    def _linear(self, node: TreeNode) -> Floats | None:
        """A column an item: its constant, then a coefficient for each of the names. None if it is not linear."""
        if not self._varies(node):
            constant = self._constant(node)
            return np.vstack([constant, np.zeros((len(self._used), constant.shape[1]))])
        if isinstance(node, NameNode):
            return np.asarray(np.append(-1, self._used)[:, None] == self._places[node].ravel(), dtype=float)
        if isinstance(node, ProductNode):
            return self._product(node)
        adds = isinstance(node, CallNode) and node.function == "sum"
        if not (adds or isinstance(node, SumNode)):
            return None
        total = np.zeros((1 + len(self._used), 1))
        for index, child in enumerate(node.children):
            if (part := self._linear(child)) is None:
                return None
            total = total + (
                node.signs[index] * part if isinstance(node, SumNode) else part.sum(axis=1, keepdims=True)
            )
        return total

    def _product(self, node: ProductNode) -> Floats | None:
        total, varies = np.ones((1, 1)), False
        for factor, divides in zip(node.factors, node.divides, strict=True):
            if not self._varies(factor):
                number = self._constant(factor)
                if divides and not number.all():
                    raise self._expression.error(factor, "it divides by zero", "change the divisor")
                total = total * (1 / number if divides else number)
            elif varies or divides or (part := self._linear(factor)) is None:
                return None
            else:
                total, varies = total * part, True
        return total


def _is_item(node: NameNode) -> bool:
    return node.index is None or (isinstance(node.index, int) and node.index >= 0)


def _terms(node: TreeNode, sign: int) -> Iterator[tuple[int, TreeNode]]:
    if isinstance(node, SumNode):
        for own, term in zip(node.signs, node.terms, strict=True):
            yield from _terms(term, sign * own)
    else:
        yield sign, node


def _strict(relation: str) -> ValueError:
    return ValueError(f"{relation} is supported only between sums of whole numbers; use <=, >= or ==")


def _is_number(single: Variable) -> bool:
    return all(isinstance(choice, int | float) for choice in single.choices or ())


def _flattened(name: str, value: Setting) -> Iterator[tuple[str, float]]:
    if isinstance(value, list):
        for index, item in enumerate(value):
            yield from _flattened(f"{name}[{index}]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{name}.{key}", item)
    elif isinstance(value, int | float) and abs(value) <= MAX_MAGNITUDE:
        yield name, float(value)
