"""The store: jobs, their tasks and every sample, on SQLite or Postgres. It is the only truth."""

from surefoot_db.errors import NoSuchProject, OverQuota, StoreError, StoreUnavailable
from surefoot_db.store import Store

__all__ = ["NoSuchProject", "OverQuota", "Store", "StoreError", "StoreUnavailable"]
