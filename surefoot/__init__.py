"""Find the best settings of a noisy, slow simulation, with an answer that can be trusted."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from surefoot._batch import batch
from surefoot._private_folder import private_folder
from surefoot_methods.errors import InvalidJob, JobFailed, SurefootError

if TYPE_CHECKING:
    from surefoot._client import Client
    from surefoot._experiments import evaluate, screen
    from surefoot._optimize import optimize
    from surefoot._result import Result
    from surefoot._simopt import from_simopt
    from surefoot._study import Study, Trial

__all__ = [
    "Client",
    "InvalidJob",
    "JobFailed",
    "Result",
    "Study",
    "SurefootError",
    "Trial",
    "batch",
    "evaluate",
    "from_simopt",
    "optimize",
    "private_folder",
    "screen",
]

# Loaded on first use, so that `--help`, and a model that only wants `batch`, start at once.
_LAZY = {
    "Client": "_client",
    "Result": "_result",
    "Study": "_study",
    "Trial": "_study",
    "evaluate": "_experiments",
    "from_simopt": "_simopt",
    "optimize": "_optimize",
    "screen": "_experiments",
}


def _load(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _LAZY:
        raise AttributeError(f"module 'surefoot' has no attribute {name!r}")
    return getattr(import_module(f"surefoot.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:
    __getattr__ = _load
