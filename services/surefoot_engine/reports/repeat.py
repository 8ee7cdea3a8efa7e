"""How to run a job again and get the same result. That depends on how its simulator was connected."""

from collections.abc import Iterable
from dataclasses import dataclass

from surefoot_engine.engine import Engine
from surefoot_engine.reports.job_file import as_yaml
from surefoot_engine.service.views import Views
from surefoot_engine.simulators.catalog import is_private
from surefoot_engine.spec.simulator import Simulator


@dataclass(frozen=True)
class Repetition:
    job_file: str
    instruction: str
    """What to do with the job file and the commands."""
    commands: str


def repetition(engine: Engine, job_id: str) -> Repetition:
    definition, given = Views(engine).definition(job_id), engine.plan(job_id).job.simulator
    definition.pop("notify", None)  # a repeat should not tell the first run's receiver
    budgets = engine.store.jobs.budgets(job_id)
    instruction, commands = _steps(given, budgets, private=is_private(engine.job(job_id).route))
    if isinstance(given, Simulator) and given.public() != given:
        instruction += " First put back what is hidden in the simulator's address or headers."
    if budgets:
        instruction += " If the job was extended while it ran, it may have taken another path."
    return Repetition(as_yaml(definition), instruction, "\n".join(commands))


def _steps(simulator: str | Simulator, budgets: list[int], *, private: bool) -> tuple[str, Iterable[str]]:
    if not private:
        extensions = [f"surefoot extend NEW_JOB_ID --budget {budget} --wait" for budget in budgets]
        where = "Save the job as job.yaml, and send it to the same service, with SUREFOOT_URL and SUREFOOT_TOKEN set."
        return where, ["surefoot submit job.yaml --wait", *extensions]
    if isinstance(simulator, Simulator) and simulator.pull:
        where = "Save the job as job.yaml, and answer this study's trials with the same model."
        raised = f"  # then, with a store, the budgets {budgets}" * bool(budgets)
        return where, [*_LOADING, f"study = surefoot.Study(**job){raised}"]
    if (
        isinstance(simulator, Simulator)
        and simulator.python
        and not simulator.python.rpartition(":")[0].endswith(".py")
    ):
        where = f"Save the job as job.yaml, and run this in Python, where simulate is {simulator.python} as it was."
        store = ', store="repeat.db"' * bool(budgets)
        calls = [
            f'result = surefoot.optimize(simulate, **job | {{"budget": {budget}}}{store})'
            for budget in budgets
        ]
        return where, [*_LOADING, f"result = surefoot.optimize(simulate, **job{store})", *calls]
    if isinstance(simulator, str):
        where = "Save the job as job.yaml, set SUREFOOT_SIMULATORS to the file that defines its simulator, and run it."
    else:
        where = "Save the job as job.yaml in the folder that its simulator's paths start from, and run it."
    run = "surefoot run job.yaml --store repeat.db"
    return where, [run, *(f"{run} --budget {budget}" for budget in budgets)]


_LOADING = (
    "import surefoot, yaml",
    'with open("job.yaml", encoding="utf-8") as file:',
    "    job = yaml.safe_load(file)",
    'del job["simulator"]',
)
