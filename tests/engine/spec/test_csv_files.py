import csv
import io
import json
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from surefoot import InvalidJob
from surefoot_engine.spec.files.job import job_from_keywords
from surefoot_engine.spec.files.rows import Purpose, rows_from_bytes, rows_from_records
from surefoot_methods.space import Variable

CLEAN = "agents,rate,door\n12,0.5,no\n1200,0.001,café\n7,2,no\n"
ROWS = [
    {"agents": 12, "rate": 0.5, "door": "no"},
    {"agents": 1200, "rate": 0.001, "door": "café"},
    {"agents": 7, "rate": 2.0, "door": "no"},
]
VARIABLES = {
    "agents": {"type": "int", "low": 0, "high": 2000},
    "rate": {"low": 0, "high": 5},
    "door": {"choices": ["no", "café"]},
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, content, key="scenarios", **keys):
    (folder / "rows.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return getattr(
        job_from_keywords({"simulator": "model", "budget": 99, key: "rows.csv", **keys}, folder), key
    )


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": EUROPEAN,
    "thousands with a point": EUROPEAN.replace("1200", "1.200"),
    "thousands with a comma": CLEAN.replace("1200", '"1,200"'),
    "thousands with a space": EUROPEAN.replace("1200", "1\u00a0200"),
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"').replace("0.001", '"0,001"'),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Rosters for May\n\n" + CLEAN,
    "title with a comma": "Rosters, May 2026\n" + CLEAN,
    "title padded to the width": "Rosters, May;;\n;;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "spaces": CLEAN.replace(",", " , "),
    "exponent": CLEAN.replace("0.001", "1E-03"),
    "row numbers": ",agents,rate,door\n0,12,0.5,no\n1,1200,0.001,café\n2,7,2,no",
    "fenced": f"```csv\n{CLEAN}```\n",
    "full-width digits": CLEAN.replace("12,", "\uff11\uff12,"),
    "whole numbers with a point": CLEAN.replace("12,", "12.0,"),
    "comment": "# made by a script\n" + CLEAN,
    "header twice": CLEAN.replace("7,2", "agents,rate,door\n7,2"),
}


@pytest.mark.parametrize("variables", [{}, VARIABLES], ids=["undeclared", "declared"])
@pytest.mark.parametrize("how", SAVED)
def test_a_table_as_people_save_it_gives_the_clean_rows(tmp_path, how, variables):
    assert repr(read(tmp_path, SAVED[how], variables=variables)) == repr(ROWS)


def test_columns_and_choices_in_another_letter_case_take_the_declared_spelling(tmp_path):
    assert read(tmp_path, CLEAN.replace("é", "e\u0301").upper(), variables=VARIABLES) == ROWS


@pytest.mark.parametrize("content", ["rate\n0,5\n2\n", "Rates\n\nrate\n0.5\n2", 'rate\n"0,5"\n2\n'])
def test_a_single_column_may_have_decimal_commas(tmp_path, content):
    assert read(tmp_path, content) == [{"rate": 0.5}, {"rate": 2}]


SHOWN = {
    "5%": 0.05,
    "7 %": 0.07,
    "-12,5\u00a0%": -0.125,
    "%5": 0.05,
    "$950.00": 950,
    "$1,200": 1200,
    "-$1,234.50": -1234.5,
    "$-3": -3,
    "($950.25)": -950.25,
    "$ (950.25)": -950.25,
    "$ -": 0,
    "1.234,50 €": 1234.5,
    "€ 12": 12,
    "£0.5": 0.5,
    "CHF 1'200.50": 1200.5,
    "950,- kr": 950,
    "12 EUR": 12,
    "R$ 3,50": 3.5,
    "₹1,20,000": 120_000,
    "(1)": "(1)",
    "2 shifts": "2 shifts",
    "ABC 12": "ABC 12",
    "-": "-",
    "5%%": "5%%",
}


@pytest.mark.parametrize("cell", SHOWN)
def test_a_formatted_number_is_its_value_and_a_label_stays_text(tmp_path, cell):
    assert repr(read(tmp_path, f"a\tb\n{cell}\t1\n")[0]["a"]) == repr(SHOWN[cell])


