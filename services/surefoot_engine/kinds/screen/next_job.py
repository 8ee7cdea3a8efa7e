"""The job that searches only what a screening found to matter."""

from collections.abc import Sequence
from typing import Any

from surefoot_engine.kinds.records.experiments import VariableShare
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.problems import get_problem
from surefoot_methods.space import Space, Variable
from surefoot_methods.space.expression import NameNode, parse_expression, walk
from surefoot_methods.space.variable import Setting


def next_job(plan: Plan, effects: Sequence[VariableShare], objective: str | None) -> dict[str, Any] | None:
    """Its keys but for `simulator`. None if nothing was shown to matter."""
    job, space = plan.job, plan.space
    if not any(effect.matters for effect in effects):
        return None
    problem = job.simulator.problem if isinstance(job.simulator, Simulator) else None
    constraints = [*job.constraints, *(get_problem(problem).constraints if problem else ())]
    free = _bound_up(space, constraints, {one.variable for one in effects if one.matters or one.also_moves})
    start, variables, constants = space.decode(space.start), {}, dict(job.constants)
    for name, variable in space.variables.items():
        parts = space.layout.parts[name]
        if name in free or free.issuperset(parts) or name not in start:
            variables[name] = _keys(variable)
        elif free.isdisjoint(parts) and not (variable.when or problem):
            constants[name] = start[name]
        else:
            variables[name] = _pinned(space, name, start[name], [part not in free for part in parts])
    keys = job.model_dump(
        mode="json", exclude_defaults=True, exclude={"name", "kind", "simulator", "seed", "goal", "notify"}
    )
    keys |= {"variables": variables, "constants": constants} | (
        {} if job.objective else {job.goal: objective}
    )
    first = {key: keys[key] for key in ("variables", "constants")}
    return {key: value for key, value in (first | keys).items() if value}


def _bound_up(space: Space, constraints: Sequence[str], chosen: set[str]) -> set[str]:
    """Held at its start, a variable could use up a limit that it shares with a chosen one, or switch one off."""
    owners = space.layout.owners
    groups = [
        {
            owners.get(node.name, node.name)
            for node in walk(parse_expression(text).root)
            if isinstance(node, NameNode)
        }
        & set(space.variables)
        for text in constraints
    ]
    free = chosen | {owners.get(other, other) for one in space.variables.values() for other in one.when or ()}
    while linked := [g for g in groups if not g <= free and g & {owners.get(name, name) for name in free}]:
        free = free.union(*linked)
    return free


def _keys(variable: Variable) -> dict[str, Any]:
    return variable.model_dump(mode="json", exclude_defaults=True)


def _pinned(space: Space, name: str, start: Setting, held: list[bool]) -> dict[str, Any]:
    """The variable with the values that are `held` fixed at the start, where its type allows that."""
    variable, keys = space.variables[name], _keys(space.variables[name])
    if not variable.is_list:
        fixed = {"choices": [start]} if variable.choices else {"low": start, "high": start}
        return {key: keys[key] for key in ("type", "when") if key in keys} | fixed
    singles = [space.layout.singles[part] for part in space.layout.parts[name]]
    if (
        variable.items
        or variable.choices
        or not isinstance(start, list)
        or None in (variable.low, variable.high)
    ):
        return keys
    for end in ("low", "high"):
        keys[end] = [
            value if hold else getattr(one, end)
            for one, value, hold in zip(singles, start, held, strict=True)
        ]
    return keys | {"start": start}
