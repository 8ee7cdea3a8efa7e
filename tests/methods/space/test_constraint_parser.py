import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surefoot_methods.space import Variable
from surefoot_methods.space.constraint import Constraint, Formula, Vocabulary, parse_constraint
from surefoot_methods.space.layout import Layout

VARIABLES = {name: {"low": 0, "high": 1} for name in ("a", "b", "night shift", "größe")} | {
    "staff": {"type": "int", "low": 0, "high": 9, "size": 3},
    "pipe": {"choices": [2, 5, 12]},
    "mode": {"choices": ["fast", 2]},
    "order": {"type": "permutation", "items": ["cut", "weld"]},
    "sites": {"type": "subset", "items": ["north", "new york"]},
}
CONSTANTS = {"cap": 70, "wage": [1, 2, 4], "rules": {"most": 5}, "city": "Leeds"}
NAMES = Vocabulary(Layout({name: Variable(**keys) for name, keys in VARIABLES.items()}), CONSTANTS)


@pytest.mark.parametrize(
    "text",
    [
        "a + 2 * b <= 70",
        "1 * a +2 * b <= 7e1",
        "70 >= a + 2b",
        "a <= 70 - b * 2",
        "a/1 + 4*b/2 \u2264 70 ",
        "2 * (b + a) \u2212 a - 10 <= 60",
        "- -a + 2(b - 35) <= 0",
        "sum(a, wage[1] * b) <= cap",
        "a + sqrt(4) * b <= 2 ** 6 + rules.most + 1",
    ],
)
def test_every_way_to_write_a_constraint_gives_the_same_one(text):
    assert parse_constraint(text, NAMES) == [Constraint({"a": 1, "b": 2}, 70, False)]


def test_a_chain_is_two_constraints_and_odd_names_can_be_quoted():
    assert parse_constraint("1 <= `night shift` + größe == 5", NAMES) == [
        Constraint({"night shift": -1, "größe": -1}, -1, False),
        Constraint({"night shift": 1, "größe": 1}, 5, True),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mode <= 1", "choices are not numbers"),
        ("city <= a", "not a numeric variable or constant"),
        ("sum(sites) <= 1", "as in sites.north, which is 1 if"),
        ("order[0] == 1", "as in order.cut"),
        ("staff[3] <= 1", "count them from 0 to 2"),
        ("staff[0:2] <= wage", "a list of 2 meets a list of 3"),
        ("staff[0] != staff[1]", "abs"),
        ("staff[0] * staff[1] < 4", "use <="),
        ("cap <= 1", "no variable is left"),
        ("a / 0 <= 1", "divides by zero"),
        ("a < 1", "use <="),
        ("a + b", "compares nothing"),
        ("a <= 1,5", "comma"),
        ("A <= 1", "did you mean 'a'"),
        ("a - a <= 1", "no variable is left"),
        ("a <= 1e999", "too large"),
        ("(a <= 1", "bracket"),
        ("a <=", "ends too soon"),
        ("print('a') <= 1", "not a function"),
        ("(" * 500 + "a" + ")" * 500 + " <= 1", "nest more than 20"),
        ("a + " * 10_000 + "a <= 1", "limit is 20,000"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_a_constraint_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_constraint(text, NAMES)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("sum(wage * staff) <= 30", [({"staff[0]": 1, "staff[1]": 2, "staff[2]": 4}, 30)]),
        ("staff[-1] >= sum(staff[:2]) / 2", [({"staff[0]": 0.5, "staff[1]": 0.5, "staff[2]": -1}, 0)]),
        (
            "staff[1:] <= staff[:-1] + 1",
            [({"staff[0]": -1, "staff[1]": 1}, 1), ({"staff[1]": -1, "staff[2]": 1}, 1)],
        ),
        ("order.cut < order.weld", [({"order.cut": 1, "order.weld": -1}, -1)]),
        ("pipe > 2.5", [({"pipe": -1}, -3)]),
        ("sites.north + 3 * `sites.new york` <= 3", [({"sites.north": 1, "sites.new york": 3}, 3)]),
    ],
)
def test_lists_items_and_numeric_choices_stay_linear(text, rows):
    assert parse_constraint(text, NAMES) == [Constraint(terms, bound, False) for terms, bound in rows]


def test_a_formula_reads_only_the_values_that_it_names():
    (formula,) = parse_constraint("staff[-1] * a >= max(staff[1:] * wage[1:]) - cap", NAMES)
    assert formula.names == ("a", "staff[1]", "staff[2]")
    gaps, sizes = formula.gaps(np.array([[0.5, 7, 2]]))
    assert (gaps.item(), sizes.item()) == (14 - 70 - 1, 14 + 70 + 1)


numbers = st.floats(-1e6, 1e6).filter(lambda number: abs(number) > 1e-6)


@given(numbers, numbers, numbers)
def test_coefficients_are_read_exactly(first, second, bound):
    text = f"{first!r} * a + {second!r} * b <= {bound!r}"
    assert parse_constraint(text, NAMES) == [Constraint({"a": first, "b": second}, bound, False)]


@given(
    st.lists(
        st.sampled_from(
            [
                *"ab()+-*/.`e 019,\0\u0663",
                "<=",
                "==",
                ">=",
                "1e308",
                "**",
                "staff",
                "[",
                "]",
                ":",
                "sum(",
                "log(",
            ]
        )
        | st.text(max_size=2)
    )
)
def test_any_text_gives_finite_constraints_or_a_remedy(pieces):
    try:
        outcome = parse_constraint("".join(pieces), NAMES)
    except ValueError as error:
        outcome = str(error)
    assert ";" in outcome or all(
        row.names if isinstance(row, Formula) else abs(row.bound) <= 1e100 and row.terms for row in outcome
    )
