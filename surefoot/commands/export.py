"""`surefoot export`."""

import argparse
from pathlib import Path

from surefoot.commands import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_job_id(parser)
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--iterations", action="store_true", help="the iterations as JSON, in place of the replications"
    )
    what.add_argument(
        "--table", action="store_true", help="the result's table, effects, front or fitted targets, as CSV"
    )
    what.add_argument(
        "--next-job", action="store_true", help="the job file that searches what a screening found"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")


def run(arguments: argparse.Namespace) -> int:
    from surefoot._transport import Export
    from surefoot.commands.saving import check_destination, save
    from surefoot.commands.target import find_job
    from surefoot_engine.reports.export import iterations_json

    if arguments.output:
        check_destination(arguments.output, "--output")
    job = find_job(arguments)
    job.info()  # an unknown job is refused before anything is written
    name: Export = (
        "table.csv" if arguments.table else "next-job.yaml" if arguments.next_job else "samples.csv"
    )
    save(iterations_json(job.iterations()) if arguments.iterations else job._export(name), arguments.output)
    return 0
