import csv
import io
import json
import pickle
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import BOWL_VARIABLES, Recorder, bowl
from support.processes import TOKEN, cli, serving

import surefoot
from surefoot.cli import main
from surefoot.commands.saving import save
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.reports.export import cell, header, samples_csv
from surefoot_engine.spec.files.job import job_from_keywords

SPHERE = {"simulator": {"problem": "sphere"}, "method": "spsa", "budget": 200, "seed": 1}


def exported(location, result):
    with Store(location) as store:
        return b"".join(samples_csv(Engine(store), result.job)).decode()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_the_csv_has_every_call_that_the_model_saw(location):
    def model(x, seed):
        if seed % 17 == 0:
            raise ValueError('bad "luck",\nagain')
        return {"profit": -bowl(x, seed)} | ({"late": 1 / 3} if len(recorder.calls) > 100 else {})

    recorder = Recorder(model)
    variables = BOWL_VARIABLES | {"extra": {"low": -2, "high": -1, "when": {"c": ["y"]}}}
    result = surefoot.optimize(recorder, variables, maximize="profit", budget=200, seed=1, store=location)
    text = exported(location, result)

    assert text.startswith("phase,iteration,seed,a,n,c,extra,profit,late,failure,version,estimate_of\r\n")
    rows = rows_of(text)
    assert len(rows) == result.replications
    for index, (row, (x, seed)) in enumerate(zip(rows, recorder.calls, strict=True)):
        assert [row[name] for name in ("seed", *variables)] == [
            str(seed),
            *(str(x.get(v, "")) for v in variables),
        ]
        if seed % 17 == 0:
            assert row["profit"] == ""
            assert 'bad "luck"' in row["failure"]
        else:
            assert (float(row["profit"]), row["failure"]) == (-bowl(x, seed), "")
            assert row["late"] == ("" if index < 100 else str(1 / 3))
    assert {phase: sum(row["phase"] == phase for row in rows) for phase in result.phases} == result.phases


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\uff1d1", "-"])
def test_text_that_a_spreadsheet_would_run_is_marked_as_text(text):
    assert cell(text) == f"'{text}"


@given(st.floats(allow_nan=False, allow_infinity=False) | st.integers())
def test_numbers_stay_numbers(number):
    assert cell(number) == repr(number)


def test_formulas_are_defused_in_names_choices_failures_and_versions(tmp_path):
    (tmp_path / "model.py").write_text(
        "def simulate(x, seed):\n    return {'failure': '=fail()'} if seed % 5 == 0 else {'@cost': -1.5}\n"
    )
    simulator = {"python": f"{tmp_path}/model.py:simulate", "version": "+v"}
    scenarios = [{"=name": "-cmd|x", "n": -4}, {"=name": "plain", "n": -5}]
    result = surefoot.optimize(simulator, scenarios=scenarios, budget=40, seed=1, store=tmp_path / "s.db")
    rows = rows_of(exported(tmp_path / "s.db", result))
    assert {name: {row[name] for row in rows} for name in list(rows[0])[3:-1]} == {
        "'=name": {"'-cmd|x", "plain"},
        "n": {"-4", "-5"},
        "'@cost": {"-1.5", ""},
        "failure": {"'=fail()", ""},
        "version": {"'+v"},
    }


def test_a_clashing_name_gets_a_prefix_and_no_other_name_changes():
    assert header(["seed", "variable.seed", "cost"], ["cost", "version", "wait"])[3:-3] == [
        *("variable.variable.seed", "variable.seed", "cost"),
        *("output.cost", "output.version", "wait"),
    ]


names = st.lists(
    st.sampled_from(["seed", "failure", "a", "output.a", "variable.seed", "output.seed"]), unique=True
)


@given(names, names)
def test_columns_never_share_a_name(variables, outputs):
    assert len(set(header(variables, outputs))) == len(variables) + len(outputs) + 6


