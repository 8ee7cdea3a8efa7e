"""`surefoot run`."""

import argparse
import signal
from pathlib import Path

from surefoot._interrupts import deferred
from surefoot.commands import options
from surefoot.commands.output import print_result, say
from surefoot.commands.saving import check_destination, save


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_job_file(parser)
    parser.add_argument(
        "--store",
        metavar="FILE_OR_URL",
        help="where the job is kept (default: SUREFOOT_DATABASE_URL, or surefoot.db)",
    )
    add_options(parser)


def add_options(parser: argparse.ArgumentParser) -> None:
    """Those that `demo` has too."""
    options.add_workers(parser)
    options.add_json(parser)
    parser.add_argument(
        "--report",
        type=Path,
        nargs="?",
        const=Path("report.html"),
        metavar="FILE",
        help="also write the report, one HTML file (default: report.html)",
    )


def run(arguments: argparse.Namespace, *, resumable: bool = True) -> int:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with deferred():  # a compiled module that is interrupted while it loads raises ImportError
        from surefoot._kept import showing_kept
        from surefoot._local import local_history, preflight, run_to_end, submit_or_resume
        from surefoot._progress import progress_bar
        from surefoot._result import result_of
        from surefoot_db import Store
        from surefoot_engine.service.settings import Settings
        from surefoot_engine.spec.files.job import job_from_file
        from surefoot_workers.runners.choose import runner_for

    if arguments.report:
        check_destination(arguments.report, "--report", arguments.job)
    settings = Settings.from_environment()
    with job_from_file(arguments.job, seed=arguments.seed, budget=arguments.budget) as job:
        simulator = settings.catalog().resolve(job.simulator)
        preflight(job, simulator)
    with deferred(), Store(arguments.store or settings.database_url, migrate="if idle") as store:
        engine = settings.engine(store)
        # Whoever names no store and runs a finished job again has probably changed the model.
        job_id = submit_or_resume(engine, job, say, reuse_ended=arguments.store is not None)
        try:
            with showing_kept(engine, job_id, say), progress_bar() as watch:
                ended = run_to_end(
                    engine,
                    job_id,
                    workers=arguments.workers,
                    make_runner=lambda _: runner_for(simulator),
                    watch=watch,
                )
        except KeyboardInterrupt:
            if resumable:
                say(
                    f"Stopped. Job {job_id} is kept in {store.database.label}; to resume, run the same command again."
                )
            raise
        if arguments.report:  # first, since a failed job has a report but no result
            from surefoot_engine.reports.page import report_html

            save([report_html(engine, job_id).encode()], arguments.report)
            say(f"The report is in {arguments.report}.")
        print_result(result := result_of(ended, local_history(store, job_id)), as_json=arguments.json)
        if result.next_job and not store.database.in_memory:
            export = f"surefoot export {job_id[:8]} --next-job --store {store.database.label} -o search.yaml"
            say(f"To save the next job, run `{export}`.")
    return 0
