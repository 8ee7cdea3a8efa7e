"""What the store raises."""


class StoreError(Exception):
    """The store cannot be used as it is. The message says what to do."""


class StoreUnavailable(StoreError):
    """The store could not be reached or written just now. Whatever it had acknowledged is safe."""


class NoSuchProject(StoreError):
    def __init__(self, name: str) -> None:
        super().__init__(f"there is no project {name[:60]!r}; list the projects to see their names")


class OverQuota(StoreError):
    """A project has too few replications left. Nothing was changed."""
