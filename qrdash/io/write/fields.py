"""Fields at points, written in the format that the file's suffix names."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from qrdash.arrays import Array, Points
from qrdash.errors import InputError
from qrdash.io.formats.file_format import Output
from qrdash.io.formats.registry import FORMATS

WRITABLE = {suffix: each for each in FORMATS if each.write for suffix in each.suffixes}
_EVEN_WITHIN = 0.01
"""Of a pixel. Coordinates are often saved rounded, so a grid is seldom exactly even."""


def check_output(name: str, species: Iterable[str], points: Points | None = None) -> None:
    """Refuse before the work what `fields_bytes` would refuse after it.

    A trial file of two points shows a missing library, or a name that the format cannot hold.
    """
    _suffix(name, points)
    trial = np.arange(2.0)
    fields_bytes(name, Points.grid((trial,)), dict.fromkeys(species, trial))


def _suffix(name: str, points: Points | None) -> str:
    """Refuses a name that ends in no format, or in one that cannot hold the points."""
    suffix = next(filter(name.lower().endswith, WRITABLE), None)
    if suffix is None:
        raise InputError(f"End the name {name} with one of {', '.join(WRITABLE)}.", "out")
    if points is None:
        return suffix
    if WRITABLE[suffix].even_grid_only and not _is_even_grid(points):
        cause = f"A {suffix} file holds an evenly spaced grid, and these points are not one."
        raise InputError(f"{cause} Write .csv, .xlsx or .npz instead.", "out")
    count = math.prod(points.shape) if points.listed is None else np.count_nonzero(points.listed)
    if count > (most := WRITABLE[suffix].max_points):
        cause = f"A {suffix} file holds {most:,} points, and there are {count:,}."
        raise InputError(f"{cause} Write .csv or .npz instead.", "out")
    return suffix


def _is_even_grid(points: Points) -> bool:
    return points.is_grid and all(
        np.abs(axis - np.linspace(axis[0], axis[-1], len(axis))).max() * len(axis)
        <= _EVEN_WITHIN * np.ptp(axis)
        for axis in points.axes
    )


def fields_bytes(
    name: str, points: Points, fields: dict[str, Array], affine: Array | None = None
) -> bytes:
    """The content of a file of this name. With the input's `affine`, NIfTI overlays the input."""
    suffix = _suffix(name, points)
    write = WRITABLE[suffix].write
    assert write
    if WRITABLE[suffix].even_grid_only and points.listed is not None:
        fields = {key: np.where(points.listed, values, np.nan) for key, values in fields.items()}
    return write(Output(suffix, points, fields, affine))
