"""What another package needs to add a method. See docs/how-to/add-a-method.md."""

from surefoot_methods.arrays import PackedFloats
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Samples, Steps, collect, simulate, stage_of, submit

__all__ = [
    "Context",
    "Handles",
    "Method",
    "PackedFloats",
    "Samples",
    "State",
    "Steps",
    "collect",
    "simulate",
    "stage_of",
    "submit",
]
