"""Filling in commands and templates: exact where a placeholder is meant, and hands off everywhere else."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import surefoot
from surefoot_engine.spec.command import arguments, unsafe_text
from surefoot_engine.spec.placeholders import NOT_IN_USE, Unfillable, filled
from surefoot_engine.spec.template import Template

X = {
    "t": 1.5,
    "n": 12.0,
    "mode": "fifo",
    "on": True,
    "staff": [3, 14],
    "table": {"a": [7]},
    "a:b": 2,
    "off": NOT_IN_USE,
}


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("{t:10.4f}|{t:.2E}|{t:<+6.1f}|", "    1.5000|1.50E+00|+1.5  |"),
        ("{n:03d} {on:d} {on} {mode:>6} {on:s}", "012 1 true   fifo true"),
        ("{staff} {staff[0]} {staff[-1]:4d} {staff[*]}", "[3, 14] 3   14 3 14"),
        ("{staff:3d}|{staff:.1f}", "  3 14|3.0 14.0"),
        ("{table.a[0]} {table} {a:b} {a:b:.1f}", '7 {"a": [7]} 2 2.0'),
        ("[{off}] [{off:4d}] [{off[0]}]", "[] [    ] []"),
        ('{"k": {t}, "m": {"n": {n:d}}}', '{"k": 1.5, "m": {"n": 12}}'),
        (
            "{{t}} {{t:4d}} ${t} {other} {t * 2} {t: 1} {t[1]}",
            "{t} {t:4d} ${t} {other} {t * 2} {t: 1} {t[1]}",
        ),
    ],
)
def test_values_are_written_as_their_format_says(text, written):
    assert filled(text, X) == written


@pytest.mark.parametrize("text", ["{t:d}", "{mode:.2f}", "{staff[2]}", "{table.b}"])
def test_a_value_that_does_not_fit_names_its_placeholder(text):
    with pytest.raises(Unfillable) as refusal:
        filled(text, X)
    assert text in str(refusal.value)


def test_a_list_can_be_spread_over_arguments():
    words = ["{staff[*]}", "--t={t:.2f}", "--gone={gone:.2f}", "{staff}"]
    assert list(arguments(words, X)) == ["3", "14", "--t=1.50", "--gone=", "[3, 14]"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_template_keeps_its_encoding_and_its_line_ends(tmp_path, encoding):
    (tmp_path / "deck").write_bytes("épaisseur \t{t:6.2f}  \r\n{{rc}} {{1,2}}\r\n\x1a".encode(encoding))
    deck = Template.read(tmp_path / "deck").fill(X)
    assert deck == "épaisseur \t  1.50  \r\n{rc} {{1,2}}\r\n\x1a".encode(encoding)


pieces = st.lists(st.sampled_from([*"{}{}[]:.$*-0192 dfe%\n", *X, "{t}", "[0]"]), max_size=14).map("".join)


@settings(max_examples=300)
@given(pieces)
def test_any_text_is_filled_or_refused_and_stays_if_it_names_nothing(text):
    try:
        assert isinstance(filled(text, X), str)
    except Unfillable as refusal:
        assert "{" in str(refusal)  # noqa: PT017
    assert filled(f" {text}", {"unheard": 1}) == f" {text}"


@given(pieces, st.floats(allow_nan=False, allow_infinity=False))
def test_a_value_is_never_filled_in_again_and_a_number_keeps_every_digit(text, number):
    assert filled("<{mode}>", X | {"mode": text}) == f"<{text}>"
    assert float(filled("{t}", {"t": number})) == number


@given(st.sampled_from([b"", b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf"]), st.binary(max_size=12))
def test_any_bytes_without_a_placeholder_come_out_of_a_template_unchanged(tmp_path_factory, mark, rest):
    (path := tmp_path_factory.getbasetemp() / "deck").write_bytes(mark + rest)
    assert Template.read(path).fill({"unheard of": 1}) == mark + rest


@pytest.mark.parametrize("piece", ["{", "{{a", "{a.", "{t:", "[0]", "."])
def test_a_megabyte_of_one_piece_is_filled(piece):
    """A parser that took quadratic time would not end."""
    text = "{" + piece * (300_000 // len(piece)) + "!}"
    assert filled(text, X) == text


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("{thicknes}", r"takes \{thicknes\}.*did you mean 'thickness'.*write \{\{thicknes\}\}"),
        ("{width:8.3f}", "no such variable"),
        ("{thickness:F10.4}", "write one like 10.4f"),
        ("{thickness:%10.4f}", "write one like 10.4f"),
        ("{thickness:5d}", "use d for whole numbers"),
        ("{staff[2]}", "past the end of a list of 2"),
    ],
)
def test_a_template_that_does_not_fit_the_job_is_refused(tmp_path, deck, message):
    (tmp_path / "t").write_text(deck)
    variables = {
        "thickness": {"low": 0, "high": 10},
        "staff": {"type": "int", "low": 0, "high": 3, "size": 2},
    }
    with pytest.raises(surefoot.InvalidJob, match=message):
        surefoot.optimize({"command": ["true"], "templates": {"d": tmp_path / "t"}}, variables, budget=50)


@pytest.mark.parametrize("value", ["a\n.control\nshell b", "a b", ["fine", "../up"], {"key": "$(b)"}])
def test_a_client_may_put_only_plain_words_into_a_deck(value):
    assert "input deck" in unsafe_text(["solver"], "v", [value], ["title {v:10s}"])
    assert unsafe_text(["solver"], "v", [value], ["title {other}"]) is None
    assert unsafe_text(["solver"], "v", ["steel-4.2", ["a", 1]], ["{v}"]) is None


@pytest.mark.parametrize(
    ("name", "value"),
    [("print $1", 'BEGIN {system("date")}'), ("print NR", 'BEGIN {system("date")}'), ("cost: .total", "env")],
)
def test_a_client_cannot_name_a_variable_after_a_programs_own_braces(name, value):
    assert "own code" in unsafe_text(["tool", f"{{{name}}}"], name, [value])
    assert "own code" in unsafe_text(["tool"], name, [value], [f"tool '{{{name}}}'"])
    assert unsafe_text(["tool", "{queue rule (day)}"], "queue rule (day)", ["first come"]) is None