@pytest.mark.parametrize(
    ("variable", "cells", "values"),
    [
        ({"low": 0, "high": 1}, "5% 0.5%", [0.05, 0.005]),
        ({"low": 1, "high": 20}, "5% 7.5%", [5, 7.5]),
        ({"type": "int", "low": 0, "high": 100}, "5% 10%", [5, 10]),
        ({"choices": ["5%", "10%"]}, "5% 10%", ["5%", "10%"]),
        ({"choices": [0.05, 0.1]}, "5% 10%", [0.05, 0.1]),
        ({"choices": [5, 10]}, "5% 10%", [5, 10]),
        ({"low": 500, "high": 3000}, "1.200 950", [1200, 950]),
        ({"type": "int", "low": 0, "high": 3000}, "1.200 950", [1200, 950]),
        ({"low": 0, "high": 5}, "1.200 2.375", [1.2, 2.375]),
        ({"choices": [950, 1200]}, "1.200 950", [1200, 950]),
    ],
)
def test_a_declared_variable_settles_what_a_number_means(tmp_path, variable, cells, values):
    rows = read(tmp_path, "\n".join(["a", *cells.split()]), variables={"a": variable})
    assert [row["a"] for row in rows] == values


def test_a_percentage_that_fits_the_bounds_either_way_is_refused(tmp_path):
    with pytest.raises(InvalidJob, match=r"line 3: a is '10%', which .* could be 10 or 0\.1"):
        read(tmp_path, "a\n5%\n10%\n", variables={"a": {"low": 0, "high": 100}})


LISTS = {
    "staff": {"type": "int", "low": 0, "high": 2000, "size": 3},
    "order": {"type": "permutation", "items": ["cut", "spot weld", "pack"]},
    "depots": {"type": "subset", "items": [1, 2, 3], "size": [0, 2]},
}


@pytest.mark.parametrize(
    "content",
    [
        'staff,order,depots\n"[1, 200, 3]","[""pack"", ""cut"", ""spot weld""]",[2]\n',
        "staff;order;depots\n1,200,3;Pack, cut, spot weld;2\n",
        "staff,order,depots\n1 200 3,pack > cut > spot weld,2\n",
        "Staff[0],staff[1],staff[2],order[0],order[1],order[2],depots[0],depots[1]\n1,200,3,pack,cut,spot weld,2,\n",
    ],
)
def test_a_list_may_be_one_cell_or_a_column_for_each_entry(tmp_path, content):
    rows = read(tmp_path, content, variables=LISTS)
    assert rows == [{"staff": [1, 200, 3], "order": ["pack", "cut", "spot weld"], "depots": [2]}]


def test_a_table_of_targets_may_have_remarks_but_no_gaps_and_no_other_numbers():
    def targets(text):
        return rows_from_bytes(text.encode(), Purpose("targets"))

    wanted = [{"output": "wait", "value": 3, "error": 0.5}, {"output": "late", "value": 2, "error": 1}]
    assert targets("Source,output,value,error,Unit\nsurvey,wait,3,0.5,min\n2024,late,2,1,\n") == wanted
    assert rows_from_records([row | {"source": "survey"} for row in wanted], Purpose("targets")) == wanted
    for text, words in {
        "output,value,error\nwait,3,1\nlate,n/a,1": "line 3: value is empty",
        "output,value,se\nwait,3,1": "there is no column 'error'",
        "output,value,error,weight\nwait,3,1,2": "'weight' holds numbers",
    }.items():
        with pytest.raises(InvalidJob, match=words):
            targets(text)


def test_an_item_of_an_order_is_found_however_its_accent_is_stored():
    order = Variable(type="permutation", items=["caf\u00e9", "bar"])
    rows = rows_from_bytes("order\nBar > cafe\u0301".encode(), Purpose("starts", {"order": order}))
    assert rows == [{"order": ["bar", "caf\u00e9"]}]


def test_a_targets_error_in_percent_is_a_share_of_its_value():
    rows = rows_from_bytes(b"Output,Value,Error\n2020,200,5%\nlate,10%,1%\nwait,3,0.5\n", Purpose("targets"))
    assert [tuple(row.values()) for row in rows] == [("2020", 200, 10), ("late", 0.1, 0.01), ("wait", 3, 0.5)]


def test_an_earlier_run_that_failed_has_no_output(tmp_path):
    content = "rate,Cost\n1,NA\n2,#DIV/0!\n3,4.5\n"
    rows = read(tmp_path, content, "earlier_runs", variables={"rate": VARIABLES["rate"]}, minimize="cost")
    assert rows == [{"rate": 1}, {"rate": 2}, {"rate": 3, "cost": 4.5}]


def test_a_data_frame_gives_the_same_rows(tmp_path):
    job = job_from_keywords({"simulator": "model", "budget": 9, "scenarios": pd.DataFrame(ROWS)}, tmp_path)
    assert repr(job.scenarios) == repr(ROWS)


