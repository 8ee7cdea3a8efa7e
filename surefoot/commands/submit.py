"""`surefoot submit`."""

import argparse

from surefoot.commands import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_job_file(parser)
    parser.add_argument("--project", metavar="NAME", help="the project, if it is not that of your token")
    options.add_target(parser)
    options.add_wait(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from surefoot.commands.output import say
    from surefoot.commands.target import open_target, report
    from surefoot_engine.spec.files.job import job_from_file

    with job_from_file(arguments.job, seed=arguments.seed, budget=arguments.budget) as job:
        submitted = open_target(arguments, create=True)._submit(job, project=arguments.project)
    if arguments.wait:
        say(f"Submitted job {submitted.id}. Ctrl-C stops the waiting and loses nothing.")
    return report(submitted, arguments)
