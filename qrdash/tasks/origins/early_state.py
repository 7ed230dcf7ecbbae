"""Fitted seeds as a result gives them: a list of origins, and an image with its band."""

from __future__ import annotations

import math

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.masked import Masked
from qrdash.domain.volume import Volume
from qrdash.inverse.seeds.unknowns import LOG_WIDTH, POSITION, SHARED, Seeds, position_of
from qrdash.inverse.tuning import seeds as tuning
from qrdash.tasks.origins.result import Origin, position

# A seed is below 1e-10 of its peak this many widths away.
_REACH = 7


def origins_of(seeds: Seeds, covariance: Array, domain: Masked) -> tuple[Origin, ...]:
    found = []
    for index, row in enumerate(seeds.rows):
        own = _position_covariance(covariance, index, domain)
        sd, width = position(np.sqrt(np.diag(own))), math.exp(row[LOG_WIDTH])
        mass = float(domain.weights @ _alone(seeds, row).density(domain.centres, domain.spacing))
        found.append(Origin(position(row[POSITION]), _radius(own), sd, mass, width))
    return tuple(sorted(found, key=lambda origin: -(origin.mass or 0)))


def early_state(seeds: Seeds, covariance: Array, like: Volume, domain: Masked) -> list[Volume]:
    """The seeds on the voxels of `like`, and the two edges of their 95% band.

    The band is the envelope of draws from a normal distribution with this covariance. Draws of a
    seed whose place is less sure than its width would lie apart, with gaps between them. Such a
    seed takes every place within its radius instead.
    """
    owns = (_position_covariance(covariance, index, domain) for index in range(len(seeds.rows)))
    radii = np.array([*map(_radius, owns)])
    radii *= radii > np.exp(seeds.rows[:, LOG_WIDTH])
    sample = np.random.default_rng(0).multivariate_normal
    draws = sample(seeds.values, covariance, tuning.BAND_DRAWS, check_valid="ignore")
    for place in map(position_of, np.flatnonzero(radii).tolist()):
        draws[:, place] = seeds.values[place]
    inside = domain.tissue.mask.resampled(like, linear=False)
    start = _image(seeds, 0 * radii, like, inside)
    low, high = start.copy(), start.copy()
    for values in np.unique(draws, axis=0):  # An outline's differ only in place, so one is left.
        for shifts in (-radii, radii) if radii.any() else (radii,):
            drawn = _image(seeds.with_values(values), shifts, like, inside)
            np.minimum(low, drawn, out=low)
            np.maximum(high, drawn, out=high)
    return [Volume(values, like.affine) for values in (start, low, high)]


def _position_covariance(covariance: Array, index: int, domain: Masked) -> Array:
    """With the grid's error, and 0 across a slice."""
    free, own = domain.tissue.free, covariance[position_of(index), position_of(index)]
    of_grid = np.eye(3) * (tuning.POSITION_GRID_ERROR * domain.spacing) ** 2
    return np.asarray((own + of_grid) * np.outer(free, free))


def _radius(covariance: Array) -> float:
    """Its square is the 95% quantile of Σ λᵢzᵢ², with λ the eigenvalues of the covariance."""
    draws = np.random.default_rng(0).standard_normal((tuning.RADIUS_DRAWS, 3)) ** 2
    return math.sqrt(np.quantile(draws @ np.maximum(np.linalg.eigvalsh(covariance), 0), 0.95))


def _alone(seeds: Seeds, row: Array) -> Seeds:
    return seeds.with_values(np.concatenate([seeds.values[:SHARED], row]))


def _image(seeds: Seeds, nearer: Array, like: Volume, inside: Array) -> Array:
    """The density at each voxel, had each seed lain this much nearer to it."""
    values = np.zeros(like.shape, np.float32)
    for row, shift in zip(seeds.rows, nearer, strict=True):
        centre, reach = row[POSITION], _REACH * math.exp(row[LOG_WIDTH]) + max(shift, 0)
        window = like.window(centre - reach, centre + reach)
        voxels = np.argwhere(inside[window]) + np.array([part.start for part in window])
        distances = np.maximum(np.linalg.norm(like.world(voxels) - centre, axis=1) - shift, 0)
        points = centre + np.outer(distances, [1, 0, 0])  # A seed is round.
        values[tuple(voxels.T)] += _alone(seeds, row).density(points)
    return np.asarray(np.minimum(values, seeds.ceiling, out=values))
