"""The methods by name: those built in, and those that other packages add through an entry point."""

import threading
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from surefoot_methods.core.method import Context, Handles, Method
from surefoot_methods.errors import invalid, shown, suggest

ENTRY_POINT_GROUP = "surefoot.methods"

BUILT_IN: dict[str, str] = {
    "auto": "surefoot_methods.search.auto:Auto",
    "bayes": "surefoot_methods.search.bayes.method:Bayes",
    "mgps-rs": "surefoot_methods.search.pattern.mgps:MgpsRs",
    "rsm": "surefoot_methods.search.rsm.method:Rsm",
    "nelder-mead": "surefoot_methods.search.simplex.nelder_mead:NelderMead",
    "rss": "surefoot_methods.search.simplex.revised:RevisedSimplex",
    "nm-quadratic": "surefoot_methods.search.simplex.quadratic:SimplexQuadratic",
    "ccd": "surefoot_methods.search.simplex.composite:CentralComposite",
    "spsa": "surefoot_methods.search.baselines.approximation:Spsa",
    "fdsa": "surefoot_methods.search.baselines.approximation:Fdsa",
    "random-search": "surefoot_methods.search.baselines.random_search:RandomSearch",
    "select-best": "surefoot_methods.selection:SelectBest",
}

_IMPORTING = threading.RLock()
"""Methods import each other, and Python hands a half-made module to threads that would deadlock over them."""

_NEEDS = {
    Handles.INTEGERS: "integer or stepped variables",
    Handles.CATEGORIES: "categorical variables",
    Handles.CONSTRAINTS: "constraints",
    Handles.EQUALITIES: "equality constraints",
    Handles.REQUIREMENTS: "`require`",
    Handles.PERMUTATIONS: "a permutation",
    Handles.SUBSETS: "a subset",
    Handles.NONLINEAR: "constraints that are nonlinear or name a choice",
}


@cache
def _entries() -> dict[str, EntryPoint]:
    ours = {name: EntryPoint(name, target, ENTRY_POINT_GROUP) for name, target in BUILT_IN.items()}
    return ours | {
        point.name: point for point in entry_points(group=ENTRY_POINT_GROUP) if point.name not in ours
    }


def method_names() -> list[str]:
    return list(_entries())


def method_class(name: str) -> type[Method[Any]]:
    if name not in _entries():
        raise invalid("method", f"there is no method {shown(name)}; {suggest(name, _entries())}")
    with _IMPORTING:
        found: type[Method[Any]] = _entries()[name].load()
    return found


def needs(context: Context) -> Handles:
    """The capabilities that a job calls for."""
    space = context.space
    sizes = [row.equality for row in space.size_limits]  # these come with a subset
    present = {
        Handles.INTEGERS: (space.discrete & ~space.arranged).any(),
        Handles.CATEGORIES: space.categorical.any(),
        Handles.CONSTRAINTS: len(space.b) > sizes.count(False),
        Handles.EQUALITIES: len(space.b_eq) > sizes.count(True),
        Handles.REQUIREMENTS: len(context.tolerances) > 0,
        Handles.PERMUTATIONS: len(space.orders) > 0,
        Handles.SUBSETS: len(space.subsets) > 0,
        Handles.NONLINEAR: space.curves is not None,
    }
    return Handles(sum(flag.value for flag, found in present.items() if found))


def check_fit(method: Method[Any], context: Context) -> None:
    """Refuse a job that the method cannot take, and name the methods that can."""
    wanted = needs(context)
    if missing := wanted & ~method.handles:
        able = [name for name in BUILT_IN if name != "select-best" and wanted in method_class(name).handles]
        what = " or ".join(_NEEDS[flag] for flag in missing)
        raise invalid("method", f"{method.name!r} cannot take {what}; use one of {', '.join(able)}")
    method.check(context)
