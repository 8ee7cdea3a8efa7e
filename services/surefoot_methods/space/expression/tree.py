"""A parsed expression. Sums, products and chains are flat, so only brackets and powers make a tree deep."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from surefoot_methods.errors import shown


class ExpressionError(ValueError):
    """What is wrong with an expression, where, and what to do about it."""

    def __init__(self, text: str, at: int, problem: str, remedy: str) -> None:
        super().__init__(text, at, problem, remedy)
        self.text, self.at, self.problem, self.remedy = text, at, problem, remedy

    def __str__(self) -> str:
        rest = self.text[self.at :].rstrip()
        place = f" at character {self.at + 1:,} ({shown(rest, 30)})" if rest else ""
        return f"{self.problem}{place}; {self.remedy}"


@dataclass(frozen=True)
class TreeNode:
    """Nodes that mean the same are equal, wherever they stand."""

    at: int = field(default=0, compare=False, kw_only=True)
    """Where it begins in the text, from 0."""

    @property
    def children(self) -> tuple["TreeNode", ...]:
        return ()


@dataclass(frozen=True)
class NumberNode(TreeNode):
    value: float


@dataclass(frozen=True)
class NameNode(TreeNode):
    """`name`, `name[i]` or `name[i:j]`, counted as in Python. Earlier indices, as in `y[0].wait`, are in the name."""

    name: str
    index: int | tuple[int | None, int | None] | None = None

    @property
    def flat(self) -> str:
        """The name that one item has once its list is flattened; otherwise the name itself."""
        return f"{self.name}[{self.index}]" if isinstance(self.index, int) else self.name


@dataclass(frozen=True)
class SumNode(TreeNode):
    """Each term times its sign, 1 or -1. `-a` is a sum of one term."""

    terms: tuple[TreeNode, ...]
    signs: tuple[int, ...]

    @property
    def children(self) -> tuple[TreeNode, ...]:
        return self.terms


@dataclass(frozen=True)
class ProductNode(TreeNode):
    """From left to right, each factor multiplies or divides. The first never divides."""

    factors: tuple[TreeNode, ...]
    divides: tuple[bool, ...]

    @property
    def children(self) -> tuple[TreeNode, ...]:
        return self.factors


@dataclass(frozen=True)
class PowerNode(TreeNode):
    base: TreeNode
    exponent: TreeNode

    @property
    def children(self) -> tuple[TreeNode, ...]:
        return self.base, self.exponent


@dataclass(frozen=True)
class ComparisonNode(TreeNode):
    """1 where every relation (`<`, `<=`, `>`, `>=`, `==`, `!=`) holds between its two sides, and 0 elsewhere."""

    sides: tuple[TreeNode, ...]
    relations: tuple[str, ...]

    @property
    def children(self) -> tuple[TreeNode, ...]:
        return self.sides


@dataclass(frozen=True)
class CallNode(TreeNode):
    """`sum` adds up all that it is given. `min` and `max` go through one list, or compare several item by item."""

    function: str
    arguments: tuple[TreeNode, ...]

    @property
    def children(self) -> tuple[TreeNode, ...]:
        return self.arguments


@dataclass(frozen=True)
class StatisticNode(TreeNode):
    """A statistic across replications. It never holds another."""

    function: str
    argument: TreeNode
    level: TreeNode | None = None

    @property
    def children(self) -> tuple[TreeNode, ...]:
        return (self.argument,) if self.level is None else (self.argument, self.level)


@dataclass(frozen=True)
class Expression:
    text: str
    root: TreeNode

    def error(self, node: TreeNode, problem: str, remedy: str) -> ExpressionError:
        return ExpressionError(self.text, node.at, problem, remedy)


def walk(node: TreeNode, *, into_statistics: bool = True) -> Iterator[TreeNode]:
    """The node and all below it, in the order of the text."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        if into_statistics or not isinstance(node, StatisticNode):
            waiting.extend(reversed(node.children))
