"""Taking a measure's expression apart: its terms, the outputs that they read, and whether it is a plain mean."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from surefoot_methods.errors import shown
from surefoot_methods.measures.terms import Average, Dispersion, MeasureTerm, Quantile, TailMean
from surefoot_methods.space.expression import (
    CallNode,
    ComparisonNode,
    Expression,
    NameNode,
    ProductNode,
    StatisticNode,
    SumNode,
    TreeNode,
    evaluate_expression,
    walk,
)


class MeasurePart(NamedTuple):
    node: TreeNode
    """What it stands for in the expression."""
    argument: TreeNode
    """The number that each replication gives it."""
    term: MeasureTerm


def flattened(settings: Mapping[str, Any]) -> dict[str, Any]:
    """With what is nested under its path, such as `price.peak` or `distance[2]`. Plain lists stay whole."""
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, dict):
            flat |= flattened({f"{name}.{key}": inner for key, inner in value.items()})
        elif isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
            flat |= flattened({f"{name}[{i}]": inner for i, inner in enumerate(value)})
        else:
            flat[name] = value
    return flat


def is_setting(node: NameNode, settings: Collection[str]) -> bool:
    return node.flat in settings or node.name in settings


def parts_of(
    expression: Expression, settings: Collection[str], constants: Mapping[str, ArrayLike]
) -> list[MeasurePart]:
    """The distinct statistics, and the arithmetic on settings between them, which is its own mean."""
    parts = []
    for node in dict.fromkeys(_outermost(expression, expression.root)):
        if isinstance(node, StatisticNode):
            parts.append(MeasurePart(node, node.argument, _term(expression, node, constants)))
            continue
        for name in names_in(node):
            if not is_setting(name, settings):
                problem = f"{shown(name.flat)} is not a variable or a constant, and stands in no statistic"
                raise expression.error(name, problem, "sum up an output, as in mean(cost) / mean(calls)")
        parts.append(MeasurePart(node, node, Average()))
    if not parts:
        raise expression.error(expression.root, "it measures nothing", "write it like quantile(wait, 0.95)")
    return parts


def names_in(node: TreeNode) -> list[NameNode]:
    return [each for each in walk(node) if isinstance(each, NameNode)]


def sure_outputs(node: TreeNode, settings: Collection[str], *, gathered: bool = False) -> Iterator[str]:
    """The flattened outputs that it cannot do without. A name in `sum`, `min` or `max` may be one or a list."""
    if isinstance(node, NameNode) and not is_setting(node, settings):
        if isinstance(node.index, tuple) or (node.index or 0) < 0:
            yield f"{node.name}[0]"
        elif node.index is not None or not gathered:
            yield node.flat
    gathered |= isinstance(node, CallNode) and node.function in ("sum", "min", "max")
    for child in node.children:
        yield from sure_outputs(child, settings, gathered=gathered)


def is_linear(node: TreeNode) -> bool:
    """Whether it is a weighted sum of means, and so the mean of a number that each replication gives."""
    if isinstance(node, StatisticNode):
        return node.function in ("mean", "share")
    holding = [_holds_statistic(child) for child in node.children]
    if isinstance(node, ProductNode):
        if sum(holding) > 1 or any(
            holds and divides for holds, divides in zip(holding, node.divides, strict=True)
        ):
            return False
    elif not isinstance(node, SumNode):
        return not any(holding)
    return all(map(is_linear, node.children))


def _holds_statistic(node: TreeNode) -> bool:
    return any(isinstance(each, StatisticNode) for each in walk(node))


def _outermost(expression: Expression, node: TreeNode) -> Iterator[TreeNode]:
    if isinstance(node, StatisticNode) or not _holds_statistic(node):
        if isinstance(node, StatisticNode) or names_in(node):
            yield node
        return
    if isinstance(node, ComparisonNode):
        remedy = "put a limit on a statistic under `require`, or write share(wait > 20)"
        raise expression.error(node, "it compares a statistic, which has no interval", remedy)
    for child in node.children:
        yield from _outermost(expression, child)


def _term(expression: Expression, node: StatisticNode, constants: Mapping[str, ArrayLike]) -> MeasureTerm:
    if node.function in ("mean", "share"):
        return Average(of_condition=node.function == "share")
    if node.level is None:
        return Dispersion(root=node.function == "sd")
    level = evaluate_expression(expression, constants, node.level, noun="a constant between 0 and 1")
    if level.shape != (1,) or not 1e-9 <= level[0] <= 1 - 1e-9:
        problem = f"the level of {node.function} is {shown(level[0].tolist())}"
        raise expression.error(node.level, problem, "make it a number between 0 and 1, such as 0.95")
    return (Quantile if node.function == "quantile" else TailMean)(float(level[0]))
