"""One output's local model: a Bayesian regression whose priors and weights are learnt from the data."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, cholesky, lapack

from surefoot_methods.arrays import Floats
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.jumps import Jumps
from surefoot_methods.search.auto.terms import Terms
from surefoot_methods.search.auto.variance import Noise, Rows


@dataclass(frozen=True)
class Surface:
    """The posterior of one output's coefficients, and what the fit showed about the data."""

    coefficients: Floats
    root: Floats
    """`root.T @ root` is the coefficients' covariance."""
    priors: Floats
    """The prior variance of each term, for the next fit."""
    evidence: float
    """The log of the Bayes factor of this fit against a constant."""
    noise: Noise
    variances: Floats
    misses: Floats
    smoothed: Floats

    def error(self, terms: Floats) -> Floats:
        """The standard error of the combination of coefficients in each row."""
        return np.asarray(np.sqrt(((terms @ self.root.T) ** 2).sum(axis=-1)))


def fit(rows: Rows, terms: Terms, at_points: Floats, output: int, priors: Floats | None) -> Surface:
    """Alternate between the coefficients, their priors and the contrasts' variances.

    Each starts where the last fit left it, so two passes an iteration keep up with the search.
    """
    pool, design, noise = rows.pool, rows.matrix @ at_points, rows.noise(output)
    ceiling = np.inf if output else _ceiling(pool.means[rows.near, 0], noise)
    means, smoothed = (
        np.minimum(pool.means[:, output], ceiling),
        np.minimum(pool.smoothed[:, output], ceiling),
    )
    base = float(np.quantile(smoothed[rows.near], 0.5 if output else tuning.BASE_QUANTILE))
    values = rows.matrix @ (means - base)
    signal = _usual_square(values, rows) + (1e-10 * base) ** 2 + 1e-200
    fresh = np.isnan(pool.misses[:, output])
    misses = np.where(fresh, values**2, pool.misses[:, output])
    freedom = np.where(fresh, tuning.FRESH_FREEDOM, 1.0)
    if priors is None:
        discount = tuning.DEGREE_DISCOUNT ** np.maximum(terms.degree - 2, 0)
        priors = signal / np.bincount(terms.family)[terms.family] / discount
    floor = tuning.LEAST_VARIANCE * noise.pooled + 1e-9 * signal
    least_slope, rare = 0.0, Jumps(rows, output)
    for _ in range(
        1 if design.size > tuning.LARGE_DESIGN and fresh.mean() < tuning.FEW_FRESH else tuning.PASSES
    ):
        # The objective is wanted where it is low, and an excess where it is near the centre's.
        height = np.abs(smoothed - base) if output else np.maximum(smoothed - base, 0)
        jumps = rare.seen(misses)
        variances = np.maximum(rows.variances(output, height, misses, freedom, floor), jumps / rows.nearness)
        weighted = design / np.sqrt(variances)[:, None]
        gram = weighted.T @ weighted
        prior = _bounded(np.maximum(priors, least_slope * (terms.degree == 1)), gram)
        root = _posterior_root(gram, prior)
        coefficients = root.T @ (root @ (weighted.T @ (values / np.sqrt(variances))))
        priors, least_slope = _learnt(terms, coefficients, root, prior), _least_slope(terms, coefficients)

        whitened = blas.dtrmm(1.0, root.T, weighted.T, trans_a=True, overwrite_b=True)
        freedom = np.maximum(1 - np.einsum("ij,ij->j", whitened, whitened), 1e-4)
        misses = (values - design @ coefficients) ** 2 / freedom
        doubt = noise.surprise / np.sqrt(pool.counts)
        smoothed = np.clip(base + at_points @ coefficients, means - doubt, means + doubt)
    # An event that is only suspected keeps the frame wide, and leaves the fit as exact as its samples.
    noise = replace(noise, pooled=np.max([noise.pooled, jumps, rare.suspected()], axis=0))
    evidence = _evidence(gram, prior, root, coefficients)
    coefficients[0] += base
    return Surface(coefficients, root, priors, evidence, noise, variances, misses, smoothed)


def _ceiling(values: Floats, noise: Noise) -> float:
    """Where to cut a wall off. Its height beyond this says nothing, and would swamp the arithmetic."""
    spread = np.quantile(values, tuning.WALL_QUANTILE) - values.min() + noise.surprise
    return float(values.min() + tuning.WALL * spread) if spread > 0 else np.inf


def _usual_square(values: Floats, rows: Rows) -> float:
    """The median of the squares that are not zero, near the centre if there are any."""
    for among in (values[rows.near], values):
        if among.any():
            return float(np.median(among[among != 0] ** 2))
    return 0.0


def _least_slope(terms: Terms, coefficients: Floats) -> float:
    """A floor for the prior variance of the slopes, from the curvature.

    The centre was chosen to make the slopes small. Learning from that that they are zero would count the
    same samples twice, and the search would stop short of the optimum.
    """
    return float(tuning.OFF_CENTRE * terms.mean_bend @ coefficients) ** 2


def _bounded(priors: Floats, gram: Floats) -> Floats:
    information = np.diag(gram)
    seen = information > 1e-12 * information[0]
    information = np.where(seen, information, information[0])
    prior = np.clip(priors, tuning.WEAKEST / information, tuning.FLATTEST / information)
    prior[0] = tuning.FLATTEST / information[0]
    return np.asarray(prior)


def _posterior_root(gram: Floats, prior: Floats) -> Floats:
    deviation = np.sqrt(prior)
    precision = gram * deviation
    precision *= deviation[:, None]
    precision[np.diag_indices_from(precision)] += 1
    # In place and in LAPACK's own order: with hundreds of terms, copies cost as much as the algebra.
    upper = cholesky(precision.T, overwrite_a=True, check_finite=False)
    root: Floats = lapack.dtrtri(upper, overwrite_c=True)[0].T
    root *= deviation
    return root


def _learnt(terms: Terms, coefficients: Floats, root: Floats, prior: Floats) -> Floats:
    """MacKay's (1992) update of the prior variances, with each term drawn towards its family.

    A family that the data do not support fades out, and within one the few terms that matter stand out.
    """

    def by_family(values: Floats) -> Floats:
        return np.asarray(np.bincount(terms.family, values)[terms.family], dtype=float)

    determined = np.clip(1 - np.einsum("ij,ij->j", root, root) / prior, 0, 1) + 1e-9
    pull = np.clip(
        (by_family(coefficients**2 / prior) + 1e-3) / (by_family(determined) + 1e-3), *tuning.FAMILY_PULL
    )
    shared = pull * by_family(np.ones(len(prior))) / by_family(1 / prior)
    return np.asarray((shared + coefficients**2) / (1 + determined))


def _evidence(gram: Floats, prior: Floats, root: Floats, coefficients: Floats) -> float:
    explained = coefficients @ gram @ coefficients + (coefficients**2 / prior).sum()
    by_constant = (gram[0] @ coefficients / np.sqrt(gram[0, 0])) ** 2
    return float((explained - by_constant) / 2 + np.log(np.diag(root) / np.sqrt(prior))[1:].sum())
