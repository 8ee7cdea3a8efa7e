"""The search space: variables as users write them, and points as methods see them."""

from surefoot_methods.space.layout import Point, copied
from surefoot_methods.space.space import Space
from surefoot_methods.space.variable import Setting, Value, Variable

__all__ = ["Point", "Setting", "Space", "Value", "Variable", "copied"]
