import numpy as np
import pytest

from surefoot_methods.stats.failures import BeyondTheWorst, WorseOfTwo, stand_in, worst_success

TABLE = np.array([[1.0, -3.0], [99.0, 99.0], [2.0, -4.0], [5.0, -2.0], [99.0, 99.0], [3.0, -6.0]])
FAILED = TABLE[:, 0] == 99


@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        (BeyondTheWorst([0.0, -6.0], [5.0, -2.0]), [[10, 6], [10, 6]]),
        (BeyondTheWorst([-4.0, 0.0], [-4.0, 0.0]), [[0, 1], [0, 1]]),
        (BeyondTheWorst([], []), [[1, 1], [1, 1]]),
        (worst_success, [[5, -2], [5, -2]]),
        (WorseOfTwo(otherwise=np.zeros(2)), [[2, -3], [5, -2]]),
    ],
)
def test_each_rule_fills_the_failed_rows_and_no_others(rule, rows):
    filled = stand_in(TABLE, FAILED, rule)
    assert filled[FAILED].tolist() == rows
    assert np.array_equal(filled[~FAILED], TABLE[~FAILED])
    assert (TABLE[FAILED] == 99).all()


def test_the_penalty_stays_where_the_worst_success_is_also_the_best():
    table = np.array([[4.0], [8.0], [4.0]])
    assert stand_in(table, table[:, 0] == 8, worst_success).tolist() == [[4], [8], [4]]


def test_a_round_of_failures_alone_takes_the_row_given():
    filled = stand_in(TABLE[:2], np.ones(2, dtype=bool), WorseOfTwo(otherwise=np.array([7.0, 1.0])))
    assert filled.tolist() == [[7, 1], [7, 1]]
