"""Finding the best trade-offs between several objectives."""

from surefoot_engine.kinds.front.kind import Front

__all__ = ["Front"]
