"""`surefoot init`."""

import argparse
from importlib.resources import files
from pathlib import Path

from surefoot_methods.errors import invalid


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(), metavar="FOLDER", help="default: this one"
    )


def run(arguments: argparse.Namespace) -> int:
    from surefoot_engine.spec.json_schema import job_schema_text

    folder: Path = arguments.folder
    texts = {name: (files("surefoot") / "starter" / name).read_text() for name in ("job.yaml", "model.py")}
    texts["job.schema.json"] = job_schema_text()
    if taken := [str(folder / name) for name in texts if (folder / name).exists()]:
        raise invalid("FOLDER", f"{taken[0]} is already there, and nothing was written; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text)
    print(
        f"Wrote {', '.join(texts)}. Next:\n  surefoot check {folder / 'job.yaml'}\n  surefoot run {folder / 'job.yaml'}"
    )
    return 0
