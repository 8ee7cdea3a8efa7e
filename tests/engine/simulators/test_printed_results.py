"""The readers of results: exact on good text, clear on bad text, and never raising anything else."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surefoot_engine.simulators.outputs import Failure, read_outcome, require_outputs
from surefoot_engine.simulators.printed import BadReply, read_printed, read_reply


def replied(entry):
    return read_reply(f'{{"results": [{entry}]}}'.encode(), 1).outcomes[0]


@pytest.mark.parametrize("read", [read_printed, replied])
@pytest.mark.parametrize("text", ["-7.5e-05", ".98", "888.33", "+3", "5.", "1E+3", "0.1234567890123456789"])
def test_numbers_are_read_exactly(read, text):
    assert read(text) == {"value": float(text)}
    assert read(f'{{"cost": {text}, "wait": 2}}') == {"cost": float(text), "wait": 2.0}


@pytest.mark.parametrize("read", [read_printed, replied])
@pytest.mark.parametrize(
    "text", ["NA", "nan", "NaN", "-nan", "Inf", "-Infinity", "1,5", "1e999", "0x10", "1_000"]
)
def test_what_is_no_number_fails_with_the_output_and_the_text(read, text):
    for outcome in (read(f'{{"wait": 2, "cost": {text}}}'), read(f'{{"cost": "{text}", "wait": 2}}')):
        assert f"output 'cost' is '{text}'" in require_outputs(outcome, ["cost"]).message
        assert require_outputs(outcome, ["wait"])["wait"] == 2
    assert f"output 'value' is '{text}'" in read_printed(text).message


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("{'cost': 1.5, 'ok': True}", {"cost": 1.5, "ok": 1.0}),
        ('{"cost":[1.5],"ok":[false]}', {"cost": 1.5, "ok": 0.0}),
        ('{"cost": 1.5,}', {"cost": 1.5}),
        ('{"cost": 1.5, "failure": null}', {"cost": 1.5}),
        ('{"failure": 1}', {"failure": 1.0}),
        ('{"failure": "diverged"}', Failure("diverged")),
        ('{"cost": 1, "cost": 2}', Failure("output 'cost' is given twice; return each once")),
        ('{"cost": .1, "cost": 2}', Failure("output 'cost' is given twice; return each once")),
    ],
)
def test_objects_are_read_as_other_languages_write_them(text, outcome):
    assert read_printed(text) == outcome


@pytest.mark.parametrize("text", ["", " \n", '{"value": }', '{"value": null}'])
def test_an_empty_result_is_called_empty(text):
    assert "output 'value' is empty" in read_printed(text).message


@pytest.mark.parametrize("value", [np.float64("nan"), math.inf, 10**5000, [1, 2], object()], ids=type)
def test_a_python_value_that_is_no_finite_number_fails(value):
    assert "output 'cost' is " in require_outputs(read_outcome({"cost": value}), ["cost"]).message


def test_one_bad_entry_fails_no_other():
    good, bad, told = read_reply(b'{"results": [0.5, NaN, {"failure": "no licence"}]}', 3).outcomes
    assert (good, told) == ({"value": 0.5}, Failure("no licence"))
    assert "'NaN'" in bad.message


def test_of_a_replys_warnings_the_gravest_stay_and_another_shape_is_passed_over():
    def notes(warnings):
        return read_reply(json.dumps({"results": [1], "warnings": warnings}).encode(), 1).notes

    slight = [{"text": f"slight {number}", "voids_claims": False} for number in range(50)]
    found = notes([{"text": "grave \ud800", "voids_claims": True}, *slight])
    assert (len(found), found["grave \\ud800"]) == (10, True)
    assert notes("none") == notes(["a word", {"text": 1, "voids_claims": True}, {"text": "half"}]) == {}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_reply_may_come_from_windows(encoding):
    assert read_reply('{"results": [{"coût": 1}]}\r\n'.encode(encoding), 1).outcomes == [{"coût": 1.0}]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "empty"),
        (b"<html>down for maintenance</html>", "not JSON"),
        (b"done", "not JSON"),
        (b"[1, 2]", "no list of results"),
        (b'{"results": [1]}', "1 results for 2 seeds"),
        (b'{"results": [1, 2], "version": []}', "version is not text"),
        (b'{"results": ' + b"[" * 100_000, "not JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_reply_is_refused_with_its_cause(body, cause):
    with pytest.raises(BadReply, match=cause):
        read_reply(body, 2)


@pytest.mark.parametrize("piece", ["[", '{"a":', '"', ",", " ", ', "', "1", "\\", '"a": 1,', ": "])
def test_a_megabyte_of_one_piece_is_refused(piece):
    """A reader that took quadratic time would not end."""
    text = "{" + piece * (1_000_000 // len(piece)) + "}"
    assert isinstance(read_printed(text), Failure)
    with pytest.raises(BadReply):
        read_reply(text.encode(), 1)


numbers = st.floats(-1e150, 1e150)
names = st.text(min_size=1, max_size=8).filter(str.isprintable)
pieces = [
    *"{}[]\":,'\\ -+.e019\n\x00\ud800é",
    "NaN",
    "null",
    "true",
    '"failure"',
    '"a"',
    '"\\ud800"',
    "9" * 5000,
]
noise = st.lists(st.sampled_from(pieces), max_size=20).map("".join)
documents = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | noise,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(noise | st.just("failure"), inner, max_size=3)
    ),
    max_leaves=6,
).map(json.dumps)


def assert_storable(outcome):
    if isinstance(outcome, Failure):
        assert outcome.message.encode()
    else:
        assert outcome
        assert all(name.encode() and type(y) is float and math.isfinite(y) for name, y in outcome.items())


@given(st.dictionaries(names.filter("failure".__ne__), numbers, min_size=1, max_size=4), st.booleans())
def test_any_finite_outputs_come_back_unchanged(outputs, escaped):
    text = json.dumps(outputs, ensure_ascii=escaped)
    assert read_printed(text) == replied(text) == outputs
    assert replied(text[:-1] + ', "written loosely": .5}') == outputs | {"written loosely": 0.5}


@settings(max_examples=400)
@given(noise | documents | noise.map('{{"a": {}}}'.format))
def test_any_text_gives_finite_outputs_or_a_failure(text):
    assert_storable(read_printed(text))


@settings(max_examples=400)
@given(
    st.binary() | (noise | documents).map(lambda text: f'{{"results": [{text}]}}'.encode(errors="replace"))
)
def test_any_body_gives_outcomes_or_a_refusal(body):
    try:
        (outcome,) = read_reply(body, 1).outcomes
    except BadReply as error:
        outcome = Failure(str(error))
    assert_storable(outcome)