def test_a_large_export_comes_in_small_pieces(tmp_path):
    job = SPHERE | {"method": {"name": "spsa", "replications": 2000}, "budget": 20_000}
    result = surefoot.optimize(**job, store=tmp_path / "s.db")
    with Store(tmp_path / "s.db") as store:
        chunks = list(samples_csv(Engine(store), result.job))
    assert max(map(len, chunks)) < 70_000 < 1_000_000 < sum(map(len, chunks))
    assert b"".join(chunks).count(b"\n") == result.replications + 1


def test_a_column_tells_the_winner_from_the_start_and_from_an_estimate_that_was_made_anew(tmp_path):
    for budget in (150, 300):
        result = surefoot.optimize(bowl, BOWL_VARIABLES, budget=budget, seed=1, store=tmp_path / "s.db")
    frame = pd.read_csv(io.StringIO(exported(tmp_path / "s.db", result)))
    means = frame.groupby("estimate_of")["value"].mean()
    assert list(means.index) == ["start", "superseded", "winner"]
    assert list(means[["winner", "start"]]) == pytest.approx(
        [result.estimate.mean, result.start_estimate.mean]
    )
    assert frame["estimate_of"].notna().equals(frame["phase"] == "estimate")
    assert list(result.to_frame()["estimate_of"].dropna()) == list(frame["estimate_of"].dropna())


@pytest.mark.parametrize("place", ["nowhere", "name", "choice", "output", "failure"])
def test_a_file_with_accents_is_marked_so_that_excel_reads_them(tmp_path, place):
    def word(where):
        return "café" if where == place else where

    def model(x, seed):
        return {"failure": word("failure")} if seed % 9 == 0 else {word("output"): seed % 7}

    scenarios = [{word("name"): word("choice")}, {word("name"): "b"}]
    result = surefoot.optimize(model, scenarios=scenarios, budget=60, seed=1, store=tmp_path / "s.db")
    text = exported(tmp_path / "s.db", result)
    assert text.startswith("phase," if place == "nowhere" else "\ufeffphase,")
    assert ("café" in text) == (place != "nowhere")


def test_a_result_writes_its_report_without_a_store(result, tmp_path):
    assert result.report(str(tmp_path / "r.html")) == tmp_path / "r.html"
    assert "expect a mean $&lt;b&gt;$ of" in (tmp_path / "r.html").read_text()
    with pytest.raises(surefoot.SurefootError, match="is in a folder that does not exist"):
        result.report(tmp_path / "gone" / "r.html")


def test_lists_are_exported_in_a_form_that_is_read_back(tmp_path):
    variables = {
        "staff": {"type": "int", "low": 0, "high": 9, "size": 2},
        "order": {"type": "permutation", "items": ["cut", "weld", "pack"]},
        "depots": {"type": "subset", "items": [1, 2, 3], "size": [0, 2]},
    }
    job = {"variables": variables, "constants": {"rate": 2}, "budget": 40, "seed": 1}
    recorder = Recorder(lambda x, seed: sum(x["staff"]) * x["rate"])
    result = surefoot.screen(recorder, **job, store=tmp_path / "s.db")
    (tmp_path / "runs.csv").write_text(text := exported(tmp_path / "s.db", result), newline="")
    assert text.startswith("phase,iteration,seed,staff[0],staff[1],order,depots,value,")
    assert list(result.to_frame()) == list(rows_of(text)[0])
    for table in ("runs.csv", pd.read_csv(tmp_path / "runs.csv"), result.to_frame()):
        rows = job_from_keywords(job | {"simulator": "model", "earlier_runs": table}, tmp_path).earlier_runs
        assert [{name: row[name] for name in variables} | {"rate": 2} for row in rows] == [
            x for x, _ in recorder.calls
        ]


def test_an_export_serves_as_earlier_runs(tmp_path):
    first = surefoot.optimize(bowl, BOWL_VARIABLES, budget=150, seed=1, store=tmp_path / "s.db")
    (tmp_path / "runs.csv").write_text(exported(tmp_path / "s.db", first), newline="")
    second = surefoot.optimize(bowl, BOWL_VARIABLES, budget=100, seed=2, earlier_runs=tmp_path / "runs.csv")
    assert not any("earlier runs" in warning for warning in second.warnings)


