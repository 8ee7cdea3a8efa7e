"""Running one job in this process, to its end or from where it stopped."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from threadpoolctl import threadpool_limits

from surefoot._callbacks import receiving_callbacks
from surefoot._identity import ModelIdentity
from surefoot._interrupts import deferred
from surefoot._result import ResultSource
from surefoot_db import Store, StoreError
from surefoot_db.records import UNFINISHED, JobRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import UnusableSimulator
from surefoot_engine.execution.stepper import Stepper
from surefoot_engine.kinds.registry import check_plan
from surefoot_engine.service.jobs import JobService, digest
from surefoot_engine.service.views import Iteration, JobView, Sample, Views
from surefoot_engine.simulators.catalog import private_route
from surefoot_engine.spec.fitting import check_fit
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.schema import Job
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import SurefootError, invalid
from surefoot_workers.pool import LocalPool
from surefoot_workers.runners.choose import runner_for
from surefoot_workers.runners.runner import Runner
from surefoot_workers.webhook.signature import signing_keys
from surefoot_workers.worker import Worker

WATCH_SECONDS = 0.1


@contextmanager
def store_errors() -> Iterator[None]:
    """Bring the store's errors into the one family that users catch."""
    try:
        yield
    except StoreError as error:
        raise SurefootError(str(error)) from error


def preflight(
    job: Job, simulator: Simulator, make_runner: Callable[[Simulator], Runner] = runner_for
) -> None:
    """Refuse a bad job, or a model that cannot be loaded, before anything is stored."""
    plan = Plan(job.model_copy(update={"simulator": simulator}))
    check_plan(plan)
    check_fit(plan, simulator, trusted=True)
    try:
        if simulator.url:
            signing_keys(simulator.secret_env)
            return
        runner = make_runner(simulator)
        try:
            runner.start()
        finally:
            runner.close()
    except UnusableSimulator as error:
        raise invalid(f"simulator.{simulator.kind}", str(error)) from None


def submit_or_resume(
    engine: Engine,
    job: Job,
    notify: Callable[[str], None],
    *,
    reuse_ended: bool = True,
    model: ModelIdentity | None = None,
) -> str:
    """The id of this job in the store: the same job run before, or else a new one."""
    jobs, stored = JobService(engine), engine.store.jobs

    def ours(row: JobRow) -> bool:
        usable = row.status in UNFINISHED or row.resumable or (reuse_ended and row.status == "succeeded")
        return usable and row.route == private_route(row.id)

    _refuse_to_store_secrets(engine, job)
    alike, other_model = list(filter(ours, stored.search(digest=digest(job)))), None
    for row in sorted(alike, key=lambda row: not (model and model.is_recorded(row))):
        if model and (difference := model.difference(row)):
            other_model = other_model or f"This is not job {row.id}, as {difference}. So it starts anew."
            continue
        if job.budget < row.budget and job.budget != engine.plan(row.id).job.budget:
            continue
        if job.budget > row.budget:
            stored.resume(row.id)
            jobs.extend(row.id, job.budget)
            notify(f"Extending job {row.id} from {row.budget:,} to {job.budget:,} replications.")
        elif row.status != "succeeded":
            notify(f"Resuming job {row.id} at {row.replications:,} of {row.budget:,} replications.")
        else:
            notify(
                f"Job {row.id} has already ended, and this is its stored result. A larger budget extends it."
            )
        for doubt in model.doubts(row) if model else _edited_since(job.simulator, row.created_at):
            notify(doubt)
        jobs.relabel(row.id, job)
        stored.resume(row.id, take_over=True)
        return row.id
    new = jobs.submit(job, private=True)
    namesakes = [
        row
        for row in stored.search(text=new.name, limit=100)
        if row.name == new.name and row.digest != new.digest
    ]
    if other_model:
        notify(other_model)
    elif earlier := next(filter(ours, namesakes), None):
        notify(
            f"This job has changed since job {earlier.id} of the same name, in its settings or its simulator's "
            "version. So it starts anew and shares no samples with that one, which is kept."
        )
    return new.id


def _refuse_to_store_secrets(engine: Engine, job: Job) -> None:
    request = None if isinstance(job.simulator, str) else job.simulator.request
    for place in request.credentials() if request and not engine.store.database.in_memory else ():
        raise invalid(
            f"simulator.request.{place}",
            "is a secret, which the store would keep; put it in the environment, and write {env:NAME} here",
        )


def _edited_since(simulator: str | Simulator, moment: float) -> Iterator[str]:
    if isinstance(simulator, str):
        return
    words = [*(simulator.command or [(simulator.python or "").rpartition(":")[0]]), *simulator.sources]
    paths = [os.path.join(simulator.folder or "", word) for word in words]  # noqa: PTH118
    if any(os.path.isfile(path) and Path(path).stat().st_mtime > moment for path in paths):  # noqa: PTH113
        yield "The model's file was saved after this job began. If it changed, give it a new `version`."


def run_to_end(
    engine: Engine,
    job_id: str,
    *,
    workers: int | None,
    make_runner: Callable[[Simulator], Runner] = runner_for,
    watch: Callable[[JobView], None] | None = None,
    stepper: Stepper | None = None,
) -> JobView:
    """With `workers` None, the calling thread does the work. An interruption leaves the job paused."""
    route, views = private_route(job_id), Views(engine)
    worker = Worker(
        engine, workers or 1, routes=lambda: [route], make_runner=make_runner, store_wait_seconds=10
    )
    worker.stepper, watched = stepper or worker.stepper, 0.0
    with deferred() as interrupts:
        try:
            with (
                threadpool_limits(1, "blas"),
                receiving_callbacks(engine, job_id, worker.stepper),
                LocalPool(worker, threaded=workers is not None) as pool,
                interrupts.calling(worker.abort) if workers is None else nullcontext(),
            ):
                while JobService(engine).get(job_id).status in UNFINISHED:
                    interrupts.check()
                    if watch and time.monotonic() - watched >= WATCH_SECONDS:
                        watch(views.job(job_id))
                        watched = time.monotonic()
                    if workers is None:
                        pool.turn()
                    else:
                        time.sleep(WATCH_SECONDS / 2)
                    if pool.error:
                        raise pool.error
        except KeyboardInterrupt:
            others = engine.store.workers.alive()
            if not any(route in other.routes for other in others):  # a second run goes on
                engine.store.jobs.pause(job_id)
            raise
    view = views.job(job_id)
    if watch:
        watch(view)
    tell_of_end(engine, job_id)
    return view


def tell_of_end(engine: Engine, job_id: str) -> None:
    """Send the notice of a job that was run here, if one is due. A server sends those of its own jobs."""
    if engine.plan(job_id).job.notify and engine.job(job_id).route == private_route(job_id):
        from surefoot_workers.webhook.notices import deliver_now  # httpx is slow to load

        deliver_now(engine, job_id)


def local_history(store: Store, job_id: str) -> ResultSource:
    views = Views(Engine(store))

    def samples() -> Iterator[Sample]:
        with store_errors():
            yield from views.each_sample(job_id)

    def iterations() -> Iterator[Iteration]:
        with store_errors():
            page = views.iterations(job_id)
            while page.items:
                yield from page.items
                if page.next is None:
                    return
                page = views.iterations(job_id, page.next)

    def report() -> Iterator[bytes]:
        from surefoot_engine.reports.page import report_html

        with store_errors():
            yield report_html(Engine(store), job_id).encode()

    return ResultSource(samples, iterations, report)
