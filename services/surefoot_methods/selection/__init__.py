"""Ranking and selection: which of a list of candidates is best, and what can be claimed about it."""

from surefoot_methods.selection.select_best import SelectBest
from surefoot_methods.selection.state import SelectionState

__all__ = ["SelectBest", "SelectionState"]
