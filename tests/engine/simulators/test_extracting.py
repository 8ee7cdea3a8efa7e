"""Outputs from files as programs write them. A wrong number is worse than none."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surefoot_engine.simulators.extracting import extracted
from surefoot_engine.simulators.outputs import Failure
from surefoot_engine.spec.reading import Whereabouts
from surefoot_workers.runners.results import as_lines


def read(text, **reading):
    outcome = extracted({"y": Whereabouts(**reading)}, lambda _: text, "the log")
    return outcome.message if isinstance(outcome, Failure) else outcome.get("y", list(outcome.values()))


@pytest.mark.parametrize(
    ("rest", "number"),
    [
        (" = 12.5 MPa at node 7", 12.5),
        (" 1\nMAX STRESS 2\nother 3", 2),
        ("\n\n   -0.1234D+03\n", -123.4),
        (":  0.5-101", 0.5e-101),
        ("-1.25-3.75", -1.25),
        (" (N/mm2, or kg m^-1 s**2, (1/s)) .75", 0.75),
        (" ........ 12.5", 12.5),
        ("........12.5", 12.5),
        (" ------12.5", 12.5),
        (" is \N{MINUS SIGN}3.", -3),
        ('="4e-2"', 0.04),
        (",12.5,3.1", 12.5),
        (" 7, 8", 7),
        (" \x1b[1;32m12.5\x1b[0m", 12.5),
        ("\t1.5E+003\r\n", 1500),
    ],
)
def test_the_first_number_after_the_last_label_is_read(rest, number):
    assert read(f"step 99\nMAX STRESS{rest}", after="MAX STRESS") == number


@pytest.mark.parametrize(
    "figure",
    [
        "NaN",
        "-Infinity",
        "********",
        "-1.#IND00",
        "1.#INF",
        "12,5",
        "1,234.5",
        "1.234,5",
        "failed",
        "1'250.75",
        "1\u202f250,75",
        "12\xa0500",
    ],
)
def test_what_stands_in_a_numbers_place_is_never_passed_over(figure):
    assert f"is {figure!r}" in read(f"MAX STRESS = {figure} at node 7", after="MAX STRESS")


def test_labels_are_found_as_programs_pad_and_frame_them():
    assert read("*** MAX   STRESS *** 4", after="MAX STRESS") == 4
    assert read("node 1 = 5\nnode 12 = 6", after="node 1") == 5
    assert read("X5", after="X") == 5
    assert read("total 1.0-2.0 3.0", after="total", skip=2) == 3
    assert "there is no 'MIN'" in read("MAX 1", after="MIN")
    assert "too few numbers" in read("MAX 1\nMAX", after="MAX")


@pytest.mark.parametrize(
    "table",
    [
        "step,mass\n1,1.5\n2,2.5\n",
        '"step", "mass"\n1, 1.5,\n\n2, "2.5",\n\n',
        "sep=;\nstep;mass\n1;1,5\n2;2,5\n",
        "step\tmass\n1\t1,5\n2\t2.5",
        "Results for mass\n  STEP  mass\n  (-)   (kg)\n ------------\n 1  0.15D+01\n\f STEP  mass\n 2  .25E1\n",
        "# run 7\n# step mass\n1 1.5\n# restart\n2 2.5\n",
        "| step | mass |\n|---|---|\n| 1 | 1.5 |\n| 2 | 2.5 |",
        "mass\n1.5\n2.5\n",
        "step,mass\n1,9\nstep,mass,note\n1,1.5,a\n2,2.5,mass\ntotal mass computed",
    ],
)
def test_a_column_is_found_in_any_usual_table(table):
    assert [read(table, column="mass", row=row) for row in (0, -1, "all")] == [1.5, 2.5, [1.5, 2.5]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("step,mass\n1,1.5\n2,nan\n", "is 'nan'"),
        ("step,mass\n1,1.5\n2,\n", "is empty"),
        ("step,mass\n1,1.5\nerror,error\n", "is 'error'"),
        ("step mass\n1 1.5\n*** ***\n", "is '***'"),
        ("step,mass\n1,1,5\n", "does not have the table's columns"),
        ("step mass time\n1-1.5 3\n", "does not have the table's columns"),
        ("step\tmass\n1\t1,200\n", "is '1,200'"),
        ("step,masse\n1,2\n", "did you mean 'masse'"),
        ("step,mass\n", "no rows"),
    ],
)
def test_a_bad_last_row_is_never_replaced_by_another(table, message):
    assert message in read(table, column="mass")


def test_a_column_may_be_given_by_its_place():
    assert read("time volts\n0 1\n 1e3  2.5 \n", column=1) == 2.5
    assert read("\N{MINUS SIGN}5,1\n2,3", column=-2, row=0) == -5
    assert "no row 2" in read("0,1\n2,3", column=0, row=2)


@pytest.mark.parametrize(
    "path", ["kpi.runs[1].wait", "kpi.runs.1.wait", "$.kpi.runs[-1].wait", "a.b", "text"]
)
def test_a_path_leads_through_json_even_under_a_log(path):
    document = '{"kpi": {"runs": [{"wait": NaN}, {"wait": 4}]},\n "a.b": 4, "text": "4"}'
    assert read(document, path=path) == read(f"starting\n{document}\ndone\n", path=path) == 4


def test_a_path_may_end_at_a_list_and_says_where_it_is_lost():
    assert read('{"y": [1, 2]}', path="y") == [1, 2]
    assert "did you mean 'wait'" in read('{"kpi": {"wait": 1}}', path="kpi.weit")
    assert "not JSON" in read("<html>", path="a")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
def test_files_from_windows_are_read(encoding):
    text = as_lines("durée;mass\r\n1;2,5\r\n\x1a".encode(encoding))
    assert (read(text, column="durée"), read(text, column="mass")) == (1, 2.5)


def test_a_log_with_stray_bytes_is_read():
    assert read(as_lines(b"\x81\xff\x00\x00 MAX 4\x00\x00\r"), after="MAX") == 4


@given(st.floats(-1e99, 1e99), st.sampled_from(["{!r}", "{:.17e}", "{:+26.17E}"]), st.sampled_from("eD"))
def test_any_number_comes_back_exactly(number, form, mark):
    written = form.format(number).replace("E", mark)
    assert read(f"MAX = {written} at 3", after="MAX") == read(f"a mass\n1 {written}", column="mass") == number


noise = st.lists(st.sampled_from([*'{}[]",;:.\t\n #*-+eD019a|\0', "mass", "nan", "\n1"]), max_size=16).map(
    "".join
)
readings = st.one_of(
    st.just({}),
    st.fixed_dictionaries({"after": st.just("a"), "skip": st.integers(0, 2)}),
    st.fixed_dictionaries(
        {"column": st.sampled_from(["a", "mass", 0, -2]), "row": st.sampled_from([0, -1, "all"])}
    ),
    st.fixed_dictionaries({"path": noise.filter(bool)}),
)


@settings(max_examples=400)
@given(noise | st.just('{"a": [1, {"mass": 2}]}'), readings)
def test_any_text_gives_finite_numbers_or_a_failure(text, reading):
    found = read(text, **reading)
    assert isinstance(found, str) or all(map(math.isfinite, found if isinstance(found, list) else [found]))


@pytest.mark.parametrize("piece", ["1,", "1.", "111'", "\x1b[", "*", "-", " ", "a ", "a\n"])
def test_a_long_run_of_one_piece_is_read_in_linear_time(piece):
    text = "a " + piece * 30_000 + "x"
    assert all(
        isinstance(read(text, **how), str | float) for how in ({"after": "a", "skip": 10**6}, {"column": "a"})
    )