REFUSED = {
    "line 3: a is '1.200', which could be 1200 or 1.200": "a;b\n5;6\n1.200;3\n",
    "line 2: a is '1,200', which could be 1200 or 1.200": "a;b\n1,200;3\n5;6\n",
    "line 2: a is '1.200', which could be 1200 or 1.200": "a\tb\n1.200\t1\n950\t2\n",
    "line 3: a is '2.500', which could be 2500 or 2.500": "a\n950\n2.500\n",
    "line 2: a is '1.200 €', which could be 1200 or 1.200": "a|b\n1.200 €|1\n950 €|2\n",
    "line 3: a is '€6', but another row is in $": "a,b\n$5,1\n€6,2\n",
    "line 3: a is '10' among percentages": "a,b\n5%,1\n10,2\n",
    "line 4: a is 'tbd' among numbers": "a,b\n$5,1\n$6,2\ntbd,3\n",
    "line 2: 'no' is in a column without a name": CLEAN.replace("0.5", "0,5"),
    "line 4: the last row, 'Total', looks like a summary": "name,n\na,1\nb,2\nTotal,3\n",
    "line 3: agents is '12OO' among numbers": CLEAN.replace("1200", "12OO"),
    "line 2: a is '#DIV/0!' among numbers": "a\n#DIV/0!\n1\n2\n",
    "line 2: a is empty or marked as missing": "a\nn/a\n1\n2\n",
    "line 3: rate is empty": CLEAN.replace("0.001", ""),
    "the column 'rate' comes twice": CLEAN.replace("door", "Rate"),
    "add a header": CLEAN.partition("\n")[2],
    "at least one row": "agents,rate\n",
    "a quote opens here": CLEAN.replace("12,", '"12,'),
    "more than 100,000 rows": "a,b\n" + "1,2\n" * 200_000,
    "not a workbook that can be read": b"PK\x03\x04",
    "more than 5,000,000 cells": "a,b\n" + "1,2\n" * 2_600_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_ambiguous_table_is_refused_with_its_cause(tmp_path, message):
    with pytest.raises(InvalidJob, match=r"scenarios: in rows\.csv") as refusal:
        read(tmp_path, REFUSED[message])
    assert message in str(refusal.value)


@given(
    st.lists(st.tuples(st.integers(-(10**9), 10**9), st.floats(-1e30, 1e30)), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (";", "."), (",", ",")]),
)
def test_numbers_are_read_exactly_in_any_dialect(tmp_path_factory, pairs, dialect):
    pairs, (delimiter, mark), text = [*pairs, (1, 0.25)], dialect, io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [("n", "x"), *((n, repr(x).replace(".", mark)) for n, x in pairs)]
    )
    assert read(tmp_path_factory.getbasetemp(), text.getvalue()) == [{"n": n, "x": x} for n, x in pairs]


@settings(max_examples=500)
@given(st.text('ab1,;."\t\n\r e9-#%$()\0', max_size=30) | st.binary(max_size=20))
def test_any_file_is_read_or_refused_but_never_crashes(tmp_path_factory, content):
    try:
        outcome = read(tmp_path_factory.getbasetemp(), content)
    except InvalidJob as error:
        outcome = str(error)
    assert outcome


OF_EVERY_TYPE = {
    "a": Variable(low=0, high=100),
    "n": Variable(type="int", low=0, high=9, size=2),
    "c": Variable(choices=["x", 1, 0.5]),
    "o": Variable(type="permutation", items=["x", "y"]),
}
HEADERS = ["output;value;error;a", "a;n;c;o", "n[0];n[1];o[0];value", "params_a;params_n;value;state"]
cells = st.lists(st.sampled_from([*"xy015.,%$()[]>- e", "999", "nan", "true"]), max_size=4).map("".join)


@settings(max_examples=200)
@example("starts", HEADERS[1], ["1;[1, NaN];x;x y", "1;1 1e999;x;x y"])
@given(
    st.sampled_from(["targets", "scenarios", "starts", "earlier_runs"]),
    st.sampled_from(HEADERS),
    st.lists(st.lists(cells, min_size=4, max_size=4).map(";".join), min_size=1, max_size=3),
)
def test_any_cells_under_a_jobs_own_names_give_rows_that_can_be_sent_or_a_refusal(key, header, lines):
    with suppress(InvalidJob):
        rows = rows_from_bytes("\n".join([header, *lines]).encode(), Purpose(key, OF_EVERY_TYPE))
        assert json.loads(json.dumps(rows, allow_nan=False)) == rows
