"""`surefoot delete`."""

import argparse

from surefoot.commands import options
from surefoot.commands.output import say


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_job_id(parser)


def run(arguments: argparse.Namespace) -> int:
    from surefoot.commands.target import find_job

    job = find_job(arguments)
    job.delete()
    say(f"Deleted job {job.id} with all of its samples.")
    return 0
