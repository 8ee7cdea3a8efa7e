import pytest
from hypothesis import given
from hypothesis import strategies as st

from surefoot_methods.space.constraint import Constraint, parse_constraint

NAMES = ["a", "b", "night shift", "größe"]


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
        ("a * b <= 1", "not linear"),
        ("a ** 2 <= 1", "not linear"),
        ("1 / a <= 1", "not linear"),
        ("a / 0 <= 1", "divides by zero"),
        ("a < 1", "use <="),
        ("a + b", "compares nothing"),
        ("a <= 1,5", "comma"),
        ("A <= 1", "did you mean 'a'"),
        ("a - a <= 1", "no variable is left"),
        ("a <= 1e999", "too large"),
        ("(a <= 1", "bracket"),
        ("a <=", "ends too soon"),
        ("print('a') <= 1", "not a numeric variable"),
        ("(" * 500 + "a" + ")" * 500 + " <= 1", "nest more than 20"),
        ("a + " * 10_000 + "a <= 1", "limit is 20,000"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_a_linear_constraint_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_constraint(text, NAMES)


numbers = st.floats(-1e6, 1e6).filter(lambda number: abs(number) > 1e-6)


@given(numbers, numbers, numbers)
def test_coefficients_are_read_exactly(first, second, bound):
    text = f"{first!r} * a + {second!r} * b <= {bound!r}"
    assert parse_constraint(text, NAMES) == [Constraint({"a": first, "b": second}, bound, False)]


@given(
    st.lists(st.sampled_from([*"ab()+-*/.`e 019,\0\u0663", "<=", "==", ">=", "1e308"]) | st.text(max_size=2))
)
def test_any_text_gives_finite_constraints_or_a_remedy(pieces):
    try:
        outcome = parse_constraint("".join(pieces), NAMES)
    except ValueError as error:
        outcome = str(error)
    assert ";" in outcome or all(abs(row.bound) <= 1e100 and row.terms for row in outcome)
