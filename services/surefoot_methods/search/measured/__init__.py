"""`auto`, where the objective or a requirement is a quantile, a tail's mean, a spread or a ratio."""

from surefoot_methods.search.measured.method import MeasuredAuto

__all__ = ["MeasuredAuto"]
