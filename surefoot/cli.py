"""The command line. Each command is a module of `surefoot.commands` with `configure` and `run`."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import surefoot
from surefoot_methods.errors import InvalidJob, JobFailed, SurefootError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

# A command's module is loaded only when it is chosen, and loads the engine only in `run`.
COMMANDS = {
    "demo": "Watch Surefoot optimize a call centre.",
    "init": "Write a starter job and model.",
    "check": "Validate a job, try its simulator, and say what the job will cost.",
    "run": "Run a job here. The same command resumes it.",
    "serve": "Serve the API and the dashboard.",
    "worker": "Run replications for a cluster.",
    "scheduler": "Keep a cluster's jobs moving, and reclaim what dead workers held.",
    "migrate": "Set up a store, or bring it to this release's format.",
    "plug": "Serve a function or a command here to a server elsewhere.",
    "token": "Make, list and revoke tokens.",
    "project": "Make and list projects, and set their quotas.",
    "audit": "Show who changed what.",
    "submit": "Send a job to a server.",
    "jobs": "List the jobs.",
    "show": "Show a job and its result.",
    "pause": "Pause a job.",
    "resume": "Go on with a paused job.",
    "cancel": "End a job, keeping its best so far.",
    "extend": "Give a job more budget.",
    "delete": "Delete a job with all of its samples.",
    "compare": "Compare methods by repeated runs on test problems or on your own job.",
    "export": "Write a job's replications as CSV, or its iterations as JSON.",
    "kept": "Show the folders and logs that a job kept of its replications.",
    "report": "Write a job's report, one HTML file.",
    "methods": "List the methods.",
    "problems": "List the built-in test problems.",
    "schema": "Print the job's JSON Schema, for editors.",
}


YOUNG_OBJECTS = 20_000
"""Between collections. At the default of 700, a tenth of the start-up goes to collecting what imports keep."""


def build_parser(chosen: Sequence[str] = tuple(COMMANDS)) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="surefoot", description=surefoot.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"surefoot {surefoot.__version__}")  # type: ignore[attr-defined]
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in chosen:
            module = import_module(f"surefoot.commands.{name}")
            module.configure(command)
            command.set_defaults(handler=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and workers are many
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)  # or the interpreter would take every module apart
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser(words[:1]).parse_args(words or ["--help"])
        status: int = arguments.handler(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    except Exception as error:
        return _report(error)
    return status


def _report(error: Exception) -> int:
    from surefoot.commands.output import say
    from surefoot_db import StoreError, StoreUnavailable

    if isinstance(error, JobFailed):
        say(f"surefoot: the job failed: {error}")
        return FAILED
    if not isinstance(error, SurefootError | StoreError | OSError):
        raise error
    for fault in error.faults if isinstance(error, InvalidJob) else [error]:
        say(f"surefoot: {fault}")
    return FAILED if isinstance(error, StoreUnavailable | OSError) else BAD_INPUT
