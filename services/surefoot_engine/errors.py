"""Errors of the engine, beside those in `surefoot_methods.errors`."""

from surefoot_methods.errors import SurefootError


class NotFound(SurefootError):
    """There is no such job, task or simulator."""


class Conflict(SurefootError):
    """The request is well formed, but the present state does not allow it."""


class Unidentified(SurefootError):
    """A token is missing, wrong, revoked or expired."""


class Forbidden(SurefootError):
    """The caller is known, and may not do this."""


class MachineFault(Exception):
    """A task could not be run, through no fault of the model. It is retried on the same seeds."""

    def __init__(self, reason: str, delay: float = 0.0) -> None:
        super().__init__(reason)
        self.delay = delay


class Busy(MachineFault):
    """No licence is free, or an API is away. This says nothing of the point, so no attempt is counted."""


class Deferred(Exception):
    """A task has no results yet, and the store already knows what is to become of it."""


class UnusableSimulator(SurefootError):
    """No replication could ever run, as when the model cannot be imported. The job fails at once."""
