import json

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.processes import ROOT

from surefoot import InvalidJob
from surefoot_engine.kinds.registry import check_plan
from surefoot_engine.spec.files.document import parse_document, read_document
from surefoot_engine.spec.files.job import job_from_file
from surefoot_engine.spec.json_schema import job_schema_text
from surefoot_engine.spec.plan import Plan

CLEAN = """\
name: café
simulator: {python: "model.py:simulate", version: "1.10"}
variables:
  rate: {type: float, low: 0.001, high: 1000}
  door:
    choices: ["no", "yes", 7]
maximize: profit
common_random_numbers: false
budget: 5000
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "job.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        with job_from_file(tmp_path / "job.yaml") as job:
            check_plan(Plan(job))
            return job

    return read


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "comments and markers": f"# a study\n---\n\n{CLEAN}\n---\n",
    "exponents": CLEAN.replace("0.001", "1e-3").replace("5000", "5E3").replace("1000", "1_000"),
    "bare no and yes": CLEAN.replace('"no", "yes"', "no, yes").replace("false", "no"),
    "bare version": CLEAN.replace('"1.10"', "1.10"),
    "leading zero": CLEAN.replace("5000", "05000"),
    "other bases": CLEAN.replace("5000", "0x1388").replace("1000", "0o1750"),
    "maximise": CLEAN.replace("maximize", "Maximise"),
    "letter case": CLEAN.replace("budget", "BUDGET")
    .replace("type: float, low", "Type: Float, Low")
    .replace("choices", "Choices"),
    "curly quotes": CLEAN.replace('"no"', "\u201cno\u201d"),
    "pasted spaces": CLEAN.replace("  ", "\u00a0\u00a0"),
    "anchors": CLEAN.replace("{type: float, low: 0.001,", "{<<: &base {type: float, low: 5}, low: 0.001,"),
    "fenced": f"```yaml\n{CLEAN}```",
    "json with a comment": "// a study\n" + json.dumps(parse_document(CLEAN.encode()).data),
    "json with tabs": json.dumps(parse_document(CLEAN.encode()).data, indent="\t"),
    "json with a trailing comma": json.dumps(parse_document(CLEAN.encode()).data)[:-1] + ",}",
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_job(read, how):
    assert read(SAVED[how]).model_dump_json() == read(CLEAN).model_dump_json()


LAUGHS = "a0: &a0 [x, x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(40))
REFUSED = {
    "line 9: budjet: is not a known key; did you mean 'budget'?": CLEAN.replace("budget", "budjet"),
    "line 6: variables.door.choises: is not a known key; did you mean": CLEAN.replace("choices", "choises"),
    "line 10: budget: is given twice, first on line 9": CLEAN + "budget: 7\n",
    "line 3: budget: is given twice": '{\n"budget": 1,\n"budget": 2}',
    "line 4: variables.rate.001: a comma seems to have split a number": CLEAN.replace("0.001", "0,001"),
    "line 9: budget: is '5,000'; write a whole number, without commas": CLEAN.replace("5000", "5,000"),
    "line 11: constraints.0: in 'rat <= 1'": CLEAN + "constraints:\n  - rat <= 1\n",
    "line 4: it is indented with a tab": CLEAN.replace("  rate", "\trate"),
    "check the indentation, brackets and quotes": CLEAN.replace("1000}", "1000"),
    "a second document begins here": f"{CLEAN}---\n{CLEAN}",
    "the tag 'tag:yaml.org,2002:python/name:len' is not supported": "name: !!python/name:len",
    "the job is empty": "",
    "the job is [1]": "[1]",
    "a workbook": b"PK\x03\x04...",
    "aliases written out": LAUGHS,
    "names no earlier anchor": "a: &a [*a]",
    "it nests more than 20 deep": "[" * 100_000,
    "line 1: it nests more than 20 deep": "a: " + "[" * 100_000,
    "over the limit of 33,554,432 bytes": b" " * (32 * 2**20 + 1),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_line_and_the_cause(read, message):
    with pytest.raises(InvalidJob) as refusal:
        read(REFUSED[message])
    assert message in str(refusal.value)


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=10,
)


@given(st.dictionaries(st.text(max_size=5), values, max_size=3), st.sampled_from([None, 2]))
def test_json_is_read_exactly(data, indent):
    assert parse_document(json.dumps(data, indent=indent).encode()).data == data


@settings(max_examples=500)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 9),
    st.binary(max_size=3) | st.text("&*!:-?[]{}<|>'\"\\%#\n 1", max_size=6),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, at, cut, junk):
    path, raw = tmp_path_factory.getbasetemp() / "damaged.yaml", CLEAN.encode()
    path.write_bytes(raw[:at] + (junk if isinstance(junk, bytes) else junk.encode()) + raw[at + cut :])
    try:
        with job_from_file(path) as job:
            outcome = job.budget
    except InvalidJob as error:
        outcome = str(error)
    assert outcome


def test_the_json_schema_accepts_every_example_and_rejects_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json.loads(job_schema_text()))
    jobs = [read_document(path).data for path in ROOT.glob("examples/*/job.yaml")]
    assert [error.message for job in jobs for error in validator.iter_errors(job)] == []
    assert not validator.is_valid(jobs[0] | {"budjet": 5})


def test_infinity_is_a_number_that_a_job_refuses_as_such(read):
    data = parse_document(b"[.inf, -.Inf, .NaN, '.inf', inf, 0x10, 0x, -0x10]").data
    assert repr(data) == "[inf, -inf, nan, '.inf', 'inf', 16, '0x', '-0x10']"
    with pytest.raises(InvalidJob, match=r"line 10: time_limit: is inf; "):
        read(CLEAN + "time_limit: .inf\n")
