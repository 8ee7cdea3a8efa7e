"""What another package needs to add a method. See docs/how-to/add-a-method.md."""

from surefoot_methods.arrays import PackedFloats
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Samples, Steps, simulate

__all__ = ["Context", "Handles", "Method", "PackedFloats", "Samples", "State", "Steps", "simulate"]
