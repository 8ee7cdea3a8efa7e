"""A sparse polynomial chaos expansion: the few products of features that explain an output's mean.

Terms are added greedily, as in Blatman and Sudret (2011), but by a test and not by cross-validation. Every
possible term has a weight, which is larger the simpler it is, and it gets in if its p-value is small beside
that weight. The weights sum to 1 at most, so the same p-values bound the chance of a false find (Genovese,
Roeder and Wasserman 2006), however many terms were looked at.
"""

import itertools
import math
from collections.abc import Collection, Sequence

import numpy as np
from scipy import special

from surefoot_methods.arrays import Floats
from surefoot_methods.experiments.basis import Basis, Product
from surefoot_methods.experiments.fit import BlockFit, Responses, Whitening

BY_ORDER = (0.0, 0.6, 0.3, 0.07, 0.02, 0.01)
"""The weight of all terms in one coordinate, in two, and so on."""
FOR_KNOWN, FOR_NEW = 4.0, 0.3
"""How many terms may get in by chance, among the variables that are in already, and with a new one."""
MOST_TERMS, POINTS_PER_TERM = 250, 3
SHORTLIST, MOST_PARENTS = 60, 150
MOST_FOR_TRIPLES = 50
GROUP = 5
ENOUGH = 1e-5
"""The share of the variance that is not worth explaining."""
FRESH = 0.05
"""A term is passed over if those that are in leave less than this share of it."""


