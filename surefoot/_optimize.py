"""`surefoot.optimize`."""

import logging
import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from surefoot._identity import ModelIdentity
from surefoot._interrupts import at_once, deferred
from surefoot._kept import showing_kept
from surefoot._local import local_history, preflight, run_to_end, store_errors, submit_or_resume
from surefoot._result import Result, result_of
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.limits import MAX_WORKERS
from surefoot_engine.service.settings import Settings
from surefoot_engine.simulators.outputs import Outcome
from surefoot_engine.spec.files.job import job_from_keywords
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import invalid, shown
from surefoot_workers.runners.choose import runner_for
from surefoot_workers.runners.function import FunctionRunner
from surefoot_workers.runners.runner import Calls, Runner
from surefoot_workers.runners.sandbox import SandboxRunner

log = logging.getLogger("surefoot")


def optimize(
    simulate: Callable[..., Any] | Mapping[str, Any] | str | None = None,
    variables: Mapping[str, Any] | None = None,
    *,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **job: Any,
) -> Result:
    """Find the best settings of `simulate(x, seed)` within a `budget` of replications.

    `simulate` may also be a simulator's definition or registered name. The other keywords are the job's
    keys. By default the simulator runs in this process and no file is written; `workers` runs it in that
    many processes. With a `store`, the same call resumes the job, and a larger budget extends it.

    Raises `InvalidJob` before any replication if the job is bad, and `JobFailed` if it ends without an answer.
    """
    if workers is not None and (type(workers) is not int or not 1 <= workers <= MAX_WORKERS):
        raise invalid("workers", f"is {shown(workers)}; give a whole number from 1 to {MAX_WORKERS}")
    if simulate is not None and "simulator" in job:
        raise invalid("simulator", "is given twice; pass it either first or by name")
    simulator = job.pop("simulator", simulate)
    make_runner = _runner_of(simulator, workers) if callable(simulator) else runner_for
    given = {
        "simulator": _definition(simulator) if callable(simulator) else simulator,
        "variables": variables,
    }
    spec = job_from_keywords(
        {key: value for key, value in (given | job).items() if value is not None}, Path.cwd()
    )
    settings = (
        Settings.from_environment()
        if isinstance(spec.simulator, str) or spec.simulator.request
        else Settings()
    )
    preflight(spec, settings.catalog().resolve(spec.simulator), make_runner)
    with deferred(), store_errors():
        opened = Store(store, migrate="if idle")
        try:
            engine = Engine(opened, settings.catalog())
            lasting = callable(simulator) and not opened.database.in_memory
            model = ModelIdentity(simulator, opened) if lasting else None
            job_id = submit_or_resume(engine, spec, log.warning, model=model)
            with (
                model.recorded(job_id) if model else showing_kept(engine, job_id, log.warning),
                _bar(progress) as watch,
            ):
                ended = run_to_end(engine, job_id, workers=workers, make_runner=make_runner, watch=watch)
        finally:
            if not opened.database.in_memory:  # it reconnects if the history is asked for
                opened.close()
    if model and ended.result:
        ended.result.warnings.extend(model.warnings)
    return result_of(ended, local_history(opened, job_id))


def _bar(wanted: bool) -> Any:
    if not wanted:
        return nullcontext()
    from surefoot._progress import progress_bar

    return progress_bar()


def _definition(function: Callable[..., Any]) -> dict[str, str]:
    """What the store records. It tells one function from another; it is never imported."""
    named = function if hasattr(function, "__qualname__") else type(function)
    return {"python": f"{named.__module__}:{named.__qualname__}"}


class _InThisThread(FunctionRunner):
    def run(self, calls: Calls) -> list[Outcome]:
        with at_once():
            return super().run(calls)


def _runner_of(function: Callable[..., Any], workers: int | None) -> Callable[[Simulator], Runner]:
    if workers is None:
        return lambda _: _InThisThread(function)
    import cloudpickle

    try:
        pickled = cloudpickle.dumps(function)
    except Exception as error:
        raise invalid(
            "workers", f"the simulator cannot be sent to a process ({error}); leave out workers"
        ) from None
    return lambda _: SandboxRunner(pickled)
