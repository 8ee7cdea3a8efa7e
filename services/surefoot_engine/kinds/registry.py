"""The kinds of job."""

from typing import Any

from surefoot_engine.kinds.calibrate import Calibrate
from surefoot_engine.kinds.choose import Choose
from surefoot_engine.kinds.evaluate import Evaluate
from surefoot_engine.kinds.front import Front
from surefoot_engine.kinds.kind import Kind
from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.optimize import Optimize
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.screen import Screen
from surefoot_engine.spec.plan import Plan
from surefoot_methods.errors import invalid

KINDS: list[type[Kind[Any]]] = [
    Evaluate,
    Screen,
    Front,
    Calibrate,
    Choose,
    Optimize,
]
"""The first that takes a job gets it."""


def kind_of(plan: Plan, ledger: Ledger | None = None) -> Kind[Any]:
    return next(kind for kind in KINDS if kind.takes(plan))(plan, ledger or Ledger())


def kind_behind(result: Result) -> type[Kind[Any]]:
    return next(kind for kind in KINDS if kind.gave(result))


def check_plan(plan: Plan) -> None:
    """Refuse a job that has another kind's keys, or that its own kind cannot run."""
    kind, given = kind_of(plan), plan.job.model_dump(exclude_defaults=True)
    if foreign := [
        key for key in given if key not in kind.keys and any(key in other.keys for other in KINDS)
    ]:
        raise invalid(foreign[0], f"has no meaning in a job that is to {kind.name}; remove it")
    kind.check()
