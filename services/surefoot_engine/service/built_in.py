"""The methods and test problems, described for users."""

from typing import Any

from surefoot_engine.kinds.result import Record
from surefoot_methods.problems import Problem, all_problems
from surefoot_methods.registry import method_class, method_names

STARTERS = ("sphere", "rosenbrock", "sriver-example", "sriver-36")
"""Small and quick: a bowl, a curved valley, one with a choice, and one with a constraint."""


class MethodView(Record):
    name: str
    description: str
    handles: list[str]
    """What it takes beyond floats: integers, categories, constraints, equalities, requirements."""
    options: dict[str, Any]


class ProblemView(Record):
    name: str
    description: str
    source: str
    variables: dict[str, dict[str, Any]]
    constraints: list[str]
    optimum: float
    group: str = ""
    """A heading for people: a few problems to start from, and the rest by what they ask of a method."""


def method_views() -> list[MethodView]:
    methods = {name: method_class(name) for name in sorted(method_names())}
    return [
        MethodView(
            name=name,
            description=(method.__doc__ or "").strip().partition("\n")[0],
            handles=[str(flag.name).lower() for flag in method.handles],
            options=method.model_json_schema(),
        )
        for name, method in methods.items()
    ]


def problem_views() -> list[ProblemView]:
    return [
        ProblemView.model_validate(problem, from_attributes=True).model_copy(
            update={"group": _group(problem)}
        )
        for problem in all_problems().values()
    ]


def _group(problem: Problem) -> str:
    if problem.name in STARTERS:
        return "To start from"
    if any("choices" in variable for variable in problem.variables.values()):
        return "With choices"
    if problem.constraints:
        return "With constraints"
    size = len(problem.variables)
    return (
        "Two or three variables" if size <= 3 else "Four to ten variables" if size <= 10 else "Many variables"
    )
