"""The result as Python users get it."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import PrivateAttr

from surefoot_engine.kinds import result
from surefoot_engine.kinds.registry import kind_behind
from surefoot_engine.reports.summary import headline, summarize
from surefoot_engine.service.views import Iteration, JobView, Sample
from surefoot_engine.wording import setting
from surefoot_methods.errors import JobFailed, SurefootError
from surefoot_methods.space import Point

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True)
class ResultSource:
    """Where a result's replications, iterations and report can be read, when they are asked for."""

    samples: Callable[[], Iterable[Sample]]
    iterations: Callable[[], Iterable[Iteration]]
    report: Callable[[], Iterable[bytes]]


class Result(result.Result):
    """The best settings found, and what can be said about them."""

    if TYPE_CHECKING:  # None only for `evaluate` and `screen`; callers of `optimize` need not test for it
        best: Point | Any
        selection: result.Selection | Any

    _history: ResultSource | None = PrivateAttr(default=None)

    def to_frame(self) -> "DataFrame":
        """Every replication, with the columns of the CSV export. Needs pandas."""
        from surefoot._notebook import frame

        return frame(self, self._past().samples())

    def table_frame(self) -> "DataFrame":
        """The `table`, `effects`, `front` or fitted targets, with a column for each figure. Needs pandas."""
        from surefoot._notebook import table_frame

        return table_frame(self)

    def table_csv(self, path: str | os.PathLike[str]) -> Path:
        """Write the same as `surefoot export --table` does, and return the file's path."""
        from surefoot_engine.reports.export import table_csv

        return _write(table_csv(self), path)

    def plot(self, ax: "Axes | None" = None, *, output: str | None = None) -> "Axes":
        """Progress against replications, or a screening's shares, or one `output` of a table or a front.

        It is drawn on `ax` or in a new figure. Needs matplotlib.
        """
        from surefoot._notebook import plot

        return plot(self, lambda: self._past().iterations(), ax, output)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report that `surefoot report` writes, one HTML file, and return its path."""
        return _write(self._past().report(), path)

    def _past(self) -> ResultSource:
        if self._history is None:
            raise SurefootError(
                "this result was loaded or unpickled, so its replications are not with it; "
                f"call this before saving a result, or use `surefoot export {self.job}` or `surefoot report`"
            )
        return self._history

    def _repr_html_(self) -> str:
        from surefoot_engine.reports.page import answer_html

        return answer_html(self)

    def __str__(self) -> str:
        settings = [f"  {name} = {setting(value)}" for name, value in (self.best or {}).items()]
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([f"{headline(self)}:", *settings, *summarize(self), *self._table_lines(), *warnings])

    def _table_lines(self) -> list[str]:
        from surefoot.commands.output import table_lines

        # Only where the table is part of the answer.
        if not (self.table or self.effects or self.front or self.fit) or not (
            table := kind_behind(self).table(self)
        ):
            return []
        return [*table_lines(table.header, table.rows), *[f"... and {table.more:,} more."] * bool(table.more)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, result.Result) and self.__dict__ == other.__dict__

    def __getstate__(self) -> dict[str, object]:
        """A pickled result leaves its history behind."""
        return {**super().__getstate__(), "__pydantic_private__": {"_history": None}}


def _write(chunks: Iterable[bytes], given: str | os.PathLike[str]) -> Path:
    from surefoot.commands.saving import check_destination, save

    path = Path(given).expanduser().absolute()
    check_destination(path, "path")
    save(chunks, path)
    return path


def result_of(job: JobView, history: ResultSource) -> Result:
    """The result of a job that has ended. Raises `JobFailed` if it has none."""
    if job.result is None:
        raise JobFailed(job.error or f"the job is {job.status} and has no result")
    found = Result(**dict(job.result))
    found._history = history
    return found
