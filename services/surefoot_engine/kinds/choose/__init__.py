"""Choosing among scenarios."""

from surefoot_engine.kinds.choose.kind import Choose

__all__ = ["Choose"]
