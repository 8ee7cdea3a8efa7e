"""`auto`: the default search method. docs/auto.md describes it."""

from surefoot_methods.search.auto.method import Auto

__all__ = ["Auto"]
