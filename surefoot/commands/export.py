"""`surefoot export`."""

import argparse
from pathlib import Path

from surefoot.commands import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_job_id(parser)
    parser.add_argument(
        "--iterations", action="store_true", help="the iterations as JSON, in place of the replications"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")


def run(arguments: argparse.Namespace) -> int:
    from surefoot.commands.saving import check_destination, save
    from surefoot.commands.target import find_job
    from surefoot_engine.reports.export import iterations_json

    if arguments.output:
        check_destination(arguments.output, "--output")
    job = find_job(arguments)
    job.info()  # an unknown job is refused before anything is written
    save(
        iterations_json(job.iterations()) if arguments.iterations else job._export("samples.csv"),
        arguments.output,
    )
    return 0
