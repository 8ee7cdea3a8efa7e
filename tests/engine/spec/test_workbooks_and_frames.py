import datetime
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import surefoot
from surefoot import InvalidJob
from surefoot_engine.spec.files.job import job_from_keywords, job_from_request
from surefoot_engine.spec.files.rows import Purpose, rows_from_bytes

CELLS = [["agents", "rate", "door"], [12, 1.234, "no"], [1200, 2.5, "café"]]
ROWS = [dict(zip(CELLS[0], row, strict=True)) for row in CELLS[1:]]
VARIABLES = {"a": {"low": 0, "high": 10}, "mode": {"choices": ["007", "8"]}}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
        for row in rows:
            sheet.append(row)
        sheet["H20"].number_format = "0%"
    book.save(file := io.BytesIO())
    return file.getvalue()


def read(folder, table, key="scenarios", sheet="", **keys):
    if isinstance(table, bytes):
        (folder / "rows.xlsx").write_bytes(table)
        table = f"rows.xlsx{sheet}"
    return getattr(job_from_keywords({"simulator": "model", "budget": 99, key: table, **keys}, folder), key)


def repacked(raw, change):
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(file := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return file.getvalue()


BOOKS = {
    "plain": {"Plans": CELLS},
    "title and margins": {"Plans": [[None, "Plans for May"], [], *([None, *row] for row in CELLS)]},
    "notes first": {"Notes": [["Read me"], ["Made by planning"]], "Empty": [], "Plans": CELLS},
    "hidden sheet": {"Hidden": [["x"], [1]], "Plans": CELLS},
    "numbers as text": {"Plans": [CELLS[0], [" 12", "1,234", "no"], ["1.200", "2,5", "café "]]},
}


@pytest.mark.parametrize("how", BOOKS)
def test_a_workbook_gives_the_rows_of_its_table(tmp_path, how):
    assert repr(read(tmp_path, workbook(**BOOKS[how]))) == repr(ROWS)


def test_a_sheet_is_found_by_its_columns_or_named_and_never_guessed(tmp_path):
    book = workbook(April=[["agents"], [3]], May=[["staff"], [4]])
    assert read(tmp_path, book, variables={"staff": {"low": 0, "high": 9}}) == [{"staff": 4}]
    assert read(tmp_path, book, sheet="#may") == [{"staff": 4}]
    with pytest.raises(InvalidJob, match=r"the sheets \['April', 'May'\] could each be the table"):
        read(tmp_path, book)
    with pytest.raises(InvalidJob, match="no sheet 'Mai'; did you mean 'May'"):
        read(tmp_path, book, sheet="#Mai")


def test_dates_times_and_flags_of_a_workbook_keep_their_meaning(tmp_path):
    book = workbook(A=[["day", "opens", "late"], [datetime.date(2026, 5, 1), datetime.time(8, 30), True]])
    assert read(tmp_path, book) == [{"day": "2026-05-01", "opens": "08:30:00", "late": True}]


def test_a_formula_gives_its_saved_value_and_is_refused_without_one(tmp_path):
    book = workbook(A=[["a", "b"], [3, "=A2*2"]])
    with pytest.raises(InvalidJob, match="line 2: the formula in B2 has no saved value"):
        read(tmp_path, book)
    saved = repacked(book, lambda xml: xml.replace(b"<v />", b"<v>6</v>").replace(b"<v></v>", b"<v>6</v>"))
    assert read(tmp_path, saved) == [{"a": 3, "b": 6}]


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unread(tmp_path):
    with pytest.raises(InvalidJob, match="unpacks to more than 67,108,864 bytes"):
        read(tmp_path, repacked(workbook(A=CELLS), lambda xml: xml + b" " * 2**26))


@settings(max_examples=40, derandomize=True)
@given(st.integers(0, 900), st.sampled_from([b"", b"<", b"99999999999", b"-", b'"', b"XFD", b"&a;"]))
def test_a_damaged_workbook_is_read_or_refused(at, bytes_in):
    book = repacked(workbook(A=CELLS), lambda xml: xml[:at] + bytes_in + xml[at + 1 :])
    try:
        outcome = rows_from_bytes(book, Purpose("scenarios"))
    except InvalidJob as error:
        outcome = str(error)
    assert outcome


def test_a_frame_may_hold_dates_gaps_numpy_values_and_an_index_of_a_variable(tmp_path):
    frame = pd.DataFrame(
        {"a": [1.5, 2.5], "Mode": pd.Categorical(["007", "8"]), "day": pd.to_datetime(["2026-05-01", None])}
        | {2026: pd.array([np.int64(3), None], dtype="Int64")}
    ).set_index("a")
    assert read(tmp_path, frame, variables=VARIABLES) == [
        {"a": 1.5, "mode": "007", "day": "2026-05-01", "2026": 3},
        {"a": 2.5, "mode": "8", "2026": None},
    ]
    assert read(tmp_path, pd.DataFrame(ROWS).iloc[0]) == ROWS[:1]
    with pytest.raises(InvalidJob, match="scenarios: in the table: the column 'a' comes twice"):
        read(tmp_path, pd.DataFrame([[1, 2]], columns=["a", "a"]))


TRIALS = pd.DataFrame(
    {
        "number": range(5),
        "value": [4.1, 0.1, np.nan, -7.0, np.inf],
        "datetime_start": pd.to_datetime(["2026-05-01 08:00:00.5"] * 5),
        "datetime_complete": pd.to_datetime(["2026-05-01 08:00:01.5"] * 4 + [None]),
        "duration": pd.to_timedelta([1, 1, 1, 1, None], "s"),
        "params_a": [1.0, 3.1, 9.0, 5.0, 6.0],
        "params_mode": ["007", "8", "8", "8", "8"],
        "user_attrs_wait": [2.0, 3.0, np.nan, 1.0, np.nan],
        "system_attrs_fixed_params": [{"a": 1.0}, *[np.nan] * 4],
        "state": ["COMPLETE", "COMPLETE", "FAIL", "PRUNED", "COMPLETE"],
    }
)
RUNS = [
    {"a": 1, "mode": "007", "cost": 4.1, "wait": 2},
    {"a": 3.1, "mode": "8", "cost": 0.1, "wait": 3},
    *({"a": a, "mode": "8"} for a in (9, 5, 6)),
]
KEYS = {"variables": VARIABLES, "minimize": "cost", "require": {"output": "wait", "at_most": 5}}


@pytest.mark.parametrize("form", ["frame", "levels", "records", "csv", "xlsx", "named value"])
def test_optunas_trials_are_earlier_runs_and_only_complete_ones_have_outputs(tmp_path, form):
    TRIALS.to_csv(tmp_path / "trials.csv")
    TRIALS.to_excel(tmp_path / "trials.xlsx")
    levels = [tuple(name.rsplit("_", 1)) if "s_" in name else (name, "") for name in TRIALS]
    table = {
        "frame": TRIALS,
        "levels": TRIALS.set_axis(pd.MultiIndex.from_tuples(levels), axis=1),
        "records": TRIALS.to_dict("records"),
        "csv": "trials.csv",
        "xlsx": "trials.xlsx",
        "named value": TRIALS.rename(columns={"value": "value_loss"}),
    }[form]
    assert read(tmp_path, table, "earlier_runs", **KEYS) == RUNS


def test_trials_may_be_sent_to_a_server_as_rows():
    rows = json.loads(TRIALS.to_json(orient="records", date_format="iso"))
    body = json.dumps({"simulator": "model", "budget": 99, "earlier_runs": rows} | KEYS)
    with job_from_request(body.encode()) as job:
        assert job.earlier_runs[:2] == RUNS[:2]


def test_which_of_several_values_is_the_objective_is_not_guessed(tmp_path):
    two = TRIALS.rename(columns={"value": "values_0", "user_attrs_wait": "values_1"})
    with pytest.raises(InvalidJob, match="not clear which is cost; rename its column to values_cost"):
        read(tmp_path, two, "earlier_runs", **KEYS)
    assert read(tmp_path, two, "earlier_runs", variables=VARIABLES, minimize=["cost", "wait"]) == RUNS


def test_a_job_learns_from_trials_and_says_how_many_it_left_out():
    result = surefoot.optimize(
        lambda x, seed: (x["a"] - 3) ** 2, VARIABLES, earlier_runs=TRIALS, budget=60, seed=1
    )
    assert any("3 of 5 earlier runs were not used" in warning for warning in result.warnings)
