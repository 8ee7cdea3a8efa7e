"""The one language of constraints and measures. It is parsed, and never run as code."""

from surefoot_methods.space.expression.evaluation import evaluate_expression, look_up
from surefoot_methods.space.expression.parser import MAX_LENGTH, MAX_NESTING, parse_expression
from surefoot_methods.space.expression.tree import (
    CallNode,
    ComparisonNode,
    Expression,
    ExpressionError,
    NameNode,
    NumberNode,
    PowerNode,
    ProductNode,
    StatisticNode,
    SumNode,
    TreeNode,
    walk,
)

__all__ = [
    "MAX_LENGTH",
    "MAX_NESTING",
    "CallNode",
    "ComparisonNode",
    "Expression",
    "ExpressionError",
    "NameNode",
    "NumberNode",
    "PowerNode",
    "ProductNode",
    "StatisticNode",
    "SumNode",
    "TreeNode",
    "evaluate_expression",
    "look_up",
    "parse_expression",
    "walk",
]
