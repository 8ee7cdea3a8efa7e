"""Finding which variables matter."""

from surefoot_engine.kinds.screen.kind import Screen

__all__ = ["Screen"]
