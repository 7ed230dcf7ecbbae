"""The grey picture under a scan: the atlas, the atlas moved to the scan, or a visitor's maps."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cache, reduce

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.volume import Volume
from qrdash.figures.brain.view import Preview, View, filled_box
from qrdash.model import atlas

_TISSUE = 0.3
"""The share of white and grey matter above which the brain models' mask holds."""
_BLACK = 9
"""A border no brighter than this byte is cut off."""


@cache
def atlas_picture() -> Volume:
    """The atlas's T1 image at 2 mm. A byte is odd where a seed can grow."""
    # Past the atlas's own cache, which would hold 26 MB in the web process for good.
    read = atlas.read_atlas.__wrapped__
    pairs = zip(_eighths(read("wm")[0]), _eighths(read("gm")[0]), strict=True)
    least = _TISSUE / atlas.SCALE
    solid = reduce(np.logical_and, (white.astype("u2") + grey > least for white, grey in pairs))
    fine = Volume(*read("t1"))
    sums = reduce(np.add, (part.astype("u2") for part in _eighths(fine.values)))
    # Darker than a radiologist would have it, so that the tumour stands out.
    shades = (178 * np.linspace(0, 1, sums.max() + 1) ** 1.9).astype("u1")
    return _trimmed(fine.blocks(shades[sums] & 254 | solid, np.full(3, 2)))


def _eighths(values: Array) -> Iterator[Array]:
    """Views of each corner of the blocks of 2 × 2 × 2 voxels. They spare a large temporary."""
    for firsts in itertools.product((0, 1), repeat=3):
        yield values[*(slice(k, n - n % 2, 2) for k, n in zip(firsts, values.shape, strict=True))]


def anatomy_of(shown: View | Preview) -> Volume:
    return shown.backdrop.image or atlas_picture()


def moved_atlas(to_scan: Array) -> Volume | None:
    """On an upright lattice, as the viewer needs. `None` if it has not moved."""
    if np.allclose(to_scan, np.eye(4)):
        return None
    picture = atlas_picture()
    moved = Volume(picture.values, to_scan @ picture.affine)
    (low, high), step = moved.bounds, picture.steps[0]
    lattice = Volume.upright(np.empty(np.ceil((high - low) / step).astype(int), bool), low, step)
    return _trimmed(Volume(moved.resampled(lattice, linear=True), lattice.affine))


def own_picture(maps: Volume) -> Volume:
    """As dark as the atlas is drawn."""
    return _trimmed(Volume((maps.values * 0.66).astype("u1"), maps.affine))


def _trimmed(picture: Volume) -> Volume:
    part = picture.crop(filled_box(picture.values > _BLACK, 2))
    return Volume(part.values.copy(), part.affine)
