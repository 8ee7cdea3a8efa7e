"""The search that `auto` uses for orders, subsets and many switches."""

from surefoot_methods.search.discrete.method import Discrete, DiscreteState, is_combinatorial

__all__ = ["Discrete", "DiscreteState", "is_combinatorial"]
