"""The arithmetic beneath `auto`, against what can be worked out directly."""

import numpy as np
import pytest
from auto_support import box

from surefoot_methods.core.sampling import Samples
from surefoot_methods.search.auto.frame import Frame
from surefoot_methods.search.auto.model import Model
from surefoot_methods.search.auto.pool import BEND, LEVEL, SLOPE, Pool
from surefoot_methods.search.auto.terms import Terms
from surefoot_methods.space import Space

SPACE = Space(box(3, -50, 50, 0))


def skewed_frame(seed=0):
    stretch = 0.05 * (np.eye(3) + 0.3 * np.random.default_rng(seed).standard_normal((3, 3)))
    return Frame.around(SPACE, SPACE.start).stretched(SPACE, stretch)


def test_contrasts_are_orthonormal_and_scatter_is_that_of_each_contrast():
    values = [[1, 2], [5, 9], [3, 7], [1, 2], [1, 2], [0, 1], [0, 3]]
    pool = Pool.of([Samples.of(np.zeros(1), row) for row in values], np.array([1, 2, 4]))
    matrix, kinds = pool.contrasts()
    assert (matrix @ matrix.T).toarray() == pytest.approx(np.eye(7))
    assert kinds.tolist() == [LEVEL, LEVEL, SLOPE, LEVEL, SLOPE, BEND, SLOPE]
    assert pool.scatter[:, 0] == pytest.approx([0.5, 16, 0, 4.5, 0, 0.5, 1])


def test_trimming_keeps_whole_blocks():
    pool = Pool.of([Samples.of(np.array([float(i)]), [0]) for i in range(7)], np.array([1, 2, 4]))
    kept = pool.trimmed(np.array([5.0, 0, 1, 9, 0, 0, 0]), 6)
    assert kept.points[:, 0].tolist() == [0, 3, 4, 5, 6]
    assert kept.blocks.tolist() == [1, 4]


def test_slopes_match_finite_differences():
    frame, rng = skewed_frame(), np.random.default_rng(1)
    terms, z = Terms(SPACE, frame), rng.standard_normal(3)
    coefficients = rng.standard_normal(len(terms.degree))
    values, slopes = terms.with_slopes(z)
    ahead, behind = (terms.at((z + step * np.eye(3)) @ frame.axes.T) @ coefficients for step in (1e-6, -1e-6))
    assert values == pytest.approx(terms.at((frame.axes @ z)[None])[0])
    assert slopes(coefficients) == pytest.approx((ahead - behind) / 2e-6, rel=1e-5)


def test_a_point_outside_moves_back_along_the_ellipsoid():
    frame = skewed_frame().but(centre=np.array([50.0, 0, 0]))
    covariance, wanted = frame.axes @ frame.axes.T, np.array([1.0, 0.2, -0.4])
    placed = frame.place(SPACE, (frame.inverse @ wanted)[None])[0]
    assert placed - frame.centre == pytest.approx(wanted - covariance[0] / covariance[0, 0], abs=1e-9)


def test_the_frame_is_never_finer_than_the_grid():
    space = Space(box(2, 0, 100, 50, "int"))
    frame = Frame.around(space, space.start).stretched(space, 1e-6 * np.eye(2))
    assert frame.widths == pytest.approx([0.6, 0.6])


def fitted(mean, seed):
    rng, frame = np.random.default_rng(seed), skewed_frame()
    offsets = rng.standard_normal((60, 3)) @ frame.axes.T
    points = np.stack([offsets, -offsets], axis=1).reshape(-1, 3)
    pool, priors = (
        Pool.of([Samples.of(x, mean(x) + rng.standard_normal(2)) for x in points], np.full(60, 2)),
        None,
    )
    for _ in range(3):
        model = Model(SPACE, frame, pool, priors, common=False)
        pool, priors = model.pool, model.priors_for(frame)
    return model


def test_standard_errors_cover_the_truth():
    def mean(x):
        return 3 * x[0] + x[1] ** 2 - x[0] * x[2]

    x, scores = np.array([[0.5, -0.5, 0.3]]), []
    for seed in range(40):
        model = fitted(mean, seed)
        scores.append((model.predict(x)[0, 0] - mean(x[0])) / model.objective.error(model.terms.at(x))[0])
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_evidence_tells_a_faint_slope_from_none():
    assert max(fitted(lambda x: 0, seed).evidence for seed in range(5)) < 3
    assert min(fitted(lambda x: 0.6 * x[0], seed).evidence for seed in range(5)) > 10
