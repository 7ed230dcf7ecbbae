"""A segmentation as points on its borders, and the likelihood of a density at them.

    dᵢ = (φ(xᵢ) − φ(θᵢ)) / ḡ,    φ = logit(u / max),    ḡ = the mean of |∇φ| over the borders

Across a Fisher–KPP front φ is nearly linear. So dᵢ is the signed distance from the border's point
xᵢ to the level set of its threshold θᵢ, and is nearly linear in the origin and the age too
(compare Konukoglu and others, IEEE Trans. Med. Imaging 29, 2010). A border at a wall says only
that the front has come so far, so there dᵢ > 0 costs nothing. The loss is pseudo-Huber.

No point counts as further out than the outline's radius. At a stray piece that the tumour cannot
reach, φ is only its floor, and a steeper front would seem to bring that piece nearer.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from qrdash.arrays import Array
from qrdash.domain.masked import Masked
from qrdash.domain.volume import Volume
from qrdash.inverse.tuning import outlines as tuning


class Borders:
    """That of the whole tumour, and that of its core if it has two."""

    def __init__(self, whole: Volume, core: Array | None, healthy: Array, silent: Array) -> None:
        """All are masks on one upright lattice. `healthy` is tissue that was seen free of tumour.

        Borders with what is `silent`, such as a cavity or the image's edge, say nothing.
        """
        self.whole, self.step = whole, float(whole.steps.min())
        self.dimension = int(np.count_nonzero(np.array(whole.shape) > 1))
        self.centre: Array = whole.world(np.array(scipy.ndimage.center_of_mass(whole.values)))
        size = np.count_nonzero(whole.values) * self.step**self.dimension
        self.radius = (size / math.pi * (3 / 4 if self.dimension == 3 else 1)) ** (
            1 / self.dimension
        )
        """R, of a ball of the same volume."""
        tissue = whole.values | healthy
        regions = [whole.values] if core is None else [whole.values, core]
        faces = [_faces(whole, region, tissue, silent) for region in regions]
        if not len(faces[0][0]):
            faces[0] = _faces(whole, whole.values, tissue, np.zeros_like(silent))
        faces = [each for each in faces if len(each[0])]
        self.has_core = len(faces) == 2
        parts = []
        for kind, (points, is_open) in enumerate(faces):
            kept = np.random.default_rng(0).permutation(len(points))[: tuning.BORDER_POINTS]
            front = is_open[kept].astype(float)
            if self.has_core:
                front *= _rim_share(points[kept], faces[1 - kind][0])
            parts.append((points[kept], np.full(len(kept), kind), front))
        self.points, kinds, self.front = map(np.concatenate, zip(*parts, strict=True))
        """`front` is how surely each point is a front, and not a wall."""
        self.of_core: Array = kinds == 1
        self.weights: Array = 1 / np.bincount(kinds)[kinds] / len(faces)
        """They sum to 1, and each border counts alike."""

    def residuals(self, distances: Array) -> Array:
        """(…, point) in mm, weighted so that their norm is a root mean square."""
        signed = np.where(distances > 0, distances * np.sqrt(self.front), distances)
        soft = np.sqrt(2 / (1 + np.sqrt(1 + (signed / tuning.SOFT_DISTANCE) ** 2)))
        return np.asarray(signed * soft * np.sqrt(self.weights))


class BorderOperator:
    """From φ on one grid to the signed distances."""

    def __init__(self, borders: Borders, domain: Masked) -> None:
        self._borders, self._domain = borders, domain
        self._interpolation = domain.overlap(borders.points, domain.spacing)
        weights = borders.weights * (borders.front + 1e-6)
        self._mean = (weights / weights.sum()) @ self._interpolation

    def distances(self, levels: Array, oedema: Array, core: Array) -> Array:
        """(sample, point), from φ as (sample, cell) and at each threshold as (sample, 1)."""
        slope = np.sqrt(self._domain.graddot(levels, levels)) @ self._mean
        thresholds = np.where(self._borders.of_core, core, oedema)
        above = (self._interpolation @ levels.T).T - thresholds
        distances = above / np.maximum(slope, 1e-6)[:, None]
        return np.asarray(np.maximum(distances, -self._borders.radius))


def _faces(lattice: Volume, region: Array, tissue: Array, silent: Array) -> tuple[Array, Array]:
    """The middle of each face round `region`, and whether there is tissue beyond it."""
    inner, outer = [], []
    for axis, unit in enumerate(np.eye(3, dtype=int)):
        jumps = np.diff(region.view(np.int8), axis=axis)
        leaving, entering = np.argwhere(jumps < 0), np.argwhere(jumps > 0)
        inner += [leaving, entering + unit]
        outer += [leaving + unit, entering]
    inside, outside = np.concatenate(inner), np.concatenate(outer)
    kept = ~(silent[tuple(inside.T)] | silent[tuple(outside.T)])
    inside, outside = inside[kept], outside[kept]
    # A hair inside, so that the point's own cell is always tissue.
    return lattice.world(inside + 0.49 * (outside - inside)), tissue[tuple(outside.T)]


def _rim_share(points: Array, other_border: Array) -> Array:
    rim, _ = scipy.spatial.KDTree(other_border).query(points, distance_upper_bound=tuning.FULL_RIM)
    return np.asarray(np.clip((rim / tuning.FULL_RIM) ** 2, tuning.MIN_FRONT_SHARE, 1))
