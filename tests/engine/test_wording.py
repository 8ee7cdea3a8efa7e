import pytest

from surefoot_engine.wording import brief, figure, setting, written


@pytest.mark.parametrize(
    ("number", "width", "text"),
    [
        (35.99999999993342, 2e-13, "36"),
        (1962.345, 41, "1,962"),
        (1962.345, 0.41, "1,962.35"),
        (12_345_678.9, 0, "12,345,679"),
        (0.745, 0.2, "0.75"),
        (-0.004, 3, "0.0"),
        (0.0000312, 0.000004, "0.0000312"),
        (3.14159e-9, 2e-11, "3.142e-9"),
        (2e17, 0, "2e+17"),
    ],
)
def test_a_figure_has_the_digits_that_its_interval_warrants(number, width, text):
    assert figure(number, width) == text


def test_an_everyday_number_has_no_exponent():
    assert [brief(number, 3) for number in (1962.3, 999.7, 0.00002345)] == ["1,962", "1,000", "0.0000235"]
    assert setting(2_500_000.0) == "2500000"


def test_a_long_point_is_written_with_what_sets_it_apart():
    first = {f"hour{i}": 5 for i in range(24)}
    points = [first, first | {"hour20": 6}, first | {"hour23": 4}]
    texts = [written(point, points) for point in points]
    assert texts[1].endswith("hour20 = 6, hour23 = 5, ...)")
    assert len(set(texts)) == 3
