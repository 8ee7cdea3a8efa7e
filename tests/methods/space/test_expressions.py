import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surefoot_methods.space.expression import (
    ExpressionError,
    NameNode,
    NumberNode,
    StatisticNode,
    evaluate_expression,
    parse_expression,
    walk,
)

VALUES = {
    "a": [2.0, 3.0],
    "b": 5,
    "night shift": [1.0, 0.0],
    "kpi.wait": [7.0, 8.0],
    "staff": [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]],
    "wage": [[10.0, 20.0, 30.0]],
    "y[0]": [1.0, 2.0],
    "y[1]": [10.0, 20.0],
    "site[0].load[1]": 9,
    "sum": 4,
}


def value(text, values=VALUES):
    return evaluate_expression(parse_expression(text), values).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * 2 - 1", [11, 12]),
        ("-a ** 2", [-4, -9]),
        ("2 ** -1 + 2 ** 3 ** 2", [512.5]),
        ("12 / a / 2", [3, 2]),
        ("2a**2 + 1/2 b + (1 + 1)(a - 1)", [12.5, 24.5]),
        ("3 \u00d7 a \u2212 5e\u22121 \u2264 5.5", [1, 0]),
        ("`night shift` + kpi.wait", [8, 8]),
        ("2 <= a < 3", [1, 0]),
        ("(a = 2) + 2 * (a != 2)", [1, 2]),
        ("abs(-a) + sqrt(4) + log(exp(1))", [5, 6]),
        ("staff[0] + staff[-1]", [4, 10]),
        ("sum(wage * staff)", [140, 320]),
        ("sum(staff[1:]) + sum(staff[:1], a, b)", [13, 23]),
        ("staff[1:] - staff[:-1]", [[1, 1], [1, 1]]),
        ("max(staff) - min(a, b, 2.5)", [1, 3.5]),
        ("sum(max(staff - a, 0))", [1, 6]),
        ("sum(staff > 2)", [1, 3]),
        ("sum(y) + y[-1] + y[ 0 ] + `y[0]`", [23, 46]),
        ("site[0].load[1]", [9]),
        ("sum + sum(sum)", [8]),
    ],
)
def test_an_expression_has_the_value_worked_by_hand(text, expected):
    assert value(text) == expected


def test_what_is_undefined_stays_so_through_a_comparison():
    assert np.isnan(value("log(a - 2.5) > 0")).tolist() == [True, False]


@pytest.mark.parametrize(
    ("text", "at", "cause"),
    [
        ("a + * b", 4, "'\\*' is out of place at character 5"),
        ("a ^ 2", 2, "power with \\*\\*"),
        ("night shift + 1", 6, "backticks"),
        ("a + `night", 4, "another backtick"),
        ("2 * (a + 1", 4, "not closed"),
        ("a +", 3, "ends too soon"),
        ("a > 1,5", 5, "comma"),
        ("a > 1 and b > 2", 6, "join conditions"),
        ("1 + sqr(a)", 4, "did you mean 'sqrt'"),
        ("__import__('os')", 0, "not a function"),
        ("log(a, 2)", 0, "one argument, not 2"),
        ("1 + mean(a)", 4, "only a measure"),
        ("b + A", 4, "did you mean 'a'"),
        ("staff[3]", 0, "from 0 to 2"),
        ("staff[0:4]", 0, "has 3 items"),
        ("staff[2:1]", 0, "empty"),
        ("staff[a]", 6, "whole number"),
        ("site[-1].load", 0, "only the last index"),
        ("1 + a[0]", 4, "not a list"),
        ("staff + y", 8, "list of 3 meets a list of 2"),
        ("(" * 21 + "a" + ")" * 21, 20, "nest more than 20"),
        ("a" + "**a" * 5000, 61, "nest more than 20"),
        ("a+" * 10_000 + "a", 0, "limit is 20,000"),
    ],
    ids=lambda part: str(part)[:20],
)
def test_an_error_points_at_its_place_and_gives_a_remedy(text, at, cause):
    with pytest.raises(ExpressionError, match=cause) as raised:
        value(text)
    assert raised.value.at == at
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("+".join(["b"] * 10_000), 50_000),
        ("b" + "*1" * 9_000, 5),
        ("-" * 19_999 + "b", -5),
        ("abs(" * 20 + "b" + ")" * 20, 5),
    ],
    ids=["sum", "product", "signs", "brackets"],
)
def test_the_longest_and_deepest_expressions_are_read(text, expected):
    assert value(text) == [expected]


def test_statistics_are_nodes_that_are_equal_wherever_they_stand():
    expression = parse_expression("quantile(a, 0.9) / b + quantile( a , .9)", statistics=True)
    statistic = StatisticNode("quantile", NameNode("a"), NumberNode(0.9))
    outer = list(walk(expression.root, into_statistics=False))
    assert outer.count(statistic) == 2
    assert NameNode("a") not in outer
    assert evaluate_expression(expression, VALUES, statistics={statistic: 10}).tolist() == [12]
    with pytest.raises(ExpressionError, match="inside another statistic"):
        parse_expression("mean(a - mean(a))", statistics=True)


def _grown(inner):
    return (
        st.tuples(inner, st.sampled_from([" + ", " - ", "*", " / "]), inner).map("".join)
        | st.tuples(st.sampled_from(["(", "-(", "abs("]), inner, st.just(")")).map("".join)
        | st.tuples(st.sampled_from(["min", "max"]), inner, inner).map(lambda p: "{}({}, {})".format(*p))
    )


@given(st.recursive(st.sampled_from(["a", "-a", "b", "b**2", "-b**-1", "2.5", "7"]), _grown, max_leaves=12))
def test_arithmetic_agrees_with_python(text):
    values = {"a": 1.75, "b": -4.0}
    try:
        expected = eval(text, {}, values)
    except ZeroDivisionError:
        return
    assert math.isclose(value(text, values)[0], expected, rel_tol=1e-12, abs_tol=1e-12)


PIECES = [
    *"ab()[]:+-*/.`e 019,<>=\0\u0663\u2264",
    "**",
    "1e308",
    "staff",
    "y",
    "sum(",
    "max(",
    "mean(",
    "and",
]


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=25))
def test_any_text_gives_a_value_or_a_place_and_a_remedy(pieces):
    text = "".join(pieces)
    try:
        outcome = value(text)
    except ExpressionError as error:
        outcome = error
    assert len(outcome) in (1, 2) if isinstance(outcome, list) else outcome.remedy and outcome.at <= len(text)