class Expansion:
    def __init__(self, basis: Basis, data: Responses) -> None:
        self.basis, self.data = basis, data
        self._features = basis.features(data.x).T.copy()
        self.terms: list[Product] = [()]
        self.fit = BlockFit(
            data, self._columns(self.terms), Whitening(data, data.shared(data.y - data.y.mean()))
        )
        self._most = min(MOST_TERMS, len(data.y) // POINTS_PER_TERM)
        self._whole: set[Product] = set()
        """Terms that got in as a variable's group, and stay so."""
        self._grow()
        for variable in range(basis.variables):
            if (group := self._group(variable)) and self._add_together(group):
                self._whole |= set(group)
                self._grow()
        self._prune()
        if self._add_together([(int(feature),) for feature in np.flatnonzero(basis.degree == 1)]):
            self._grow()
            self._prune()

    def chance(self, variable: int) -> float:
        """A p-value for "the mean does not depend on this variable": the least of its terms', over its weight."""
        own = [term for term in self.terms if variable in self.basis.variables_of(term)]
        if not own:
            return 1.0
        rest = [term for term in self.terms if term not in own]
        without = self._fitted(rest)
        fresh = without.beyond(without.whiten(self._columns(own)))
        chances = without.chances(fresh, without.residuals, without.rank)
        known = self._known(rest)
        least = float((chances / [self._weight(term, known, variable) for term in own]).min())
        if group := self._group(variable):
            least = 2 * min(least, without.joint_chance(without.beyond(without.whiten(self._columns(group)))))
        return min(least, 1.0)

    def _group(self, variable: int) -> list[Product]:
        """The slopes of a variable that has many, as one with many choices has. Each alone says little."""
        slopes = np.flatnonzero((self.basis.degree == 1) & (self.basis.variable == variable))
        return [(int(feature),) for feature in slopes] if len(slopes) >= GROUP else []

    def _columns(self, terms: Sequence[Product]) -> Floats:
        return np.array([self._features[list(term)].prod(axis=0) for term in terms]).T

    def _fitted(self, terms: list[Product]) -> BlockFit:
        return BlockFit(self.data, self._columns(terms), self.fit.whiten)

    def _refit(self, terms: list[Product]) -> None:
        """With what the seeds share estimated anew, now that less of the signal hides it."""
        columns, fit = self._columns(terms), self._fitted(terms)
        if self.data.sizes.max() > 1:
            shared = self.data.shared(self.data.y - columns @ fit.coefficients)
            fit = BlockFit(self.data, columns, Whitening(self.data, shared))
        self.terms, self.fit = terms, fit

    def _known(self, terms: Sequence[Product]) -> set[int]:
        return {variable for term in terms for variable in self.basis.variables_of(term)}

    def _weight(self, term: Product, known: Collection[int], given: int) -> float:
        """Among the terms of the variable `given`. Its partners are likelier to be `known` than not."""
        weight, partners = BY_ORDER[len(term)], [int(self.basis.variable[feature]) for feature in term]
        partners.remove(given)
        for partner in partners:
            weight *= 0.3 / self.basis.variables + (0.7 / len(known) if partner in known else 0)
        return weight * math.factorial(len(partners)) * math.prod(self.basis.weight[f] for f in term)

    def _bar(self, term: Product, known: Collection[int]) -> float:
        """The p-value below which it gets in."""
        variables = self.basis.variables_of(term)
        if new := [variable for variable in variables if variable not in known]:
            return FOR_NEW * self._weight(term, known, new[0]) / self.basis.variables
        return min(FOR_KNOWN * self._weight(term, known, min(variables)) / len(known), 0.05)

    def _grow(self) -> None:
        """Products of two and three new variables are many, so they are only tried when nothing else gets in."""
        simple, slopes = (np.flatnonzero(self.basis.degree <= most).tolist() for most in (2, 1))
        singles: list[Product] = [(feature,) for feature in simple]
        pairs: list[Product] = [
            (a, b)
            for a, b in itertools.combinations(slopes if len(slopes) <= MOST_FOR_TRIPLES else (), 2)
            if self.basis.coordinate[a] != self.basis.coordinate[b]
        ]
        while len(self.terms) < self._most and self.fit.variance > ENOUGH * self.data.y.var():
            if not (self._add(self._parents()) or self._add(singles, simple) or self._add(pairs, slopes)):
                return

    def _parents(self) -> list[Product]:
        """The strongest terms, whole and less one feature, to be multiplied by one more."""
        strongest = [self.terms[i] for i in np.argsort(-np.abs(self.fit.coefficients))]
        parents = [part for t in strongest for part in (t, *(t[:i] + t[i + 1 :] for i in range(len(t))))]
        usable = [parent for parent in dict.fromkeys([(), *parents]) if len(parent) + 1 < len(BY_ORDER)]
        return usable[:MOST_PARENTS]

    def _shortlist(self, parents: list[Product], features: list[int] | None) -> list[Product]:
        """The products of a parent and a feature that a rough test likes best."""
        basis, known = self.basis, self._known(self.terms)
        among = np.arange(len(basis.degree)) if features is None else np.array(features)
        pull = self.fit.whiten.back(self.fit.residuals)
        sums = (self._columns(parents).T * pull) @ (
            self._features if features is None else self._features[among]
        ).T
        odds = np.log(
            basis.weight / np.where(np.isin(basis.variable, list(known)), len(known), basis.variables)
        )
        merit = sums**2 / (2 * pull @ pull + 1e-300) + odds[among]
        for row, parent in zip(merit, parents, strict=True):
            row += odds[list(parent)].sum()
            for feature in parent:
                row[basis.coordinate[among] == basis.coordinate[feature]] = -np.inf
        flat, most = merit.ravel(), min(SHORTLIST + 2 * len(self.terms), merit.size)
        best = np.argpartition(-flat, most - 1)[:most]
        places = [divmod(int(i), len(among)) for i in best[np.argsort(-flat[best])] if np.isfinite(flat[i])]
        terms = dict.fromkeys(tuple(sorted((*parents[row], int(among[column])))) for row, column in places)
        return [term for term in terms if term not in self.terms][:SHORTLIST]

    def _add(self, parents: list[Product], features: list[int] | None = None) -> bool:
        """Take terms off the shortlist one by one, while they pass. Says whether any did."""
        if not (candidates := parents and self._shortlist(parents, features)):
            return False
        terms, residuals, known = list(self.terms), self.fit.residuals, self._known(self.terms)
        whole = self.fit.whiten(self._columns(candidates))
        fresh, least = self.fit.beyond(whole), FRESH * (whole**2).sum(axis=0)
        bars = np.array([self._bar(term, known) for term in candidates])
        while len(terms) < self._most:
            sizes = (fresh**2).sum(axis=0)
            passing = (sizes > least) & (self.fit.chances(fresh, residuals, len(terms)) < bars)
            if not passing.any():
                break
            gains = (
                (residuals @ fresh) ** 2 / np.maximum(sizes, 1e-300) / (residuals @ residuals) * len(fresh)
            )
            best = int(np.argmax(np.where(passing, gains / 2 + np.log(bars), -np.inf)))
            unit = fresh[:, best] / np.sqrt(sizes[best])
            residuals, fresh = residuals - unit * (unit @ residuals), fresh - np.outer(unit, unit @ fresh)
            terms.append(candidates[best])
        grown = len(terms) > len(self.terms)
        if grown:
            self._refit(terms)
        return grown

    def _add_together(self, wanted: list[Product]) -> bool:
        """Many small slopes hide each other as noise does, so those that are left out are also tried as one."""
        slopes = [term for term in wanted if term not in self.terms]
        freedom = len(self.data.y) - len(self.terms) - len(slopes)
        if not slopes or freedom < len(self.data.y) / 3 or self.fit.variance <= ENOUGH * self.data.y.var():
            return False
        whole = self.fit.whiten(self._columns(slopes))
        own = np.diag(np.linalg.qr(self.fit.beyond(whole), mode="r")) ** 2 > FRESH**2 * (whole**2).sum(axis=0)
        terms = [*self.terms, *(term for term, fresh in zip(slopes, own, strict=True) if fresh)]
        left = (self._fitted(terms).residuals ** 2).sum() / (self.fit.residuals**2).sum()
        if not own.any() or special.betainc(freedom / 2, own.sum() / 2, min(left, 1)) > 0.001:
            return False
        self._refit(terms)
        return True

    def _prune(self) -> None:
        """Drop the terms that later ones have made needless, the weakest first."""
        inverse, known = self.fit.inverse(), self._known(self.terms)
        covariance, coefficients = inverse @ inverse.T, self.fit.coefficients
        variance = max(self.fit.variance, ENOUGH * float(self.data.y.var())) or 1.0
        bars = np.array(
            [
                -special.ndtri(self._bar(term, known) / 2) if term and term not in self._whole else 0.0
                for term in self.terms
            ]
        )
        kept = np.ones(len(self.terms), dtype=bool)
        while True:
            errors = np.sqrt(variance * np.maximum(np.diag(covariance), 1e-300))
            margins = np.where(kept, np.abs(coefficients) / errors - 0.9 * bars, np.inf)
            if margins[weakest := int(np.argmin(margins))] >= 0:
                break
            column = covariance[:, weakest] / covariance[weakest, weakest]
            coefficients = coefficients - column * coefficients[weakest]
            covariance, kept[weakest] = covariance - np.outer(column, covariance[weakest]), False
        if not kept.all():
            self._refit([term for term, keep in zip(self.terms, kept, strict=True) if keep])
