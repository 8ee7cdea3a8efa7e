"""An expression's value in many rows at once: at many points, or in many replications.

A number is an array with one value a row, or a single value for all rows. A list has a second axis, its items.
Arithmetic on lists goes item by item. What is undefined, such as log(-1), is NaN, and so is comparing with it.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import count, pairwise, takewhile

import numpy as np
from numpy.typing import ArrayLike

from surefoot_methods.arrays import Floats
from surefoot_methods.errors import shown, suggest
from surefoot_methods.space.expression.tree import (
    CallNode,
    ComparisonNode,
    Expression,
    NameNode,
    NumberNode,
    PowerNode,
    ProductNode,
    StatisticNode,
    SumNode,
    TreeNode,
)

_OF_ONE = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_OF_MANY: dict[str, np.ufunc] = {"min": np.minimum, "max": np.maximum, "sum": np.add}
_RELATIONS: dict[str, np.ufunc] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def evaluate_expression(
    expression: Expression,
    values: Mapping[str, ArrayLike],
    node: TreeNode | None = None,
    *,
    statistics: Mapping[TreeNode, ArrayLike] | None = None,
    noun: str = "a numeric variable",
) -> Floats:
    """The value of `node`, or of the whole: of shape (rows,), or (rows, items) for a list.

    There is one row if nothing that it reads has more. An unknown name (which is not `noun`), an index out of
    range or lists of unequal length raise `ExpressionError` whatever the numbers, so one row is a full check.
    `statistics` has the value of each statistic, and of any other node that is known already.
    """
    with np.errstate(all="ignore"):
        return _Evaluator(expression, values, statistics or {}, noun).of(node or expression.root)


def look_up(
    expression: Expression, values: Mapping[str, ArrayLike], node: NameNode, noun: str = "a numeric variable"
) -> Floats:
    """What a name stands for. `values` may hold a list whole, as `y`, or flattened, as `y[0]`, `y[1]` and so on."""
    if node.flat in values and not isinstance(node.index, tuple):
        return _rows(values[node.flat])
    if node.name in values:
        whole = _rows(values[node.name])
    elif items := list(takewhile(values.__contains__, (f"{node.name}[{i}]" for i in count()))):
        whole = np.stack(np.broadcast_arrays(*(_rows(values[item]) for item in items)), axis=1)
    else:
        remedy = suggest(node.flat, values) if values else "use a number"
        raise expression.error(node, f"{shown(node.flat)} is not {noun}", remedy)
    if node.index is None:
        return whole
    if whole.ndim == 1:
        raise expression.error(node, f"{shown(node.name)} is one number, not a list", "remove the index")
    size = whole.shape[1]
    if isinstance(node.index, int) and -size <= node.index < size:
        return whole[:, node.index]
    if isinstance(node.index, tuple) and all(abs(end or 0) <= size for end in node.index):
        if (part := whole[:, slice(*node.index)]).shape[1]:
            return part
        raise expression.error(node, "the range is empty", "it stops before its second number, as in Python")
    raise expression.error(node, f"{shown(node.name)} has {size:,} items", f"count them from 0 to {size - 1}")


def _rows(value: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(value, dtype=float))


class _Evaluator:
    def __init__(
        self,
        expression: Expression,
        values: Mapping[str, ArrayLike],
        statistics: Mapping[TreeNode, ArrayLike],
        noun: str,
    ) -> None:
        self._expression, self._values, self._statistics, self._noun = expression, values, statistics, noun

    def of(self, node: TreeNode) -> Floats:
        if isinstance(node, StatisticNode) or (self._statistics and node in self._statistics):
            return _rows(self._statistics[node])
        if isinstance(node, NumberNode):
            return np.array([node.value])
        if isinstance(node, NameNode):
            return look_up(self._expression, self._values, node, self._noun)
        parts = [self.of(child) for child in node.children]
        if isinstance(node, CallNode):
            return self._call(node, parts)
        return _combined(node, self._alike(node, parts))

    def _call(self, node: CallNode, parts: list[Floats]) -> Floats:
        if node.function in _OF_ONE:
            return _rows(_OF_ONE[node.function](parts[0]))
        function = _OF_MANY[node.function]
        if node.function == "sum" or len(parts) == 1:
            parts = [function.reduce(part, axis=1) if part.ndim == 2 else part for part in parts]
        return reduce(function, self._alike(node, parts))

    def _alike(self, node: TreeNode, parts: list[Floats]) -> list[Floats]:
        """Beside a list, a number stands for each item."""
        sizes = [
            (part.shape[1], child) for part, child in zip(parts, node.children, strict=True) if part.ndim == 2
        ]
        for (size, _), (other, child) in pairwise(sizes):
            if other != size:
                problem = f"a list of {size:,} meets a list of {other:,}"
                raise self._expression.error(
                    child, problem, f"cut the longer one, as in y[0:{min(size, other)}]"
                )
        return [part[:, None] if sizes and part.ndim == 1 else part for part in parts]


def _combined(node: TreeNode, parts: Sequence[Floats]) -> Floats:
    total = parts[0]
    if isinstance(node, SumNode):
        total = node.signs[0] * total
        for sign, part in zip(node.signs[1:], parts[1:], strict=True):
            total = total + part if sign > 0 else total - part
    elif isinstance(node, ProductNode):
        for divides, part in zip(node.divides[1:], parts[1:], strict=True):
            total = total / part if divides else total * part
    elif isinstance(node, PowerNode):
        total = total ** parts[1]
    elif isinstance(node, ComparisonNode):
        total = np.ones(1)
        for relation, (left, right) in zip(node.relations, pairwise(parts), strict=True):
            total = total * np.where(
                np.isnan(left) | np.isnan(right), np.nan, _RELATIONS[relation](left, right)
            )
    return total
