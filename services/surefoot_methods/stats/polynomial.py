"""A polynomial of degree one or two, with its canonical and ridge analysis."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import brentq

from surefoot_methods.arrays import Floats

Kind: TypeAlias = Literal["minimum", "maximum", "saddle", "ridge"]

NEGLIGIBLE = 1e-12
"""The share of the largest coefficient below which a coefficient is rounding error."""


@dataclass(frozen=True)
class Canonical:
    """A quadratic in its own axes. On a `ridge` an eigenvalue is zero, so no one point is stationary."""

    kind: Kind
    stationary: Floats | None
    eigenvalues: Floats
    """Ascending."""
    eigenvectors: Floats
    """A column each."""


@dataclass(frozen=True)
class Polynomial:
    """`constant + linear @ x + x @ quadratic @ x`, with `quadratic` symmetric."""

    constant: float
    linear: Floats
    quadratic: Floats

    def __call__(self, x: Floats) -> Floats:
        """The value at a point, or at each row."""
        return np.asarray(self.constant + x @ self.linear + ((x @ self.quadratic) * x).sum(axis=-1))

    @property
    def size(self) -> float:
        """The largest coefficient other than the constant."""
        return float(max(np.abs(self.linear).max(), np.abs(self.quadratic).max()))

    def around(self, origin: Floats) -> "Polynomial":
        """The same surface as a function of the step from `origin`."""
        return Polynomial(float(self(origin)), self.linear + 2 * self.quadratic @ origin, self.quadratic)

    def canonical(self) -> Canonical:
        """Locate the stationary point, `-inverse(quadratic) @ linear / 2`, and say what kind it is."""
        values, vectors = np.linalg.eigh(self.quadratic)
        if np.abs(values).min() <= NEGLIGIBLE * self.size:
            return Canonical("ridge", None, values, vectors)
        kind: Kind = "minimum" if values[0] > 0 else "maximum" if values[-1] < 0 else "saddle"
        return Canonical(kind, -vectors @ (self.linear @ vectors / values) / 2, values, vectors)

    def ridge(self, radius: float) -> Floats:
        """The lowest point at distance `radius` from the origin (Neddermeijer and others 1999, 2.2).

        It solves `(quadratic - mu * I) @ x = -linear / 2` for the `mu` below every eigenvalue that gives
        this radius. The paper leaves out the case with no such `mu`, when the slope along the lowest
        eigenvector is zero; the rest of the radius is then made up along that eigenvector.
        """
        size = self.size or 1.0
        values, vectors = np.linalg.eigh(self.quadratic / size)
        slopes, gaps = -(self.linear / size) @ vectors / 2, values - values[0]

        def overshoot(shift: float) -> float:
            """Nearly linear in `shift`, the lowest eigenvalue less `mu`, so its root is quick to find."""
            step = slopes / (gaps + shift)
            return float(1 / radius - (step @ step) ** -0.5)

        step = slopes / (gaps + NEGLIGIBLE)
        if step @ step > radius**2:
            most = 2 * float(np.linalg.norm(slopes)) / radius
            step = slopes / (gaps + brentq(overshoot, NEGLIGIBLE, most, xtol=NEGLIGIBLE**2, rtol=1e-12))
        else:
            step[0] = np.copysign(np.sqrt(max(radius**2 - step[1:] @ step[1:], 0.0)), step[0])
        point: Floats = vectors @ step
        return point

    def lowest_within(self, radius: float) -> Floats:
        """The lowest point no further than `radius` from the origin."""
        canonical = self.canonical()
        point = canonical.stationary
        if canonical.kind == "minimum" and point is not None and point @ point <= radius**2:
            return point
        return self.ridge(radius)
