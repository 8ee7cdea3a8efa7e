"""Measures: expressions of statistics across replications, such as a quantile or a ratio of means."""

from surefoot_methods.measures.measure import Measure
from surefoot_methods.measures.parts import flattened

__all__ = ["Measure", "flattened"]
