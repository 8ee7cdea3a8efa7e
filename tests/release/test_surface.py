import re
import subprocess
import sys

import pytest
from support.processes import ROOT

import surefoot
from scripts import reference, surface
from surefoot_engine import limits


def test_nothing_that_was_promised_has_gone_and_what_is_new_is_pinned():
    for path, text in surface.snapshots().items():
        pinned, now = set(path.read_text().splitlines()), set(text.splitlines())
        assert sorted(pinned - now) == [], f"programs may rely on these lines of {path.name}"
        assert sorted(now - pinned) == [], "run `make reference` to promise these too"


def test_the_reference_is_up_to_date():
    for path, text in reference.pages().items():
        assert path.read_text() == text, "run `make reference`"


def test_every_public_name_limit_and_setting_is_documented():
    pages = {path.stem: path.read_text() for path in (ROOT / "docs" / "reference").glob("*.md")}
    assert [name for name in surefoot.__all__ if f"surefoot.{name}" not in pages["python"]] == []
    numbers = {name: value for name, value in vars(limits).items() if name.isupper()}
    numbers |= numbers.pop("MAX_QUOTA")
    written = {
        name: (f"{n:,}", f"{n / 2**20:g} MiB", f"{n:g}".replace("+", "")) for name, n in numbers.items()
    }
    assert [
        name for name, forms in written.items() if not any(form in pages["limits"] for form in forms)
    ] == []
    settings = re.findall(
        r'get\("(\w+)"\)', (ROOT / "services/surefoot_engine/service/settings.py").read_text()
    )
    assert len(settings) > 5
    assert [name for name in settings if f"SUREFOOT_{name}" not in pages["cli"]] == []


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "import surefoot; surefoot.optimize, surefoot.Client, surefoot.Study",
            {"celery", "fastapi", "pandas"},
        ),
        ("from surefoot.cli import build_parser; build_parser()", {"numpy", "pydantic", "sqlalchemy"}),
    ],
    ids=["library", "help"],
)
def test_heavy_libraries_load_only_when_needed(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "surefoot" in loaded
    assert not loaded & unwanted


def test_every_row_of_the_generated_reference_has_a_meaning():
    rows = [
        line for text in reference.pages().values() for line in text.splitlines() if line.startswith("| `")
    ]
    assert len(rows) > 300
    assert [row for row in rows if row.rsplit("|", 2)[1].strip()[:8] in ("", "One of `")] == []