def test_the_server_and_the_store_give_the_same_files(tmp_path, capsysbinary):
    with serving(tmp_path, workers=1) as server, surefoot.Client(server.url, TOKEN) as client:
        result = client.submit(SPHERE).wait()
        reply = server.http.get(f"/v1/jobs/{result.job}/samples.csv")
        assert reply.headers["content-type"] == "text/csv; charset=utf-8"
        assert "content-length" not in reply.headers
        assert len(rows_of(reply.text)) == len(result.to_frame()) == result.replications
        assert server.http.get("/v1/jobs/gone/samples.csv").status_code == 404
        report = server.http.get(f"/v1/jobs/{result.job}/report")
        assert "default-src 'none'" in report.headers["content-security-policy"]

        for target in (["--url", server.url], ["--store", str(tmp_path / "surefoot.db")]):
            target += ["--token", TOKEN]
            assert main(["export", result.job[:8], *target]) == 0
            assert capsysbinary.readouterr().out == reply.content
            assert main(["report", result.job, "-o", str(tmp_path / "a.html"), *target]) == 0
            assert (tmp_path / "a.html").read_bytes() == report.content
            (tmp_path / "a.html").unlink()
            assert result.report(tmp_path / "b.html").read_bytes() == report.content
            assert main(["export", "f" * 32, *target]) == 2
            assert capsysbinary.readouterr().out == b""
        listed = cli("export", result.job, "--iterations", "--store", "surefoot.db", cwd=tmp_path).stdout
        assert json.loads(listed) == server.http.get(f"/v1/jobs/{result.job}/iterations").json()["items"]


def test_a_download_that_breaks_off_leaves_the_old_file(tmp_path):
    def chunks():
        yield b"new"
        raise surefoot.SurefootError("broke off")

    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(surefoot.SurefootError):
        save(chunks(), tmp_path / "a.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.csv", "old")]


@pytest.fixture(scope="session")
def result():
    return surefoot.optimize(
        lambda x, seed: {"$<b>$": bowl(x, seed), "a": 1}, BOWL_VARIABLES, minimize="$<b>$", budget=200, seed=1
    )


def test_the_frame_has_the_columns_of_the_csv_as_numbers(result):
    frame = result.to_frame()
    assert list(frame) == [
        "phase",
        "iteration",
        "seed",
        "a",
        "n",
        "c",
        "$<b>$",
        "output.a",
        "failure",
        "version",
        "estimate_of",
    ]
    assert (frame["n"].dtype.kind, len(frame)) == ("i", result.replications)
    final = frame[frame["estimate_of"] == "winner"]
    assert final["$<b>$"].mean() == pytest.approx(result.estimate.mean)


def test_the_plot_shows_progress_and_the_final_estimate(result):
    from matplotlib.figure import Figure

    axes = result.plot(Figure().subplots())
    axes.figure.savefig(io.BytesIO())
    search, start, final = axes.lines[:3]
    assert 0.5 < search.get_xdata()[-1] / (result.phases["pilot"] + result.phases["search"]) <= 1
    assert start.get_ydata()[0] == result.start_estimate.mean
    assert final.get_xydata().tolist() == [[result.replications, result.estimate.mean]]


def test_a_notebook_shows_the_answer_with_names_as_text(result):
    assert "expect a mean $&lt;b&gt;$ of" in result._repr_html_()
    assert f"<b>{result.best['n']}</b>" in result._repr_html_()


@pytest.mark.parametrize(("method", "module"), [("to_frame", "pandas"), ("plot", "matplotlib.pyplot")])
def test_a_missing_extra_says_what_to_install(result, monkeypatch, method, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module.partition('.')[0]}") as caught:
        getattr(result, method)()
    assert isinstance(caught.value, surefoot.SurefootError)


def test_a_result_without_its_history_says_where_to_get_it(result):
    with pytest.raises(surefoot.SurefootError, match=f"surefoot export {result.job}"):
        pickle.loads(pickle.dumps(result)).to_frame()
