"""Measuring given scenarios."""

from surefoot_engine.kinds.evaluate.kind import Evaluate

__all__ = ["Evaluate"]
