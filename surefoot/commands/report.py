"""`surefoot report`."""

import argparse
import sys
from pathlib import Path

from surefoot.commands import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_job_id(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="default: standard output, or at a terminal report-ID.html",
    )


def run(arguments: argparse.Namespace) -> int:
    from surefoot.commands.output import say
    from surefoot.commands.saving import check_destination, save
    from surefoot.commands.target import find_job

    job = find_job(arguments)
    path = arguments.output or (Path(f"report-{job.info().id[:8]}.html") if sys.stdout.isatty() else None)
    if path:
        check_destination(path, "--output")
    save(job._export("report"), path)
    if path and str(path) != "-":
        say(f"The report is in {path}.")
    return 0
