"""`surefoot.evaluate` and `surefoot.screen`."""

from collections.abc import Callable, Mapping
from typing import Any

from surefoot._optimize import optimize
from surefoot._result import Result
from surefoot_methods.errors import invalid, shown


def evaluate(
    simulate: Callable[..., Any] | Mapping[str, Any] | str | None = None,
    variables: Mapping[str, Any] | None = None,
    **job: Any,
) -> Result:
    """Measure `scenarios`, every combination of a `sweep`, or else the start. The answer is `result.table`.

    With `precision`, each is sampled until its intervals are that narrow. The other keywords are `optimize`'s.
    """
    return optimize(simulate, variables, **_of_kind("evaluate", job))


def screen(
    simulate: Callable[..., Any] | Mapping[str, Any] | str | None = None,
    variables: Mapping[str, Any] | None = None,
    **job: Any,
) -> Result:
    """Find which variables move the objective, and by how much. The answer is `result.effects`.

    `optimize(simulate, **result.next_job)` then searches those. The other keywords are `optimize`'s.
    """
    return optimize(simulate, variables, **_of_kind("screen", job))


def _of_kind(kind: str, job: dict[str, Any]) -> dict[str, Any]:
    if job.get("kind") not in (None, kind):
        raise invalid("kind", f"is {shown(job['kind'])}, but the function is {kind}; leave kind out")
    return job | {"kind": kind}
