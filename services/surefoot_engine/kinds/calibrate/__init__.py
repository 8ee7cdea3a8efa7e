"""Fit a model's parameters to observed targets."""

from surefoot_engine.kinds.calibrate.kind import Calibrate

__all__ = ["Calibrate"]
