"""`surefoot check`."""

import argparse
import signal
from collections.abc import Iterator
from typing import TYPE_CHECKING

from surefoot.commands import options
from surefoot.commands.kept import print_file
from surefoot.commands.output import print_paragraph, print_table

if TYPE_CHECKING:
    from surefoot_engine.service.check.checkup import Checkup
    from surefoot_engine.service.check.example import Example
    from surefoot_engine.service.check.probe import ProbeReadings
    from surefoot_engine.spec.schema import Job
    from surefoot_engine.spec.simulator import Simulator

_UNITS = (("hours", 5_400, 3_600), ("minutes", 120, 60), ("seconds", 0.1, 1))


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_job_file(parser)
    options.add_workers(parser)
    parser.add_argument(
        "--replications",
        type=options.whole_number(2, 10_000),
        metavar="N",
        help="at each of two points (default: 15, or as few as 3 for a slow simulator)",
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from surefoot._local import preflight
    from surefoot_engine.kinds.registry import check_plan
    from surefoot_engine.service.check.checkup import checkup
    from surefoot_engine.service.check.probe import ProbeReadings
    from surefoot_engine.service.settings import Settings
    from surefoot_engine.spec.files.job import job_from_file
    from surefoot_engine.spec.plan import Plan

    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with job_from_file(arguments.job, seed=arguments.seed, budget=arguments.budget) as job:
        simulator = Settings.from_environment().catalog().resolve(job.simulator)
        plan = Plan(job.model_copy(update={"simulator": simulator}))
        check_plan(plan)
        if simulator.pull:
            evidence = ProbeReadings()
        else:
            preflight(job, simulator)
            evidence = _try(job, simulator, arguments)
    found = checkup(plan, simulator, evidence, arguments.workers)
    if arguments.json:
        print(found.model_dump_json(indent=2))
    else:
        _print(found)
    return 0 if found.ok else 1


def _try(job: "Job", simulator: "Simulator", arguments: argparse.Namespace) -> "ProbeReadings":
    """In a store in memory, so that a check leaves nothing behind."""
    from surefoot._local import run_to_end
    from surefoot_db import Store
    from surefoot_engine.engine import Engine
    from surefoot_engine.service.check.example import first_replication
    from surefoot_engine.service.check.probe import Probe
    from surefoot_engine.service.jobs import JobService
    from surefoot_engine.service.settings import Settings
    from surefoot_methods.errors import invalid

    with Store() as store:
        engine = Engine(store, Settings.from_environment().catalog())
        probe = Probe(engine, arguments.replications)
        shown = (
            simulator.model_copy(update={"keep": "all"})
            if simulator.command or simulator.request
            else simulator
        )
        trial = job.model_copy(update={"simulator": shown, "time_limit": None, "notify": None})
        job_id = JobService(engine, probe).submit(trial, private=True).id
        ended = run_to_end(engine, job_id, workers=arguments.workers, stepper=probe)
        probe.evidence.example = first_replication(engine, job_id, simulator)
    if probe.evidence.refusal:
        raise invalid("minimize", probe.evidence.refusal)
    probe.evidence.unusable = ended.error
    return probe.evidence


def _print(found: "Checkup") -> None:
    from surefoot_engine.wording import brief, written

    if found.example:
        _print_example(found.example)
    if not found.ok:
        print_paragraph("The job file is valid, but the simulator does not work.")
        print_paragraph(f"The first error: {found.error}")
        return
    print_paragraph(f"The job is valid, and will use {found.method}.")
    if found.outputs:
        print_paragraph(f"The simulator works. At {written(found.point)} it gives:")
        rows = [
            (name, brief(y.mean, 6), "" if y.deviation is None else brief(y.deviation, 3))
            for name, y in found.outputs.items()
        ]
        print()
        print_table(("Output", "mean", "noise (standard deviation)"), rows)
        print()
    for sentence in (*_findings(found), *_forecast(found), *(f"Warning: {w}" for w in found.warnings)):
        print_paragraph(sentence)


def _print_example(example: "Example") -> None:
    if not (example.written or example.failure):
        return
    print_paragraph(f"The first replication, with the seed {example.seed}:")
    for name, text in (example.written | (example.logs if example.failure else {})).items():
        print_file(name, text)
    values = ", ".join(f"{name} = {value:.15g}" for name, value in example.values.items())
    print_paragraph(f"--- It failed: {example.failure}" if example.failure else f"--- It gave {values}.")
    print()


def _findings(found: "Checkup") -> Iterator[str]:
    if found.seconds_per_replication is None:
        return
    yield f"Time: {_duration(found.seconds_per_replication)} a replication; {found.replications} were run."
    if found.failed_replications:
        yield f"Failures: {found.failed_replications} of {found.replications}. The first error: {found.error}"
    seed = {True: "the simulator obeys its seed", False: "the simulator ignores its seed", None: "not known"}
    yield f"Seed: {seed[found.obeys_seed]}."
    common = {True: "they help", False: "no gain was seen", None: "these replications cannot tell"}
    measured = (
        "" if found.correlation is None else f" (correlation {found.correlation:.2f} between nearby points)"
    )
    yield f"Common random numbers: {common[found.common_random_numbers_help]}{measured}."


def _forecast(found: "Checkup") -> Iterator[str]:
    from surefoot_engine.wording import brief

    forecast = found.forecast
    phases = ", ".join(f"{phase} {count:,}" for phase, count in forecast.phases.items() if count)
    yield f"Forecast: at most {forecast.replications:,} replications ({phases})."
    if forecast.hours is not None and forecast.hours_on_one_worker is not None:
        alone = forecast.hours_on_one_worker
        shared = f", and at best {_duration(3600 * forecast.hours)} on {forecast.workers}"
        yield (
            f"That is about {_duration(3600 * alone)} on one worker{shared if forecast.workers > 1 else ''}."
        )
    if forecast.half_width is not None:
        yield f"The final estimate of {found.objective} should be good to about ± {brief(forecast.half_width, 2)}."


def _duration(seconds: float) -> str:
    from surefoot_engine.wording import brief

    for unit, least, size in _UNITS:
        if seconds >= least:
            return f"{seconds / size:,.1f} {unit}"
    return f"{brief(1000 * seconds, 2)} ms"
