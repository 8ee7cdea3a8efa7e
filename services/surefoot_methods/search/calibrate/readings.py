"""What a calibration has seen: every output's mean at every point, in units of its target's error."""

from collections.abc import Sequence

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples


class Aims(Checkpoint):
    """The outputs to fit, each with its target and that target's standard error."""

    outputs: tuple[str, ...]
    values: PackedFloats
    errors: PackedFloats

    def __len__(self) -> int:
        return len(self.outputs)

    def table(self, samples: Samples) -> Floats:
        """A row for each replication that worked: the residuals, and then the excess over each limit."""
        place = {name: column for column, name in enumerate(samples.names)}
        if not all(name in place for name in self.outputs):
            return np.empty((0, len(self) + samples.excess.shape[1]))
        residuals = (samples.outputs[:, [place[name] for name in self.outputs]] - self.values) / self.errors
        rows = np.column_stack([residuals, samples.excess])
        return np.asarray(rows[~samples.failed & np.isfinite(rows).all(axis=1)])


class Residuals(Checkpoint):
    points: PackedFloats
    counts: PackedInts
    """Of replications that worked."""
    means: PackedFloats
    """With the columns of `Aims.table`. Zero where none worked."""

    @classmethod
    def of(cls, aims: Aims, samples: Sequence[Samples]) -> "Residuals":
        tables = [aims.table(each) for each in samples]
        return cls(
            points=np.array([each.x for each in samples]),
            counts=np.array([len(table) for table in tables], dtype=np.int64),
            means=np.array([table.sum(axis=0) / max(len(table), 1) for table in tables]),
        )

    def __add__(self, later: "Residuals") -> "Residuals":
        return Residuals(**{name: np.concatenate([part, getattr(later, name)]) for name, part in self})

    def only(self, rows: Mask | Ints) -> "Residuals":
        return Residuals(points=self.points[rows], counts=self.counts[rows], means=self.means[rows])

    def misfits(self, targets: int) -> Floats:
        """Each point's own, noise and all. Infinite where nothing worked."""
        return np.where(self.counts > 0, (self.means[:, :targets] ** 2).sum(axis=1), np.inf)
