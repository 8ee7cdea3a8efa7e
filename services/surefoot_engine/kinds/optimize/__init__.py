"""Searching a space for its best settings."""

from surefoot_engine.kinds.optimize.kind import Optimize

__all__ = ["Optimize"]
