"""`surefoot kept`."""

import argparse
import json
from pathlib import Path

from surefoot.commands import options
from surefoot.commands.output import print_paragraph, print_table, printable, say

SHOWN_CHARACTERS = 8_000


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_job_id(parser)
    parser.add_argument(
        "replication",
        nargs="?",
        type=options.whole_number(1, 10**9),
        metavar="N",
        help="show this replication's logs and files, in place of the list",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER", help="write each replication's files to FOLDER/N"
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from surefoot.commands.target import find_job
    from surefoot_engine.simulators.archives import unpack_into
    from surefoot_methods.errors import invalid

    job = find_job(arguments)
    runs = [one for one in job._connection.kept(job.id) if arguments.replication in (None, one.replication)]
    if arguments.replication and not runs:
        raise invalid(
            "N", f"nothing is kept of replication {arguments.replication}; leave N out for the list"
        )
    for one in runs if arguments.output else ():
        unpack_into(job._connection.archive(job.id, one.replication), arguments.output / str(one.replication))
    if arguments.json:
        print(json.dumps([one.model_dump() for one in runs], indent=2))
    elif not runs:
        print_paragraph("Nothing is kept. By default a job keeps the folders of commands that failed.")
    elif arguments.output:
        say(f"{len(runs):,} folders are in {arguments.output}.")
    elif arguments.replication:
        _print_files(job._connection.archive(job.id, arguments.replication))
    else:
        rows = [
            (
                one.replication,
                "failed" if one.failed else "worked",
                ", ".join(file.name for file in one.files),
            )
            for one in runs
        ]
        print_table(("Replication", "outcome", "files"), rows)
    return 0


def _print_files(archive: bytes) -> None:
    from surefoot_engine.simulators.archives import unpacked
    from surefoot_engine.spec.files.text import as_lines

    for name, content in unpacked(archive).items():
        print_file(name, "" if b"\0\0\0" in content else as_lines(content), len(content))


def print_file(name: str, text: str, size: int | None = None) -> None:
    """A heading, and the text, or its start and its end."""
    print(printable(f"--- {name}{'' if size is None else f' ({size:,} bytes)'} ---"))
    if text.strip():
        half = SHOWN_CHARACTERS // 2
        text = f"{text[:half]}\n[...]\n{text[-half:]}" if len(text) > SHOWN_CHARACTERS else text
        print(printable(text.rstrip().expandtabs()))
