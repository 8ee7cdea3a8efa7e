"""`surefoot jobs`."""

import argparse
import json

from surefoot.commands import options
from surefoot.commands.output import print_table

STATUSES = ("queued", "running", "paused", "succeeded", "failed", "cancelled")
FILTERS = ("status", "tag", "simulator", "project", "q")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--status", choices=STATUSES, help="only jobs with this status")
    parser.add_argument("--tag", action="append", default=[], help="only jobs with this tag; may be repeated")
    parser.add_argument("--simulator", metavar="NAME", help="only jobs of this simulator")
    parser.add_argument("--project", metavar="NAME", help="only jobs of this project")
    parser.add_argument(
        "-q", "--name", dest="q", metavar="TEXT", help="only jobs with this text in their name"
    )
    options.add_target(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from surefoot.commands.target import open_target

    filters = {name: getattr(arguments, name) for name in FILTERS}
    jobs = list(open_target(arguments).jobs(**filters))
    if arguments.json:
        print(json.dumps([job.model_dump(mode="json") for job in jobs], indent=2))
    elif not jobs:
        print("No job matches." if any(filters.values()) else "There are no jobs yet.")
    else:
        rows = [
            (
                j.id,
                j.name,
                j.status,
                f"{j.replications:,}/{j.budget:,}",
                f"{j.created_at.astimezone():%Y-%m-%d %H:%M}",
                j.project,
                ", ".join(j.tags),
            )
            for j in jobs
        ]
        print_table(("id", "name", "status", "replications", "submitted", "project", "tags"), rows)
    return 0
