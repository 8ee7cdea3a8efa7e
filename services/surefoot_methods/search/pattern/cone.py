"""Directions that generate a polyhedral cone, by the double description method (Motzkin and others 1953).

Lewis and Torczon's construction, which the paper uses, inverts the matrix of nearby constraints and so
fails where more of them meet than there are dimensions. Adding them one at a time has no such case.
"""

import numpy as np

from surefoot_methods.arrays import Floats, Mask

ZERO = 1e-9


def generators(equalities: Floats, inequalities: Floats, preference: Floats, limit: int) -> Floats:
    """Rows whose non-negative sums are the `d` with `equalities @ d == 0` and `inequalities @ d <= 0`.

    Constraints are eliminated, not projected out, so that each row moves few variables; `preference`
    weighs which variable makes up for the others. A degenerate corner can have very many edges, so an
    inequality that would bring them past `limit` is left out: put the nearest first.
    """
    lines, rays = np.eye(len(preference)), np.zeros((0, len(preference)))
    applied = rays
    for index, normal in enumerate(_scaled(np.vstack([equalities, inequalities]))):
        slopes = lines @ normal
        if (np.abs(slopes) > ZERO).any():
            pivot = int(np.where(np.abs(slopes) > ZERO, np.abs(slopes) * preference, 0).argmax())
            outward = lines[pivot] / slopes[pivot]
            lines, preference = np.delete(lines, pivot, axis=0), np.delete(preference, pivot)
            lines, rays = (_scaled(rows - np.outer(rows @ normal, outward)) for rows in (lines, rays))
            if index >= len(equalities):
                rays = np.vstack([rays, _scaled(-outward[None])])
        elif len(cut := _cut(rays, normal, np.abs(rays @ applied.T) <= ZERO)) <= limit:
            rays = cut
        else:
            continue
        applied = np.vstack([applied, normal])
    return np.vstack([lines, -lines, rays])


def _cut(rays: Floats, normal: Floats, tight: Mask) -> Floats:
    """The edges after one more inequality: those inside it, and where it crosses each face."""
    slopes = rays @ normal
    inside, loose = np.flatnonzero(slopes < -ZERO), (~tight).astype(float)
    kept = [rays[slopes <= ZERO]]
    for outside in np.flatnonzero(slopes > ZERO):
        # Two edges span a face if no third lies on all the constraints that both lie on.
        sharing = ((tight[inside] & tight[outside]) @ loose.T == 0).sum(axis=1)
        adjacent = inside[sharing == 2]
        kept.append(slopes[outside] * rays[adjacent] - np.outer(slopes[adjacent], rays[outside]))
    return _scaled(np.vstack(kept))


def _scaled(rows: Floats) -> Floats:
    """Each row with its largest entry at 1 in size, and its rounding errors at 0."""
    largest = np.abs(rows).max(axis=1, keepdims=True, initial=0)
    rows = rows / np.where(largest > 0, largest, 1)
    return np.where(np.abs(rows) > 1e-13, rows, 0.0)
