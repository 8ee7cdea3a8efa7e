"""The methods and test problems, described for users."""

from typing import Any

from surefoot_engine.kinds.result import Record
from surefoot_methods.problems import all_problems
from surefoot_methods.registry import method_class, method_names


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
    return [ProblemView.model_validate(problem, from_attributes=True) for problem in all_problems().values()]
