"""A measure: a function of terms, each of which sums up one column of a table with a row a replication."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from surefoot_methods.arrays import Floats
from surefoot_methods.errors import shown
from surefoot_methods.measures.parts import flattened, is_linear, is_setting, names_in, parts_of, sure_outputs
from surefoot_methods.measures.terms import TailTerm
from surefoot_methods.space.expression import ExpressionError, evaluate_expression, parse_expression
from surefoot_methods.stats.statistic import Statistic

STEP = 1e-6
FEWEST_POOLED, TRUSTED_POOLED = 4, 10
"""For a function of means that is not a mean itself, such as a ratio."""


class Measure(Statistic):
    """Raises `ExpressionError`. `settings` names the variables and constants; any other name is an output's."""

    def __init__(
        self, text: str, settings: Collection[str] = (), levels: Iterable[tuple[str, float]] = ()
    ) -> None:
        """`levels` are the constants that may be the level of a quantile."""
        self.expression = parse_expression(text, statistics=True)
        names = names_in(self.expression.root)
        spelt = {spelling for node in names for spelling in (node.name, node.flat)}
        self.settings = dict.fromkeys(name for name in settings if name in spelt)
        """Those that it reads."""
        self.outputs = dict.fromkeys(node.name for node in names if not is_setting(node, self.settings))
        """Those that it reads, with a list under its own name."""
        self._parts = parts_of(self.expression, self.settings, dict(levels))
        self._reads = tuple(dict.fromkeys(sure_outputs(self.expression.root, self.settings)))
        self._lists = [node for node in names if not isinstance(node.index, int) or node.index < 0]
        self._linear = is_linear(self.expression.root)
        self.terms = [part.term for part in self._parts]

    @property
    def reads(self) -> tuple[str, ...]:
        return self._reads

    @property
    def pooled(self) -> bool:
        return not self._linear

    @property
    def fewest(self) -> int:
        return max(FEWEST_POOLED * self.pooled, *(term.fewest for term in self.terms))

    @property
    def trusted(self) -> int:
        return max(TRUSTED_POOLED * self.pooled, *(term.trusted for term in self.terms))

    @property
    def tails(self) -> list[TailTerm]:
        return [term for term in self.terms if isinstance(term, TailTerm)]

    def estimate(self, outputs: Mapping[str, Floats]) -> float:
        return self.value(self.table(list(outputs), np.column_stack(list(outputs.values())), {}))

    def influence(self, outputs: Mapping[str, Floats]) -> Floats:
        scores = self.scored(self.table(list(outputs), np.column_stack(list(outputs.values())), {}))
        return np.asarray(scores - scores.mean())

    # From replications to a table

    def table(self, names: Sequence[str], outputs: Floats, point: Mapping[str, Any]) -> Floats:
        """What each replication at `point` gives each term; all NaN where that is missing or undefined."""
        table = np.full((len(outputs), len(self.terms)), np.nan)
        used = [i for i, name in enumerate(names) if self.uses(name)]
        ran, present = ~np.isnan(outputs).all(axis=1), ~np.isnan(outputs[:, used])
        # Lists may differ in length from one replication to the next.
        for pattern in present[:1] if present.all() else np.unique(present[ran], axis=0):
            rows = ran & (present == pattern).all(axis=1)
            given = {names[i]: outputs[rows, i] for i, there in zip(used, pattern, strict=True) if there}
            try:
                table[rows] = self._arguments(given, point, int(rows.sum()))
            except ExpressionError:
                continue  # `fault` tells why
        table[~np.isfinite(table).all(axis=1)] = np.nan
        return table

    def fault(self, outputs: Mapping[str, float], point: Mapping[str, Any]) -> str:
        """Why a replication with these outputs has no row in the table."""
        try:
            row = self._arguments(outputs, point, 1)[0]
        except ExpressionError as error:
            return str(error)
        finite = np.isfinite(row)
        where = self.expression.root if finite.all() else self._parts[int(finite.argmin())].argument
        read = {node.flat: outputs[node.flat] for node in names_in(where) if node.flat in outputs}
        remedy = "keep it from dividing by zero, or from a root or logarithm of too little, as with max(x, 1)"
        return str(
            self.expression.error(where, f"{shown(read or dict(point))} gives no finite number", remedy)
        )

    def uses(self, output: str) -> bool:
        """Whether it may read a flattened output, alone or as an item of a list."""
        return output in self.outputs or (output.endswith("]") and output.rpartition("[")[0] in self.outputs)

    def _check_lists(self, outputs: Mapping[str, ArrayLike]) -> None:
        """A list with a hole in it must not pass for a shorter one."""
        for node in self._lists:
            items = [name for name in outputs if name.rpartition("[")[0] == node.name and name.endswith("]")]
            if hole := next(
                (n for i in range(len(items)) if (n := f"{node.name}[{i}]") not in outputs), None
            ):
                raise self.expression.error(
                    node, f"{shown(hole)} is missing", "return a number for every item"
                )

    def _arguments(self, outputs: Mapping[str, ArrayLike], point: Mapping[str, Any], rows: int) -> Floats:
        self._check_lists(outputs)
        flat = point if all(name in point for name in self.settings) else flattened(point)
        values = {
            **outputs,
            **{name: np.asarray([flat[name]], float) for name in self.settings if name in flat},
        }
        table = np.empty((rows, len(self.terms)))
        for column, (_, argument, term) in zip(table.T, self._parts, strict=True):
            found = evaluate_expression(self.expression, values, argument, noun="an output or a variable")
            if found.ndim > 1:
                problem = "a list stands where each replication must give one number"
                raise self.expression.error(argument, problem, "take one item, or its sum, min or max")
            column[:] = np.abs(np.sign(found)) if getattr(term, "of_condition", False) else found
        return table

    # From a table without NaN to a value

    def combine(self, terms: Floats) -> Floats:
        """The measure for each row of its terms' values."""
        known = {part.node: column for part, column in zip(self._parts, terms.T, strict=True)}
        return evaluate_expression(self.expression, {}, statistics=known)

    def slopes(self, terms: Floats, spreads: Floats) -> Floats:
        """Its derivatives at each row of values. `spreads` are the terms' scales, for those that are near zero."""
        count, size = terms.shape
        steps = STEP * np.where(
            terms != 0, np.maximum(np.abs(terms), STEP * spreads), spreads + (spreads == 0)
        )
        shifts = np.eye(size) * steps[:, None]
        up, down = (self.combine((terms[:, None] + s * shifts).reshape(-1, size)) for s in (1, -1))
        with np.errstate(invalid="ignore", over="ignore"):
            slopes = (up - down).reshape(count, size) / (2 * steps)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def values(self, table: Floats) -> Floats:
        return np.array([term.value(y) for term, y in zip(self.terms, table.T, strict=True)])

    def value(self, table: Floats) -> float:
        """It is not finite where the measure is undefined, as when a denominator's mean is zero."""
        return float(self.combine(self.values(table)[None])[0])

    def weighted(self, table: Floats, weights: Floats) -> Floats:
        terms = [term.weighted(y, weights) for term, y in zip(self.terms, table.T, strict=True)]
        return self.combine(np.column_stack(terms))

    def gradient(self, table: Floats) -> Floats:
        return np.asarray(self.slopes(self.values(table)[None], np.ptp(table, axis=0))[0])

    def scored(self, table: Floats) -> Floats:
        """Each replication's score, by the delta method; NaN where the measure is undefined."""
        if self._linear:
            scores = self.combine(table)
        else:
            columns = list(zip(self.terms, table.T, strict=True))
            centre = np.array([[term.smoothed(y) for term, y in columns]])
            influence = np.column_stack([term.influence(y) for term, y in columns])
            scores = self.combine(centre) + influence @ self.slopes(centre, np.ptp(table, axis=0))[0]
        return np.where(np.isfinite(scores), scores, np.nan)

    def thin_sides(self, table: Floats) -> set[int]:
        """On which sides, 1 above and -1 below, these replications are too few to bound it."""
        if len(table) >= self.trusted:
            return set()
        if len(table) < TRUSTED_POOLED:
            return {-1, 1}
        return {
            int(np.sign(slope)) * (term.side if isinstance(term, TailTerm) else 1)
            for term, slope in zip(self.terms, self.gradient(table), strict=True)
            if slope and len(table) < term.trusted
        }
