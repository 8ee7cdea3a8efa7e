"""What a check found, and what it means for the job."""

import math

import numpy as np
from scipy.special import ndtri, stdtrit

from surefoot_engine.kinds.phases.pilot import MIN_PAIRS, USEFUL_CORRELATION, seed_correlation
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.kinds.result import Record
from surefoot_engine.service.check.example import Example
from surefoot_engine.service.check.probe import ProbeReadings
from surefoot_engine.spec.front import estimated_points, front_size, wants_front
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.simulator import Kind, Simulator
from surefoot_methods.core.sampling import Samples
from surefoot_methods.space import Point

CHANCE = 0.01
"""How often independent normal noise may be said to gain from common random numbers."""


class Output(Record):
    mean: float
    deviation: float | None
    """The noise: the standard deviation of one replication."""


class Forecast(Record):
    """If the job spends its whole budget, at the pace of the points that were tried."""

    replications: int
    phases: dict[str, int]
    workers: int
    hours_on_one_worker: float | None
    hours: float | None
    """With every worker always busy, which a method that asks for few replications at a time does not reach."""
    half_width: float | None
    """Of the final estimate's interval, if the best point is as noisy as this one."""


class Checkup(Record):
    ok: bool
    """False if no replication worked."""
    kind: Kind
    method: str
    point: Point
    """Where the outputs were measured: the start, if the simulator works there."""
    replications: int
    failed_replications: int
    error: str | None
    """The first failure."""
    objective: str | None
    outputs: dict[str, Output]
    seconds_per_replication: float | None
    obeys_seed: bool | None
    correlation: float | None
    """Between two nearby points on the same seeds."""
    common_random_numbers_help: bool | None
    forecast: Forecast
    example: Example | None = None
    """The first replication of a command or an API."""
    warnings: list[str]


def checkup(plan: Plan, simulator: Simulator, found: ProbeReadings, workers: int) -> Checkup:
    here, objective = found.here, found.ledger.objective or plan.job.objective
    outputs = _outputs(here) if here else {}
    correlation, helps = _pairing(here, found.there) if here and found.there else (None, None)
    noise = outputs[objective].deviation if objective in outputs else None
    forecast = _forecast(plan, found.seconds, noise, min(workers, simulator.concurrency or workers))
    return Checkup(
        ok=not found.unusable and (found.failed < found.ledger.spent or simulator.kind == "pull"),
        kind=simulator.kind,
        method=plan.method_name,
        point=plan.space.decode(here.x if here else plan.start),
        replications=found.ledger.spent,
        failed_replications=found.failed,
        error=found.unusable or found.ledger.first_failure,
        objective=objective,
        outputs=outputs,
        seconds_per_replication=found.seconds,
        obeys_seed=found.obeys_seed,
        correlation=correlation,
        common_random_numbers_help=False if found.obeys_seed is False else helps,
        forecast=forecast,
        example=found.example,
        warnings=[*plan.notices, *found.ledger.notes, *_warnings(plan, found, noise, forecast)],
    )


def _pairing(here: Samples, there: Samples) -> tuple[float | None, bool | None]:
    """The correlation, and whether it is of use. A few pairs often look correlated by chance."""
    pairs = int((~(here.failed | there.failed)).sum())
    if pairs < MIN_PAIRS or (correlation := seed_correlation(here, there)) is None:
        return None, None
    if correlation <= USEFUL_CORRELATION:
        return correlation, False
    t = stdtrit(pairs - 2, 1 - CHANCE)
    return correlation, True if correlation > t / math.sqrt(pairs - 2 + t**2) else None


def _outputs(samples: Samples) -> dict[str, Output]:
    columns = (column[~np.isnan(column)] for column in samples.outputs.T)
    return {
        name: Output(
            mean=column.mean(), deviation=(column - column[0]).std(ddof=1) if len(column) > 1 else None
        )
        for name, column in zip(samples.names, columns, strict=True)
        if len(column)
    }


def _forecast(plan: Plan, seconds: float | None, noise: float | None, workers: int) -> Forecast:
    job = plan.job
    final = plan.validation(job.budget)
    hours = None if seconds is None else job.budget * seconds / 3600
    # The best point and the start share the final replications, with the other members if there is a front.
    points = estimated_points(front_size(job, final, plan.listed), plan.listed) if wants_front(job) else 2
    width = None
    if noise and final and not job.targets:  # a misfit's noise at the start says nothing of that at the fit
        width = ndtri((1 + job.confidence) / 2) * noise / math.sqrt(final / points)
    return Forecast(
        replications=job.budget,
        phases=kind_of(plan).shares(job.budget),
        workers=workers,
        hours_on_one_worker=hours,
        hours=None if hours is None else hours / workers,
        half_width=width,
    )


def _warnings(plan: Plan, found: ProbeReadings, noise: float | None, forecast: Forecast) -> list[str]:
    job, warnings = plan.job, []
    if not (found.ledger.spent or found.unusable):
        warnings.append("A pull simulator can only be reached through a server, so it was not tried.")
    if found.moved:
        warnings.append("The simulator failed at the start, so another point was used.")
    if found.obeys_seed is False:
        warnings.append(
            "One point and seed gave two different results, so the simulator ignores its seed. The job will "
            "work, but it cannot be replayed; draw all chance from the seed."
        )
    if noise == 0:
        warnings.append(
            "Every seed gave the same result. If the model is meant to be random, it sets a fixed seed of its own "
            "or its events are rare, and the job's intervals would be too narrow."
        )
    if job.time_limit and forecast.hours and forecast.hours * 3600 > job.time_limit:
        warnings.append(
            "The time limit will end the job before its budget does, and leave the result unconfirmed."
        )
    return warnings
