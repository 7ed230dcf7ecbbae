"""Whether a table lists cells, and which of its columns hold their positions.

Headers settle it where they are those of a program that measures objects. A table of bare numbers
can only be suspected, by a semivariogram: a density is alike at neighbouring points, and another
coordinate of a cell, or its area, is not (Cressie, Statistics for Spatial Data, 1993).
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
import scipy

from qrdash.arrays import Array
from qrdash.io.tables import headers
from qrdash.io.tables.table import DataTable

_CENTRE = "centroid|centre|center|cent(?:er|re)ofmass|cent(?:er|re)oftheobject"
_POSITIONS = (
    r"(?:\w*location|\w*areashape)center(?P<axis>[xyz])",  # CellProfiler
    rf"(?:cell|nucleus|object)?(?:{_CENTRE})(?P<axis>[xyz])",  # QuPath and others
    rf"(?P<axis>[xyz])(?:{_CENTRE})",
    r"(?:pos|position|coord|location|cell)?(?P<axis>[xyz])(?:pos|position|coord|coordinate)?",
    r"(?P<axis>[xyz])m",  # ImageJ's centre of mass
)
"""As `headers.key` spells them, the best first."""
_ARRAY_AXIS = re.compile(r"(?:centroid|axis)(\d)")
"""scikit-image and napari number the axes as an array does, so that x is the last."""
_IDENTITY = re.compile(
    r"(object|cell|spot|track|nucleus|particle)(id|label)|objectnumber|objecttype|trackn|particle"
    r"|counter|cpos|centroid\d"
)
_SHAPE = re.compile(
    r"(cell|nucleus|areashape)?(area|perim|perimeter|circ|circularity|feret|major|minor|solidity"
    r"|eccentricity|diameter)(μm2?|um2?|px2?)?|(location|areashape)center[xy]|[xy]m"
)
_SIZE = re.compile(r"(cell|nucleus)?volume|fläche|flaeche|aire|área")
_DENSITY = re.compile(
    r"(?<!int)dens|conc|count|confluen|coverage|numdetections|^(n|num|numberof)?cells$|^n$"
)
_LATTICE_FILL = 0.5
"""Points that take up this share of the crossings of their own coordinates were placed so."""
_MIN_TO_JUDGE = 20
"""With fewer rows, chance alone can hide a pattern between neighbours."""
_MAX_TO_JUDGE = 5000
"""Rows. They give the semivariance to a few percent."""
_NO_PATTERN = 0.6
"""Of the variance: the semivariance between nearest neighbours. It is 1 for unrelated values, and
this where noise is already stronger than the pattern."""
_EVEN_GAPS = 0.3
"""Gaps between random points vary by as much as their mean, and those of a ruler not at all."""
_ALIKE_SPANS = 10
"""The sides of a field of view are within this factor of each other."""


def position_columns(names: Sequence[str]) -> dict[str, list[int]]:
    """For each axis that the headers name, the columns of the best kind."""
    keys = [headers.key(headers.split_unit(name)[0]) for name in names]
    numbered = sorted((m[1], i) for i, key in enumerate(keys) if (m := _ARRAY_AXIS.fullmatch(key)))
    if len(numbered) > 1:
        return {axis: [i] for axis, (_, i) in zip("xyz", reversed(numbered), strict=False)}
    best: dict[str, list[int]] = {}
    for pattern in _POSITIONS:
        found: dict[str, list[int]] = {}
        for index, key in enumerate(keys):
            if match := re.fullmatch(pattern, key):
                found.setdefault(match["axis"], []).append(index)
        if {"x", "y"} <= found.keys():
            return found
        best = best or found
    return best


def is_in_pixels(header: str) -> bool:
    """CellProfiler, scikit-image and napari give pixels, and do not say so."""
    key = headers.key(header)
    return bool(re.fullmatch(_POSITIONS[0], key) or _ARRAY_AXIS.fullmatch(key))


def identifies_objects(names: Sequence[str]) -> bool:
    """Whether a header numbers single objects, as `Object Id` does."""
    return any(_IDENTITY.fullmatch(headers.key(headers.split_unit(name)[0])) for name in names)


def plainly_lists_cells(table: DataTable) -> bool:
    """Whether the headers are those of objects, and the positions those of no grid."""
    found = position_columns(table.names)
    if not {"x", "y"} <= found.keys():
        return False
    keys = [headers.key(headers.split_unit(name)[0]) for name in table.names]
    if not identifies_objects(table.names):
        # Regions that were drawn to sample a density have an area too, but all the same one.
        shapes = [c for c, key in zip(table.columns, keys, strict=True) if _SHAPE.fullmatch(key)]
        sizes = [c.numbers[c.has_number] for c in shapes if c.has_number.any()]
        marked = any(np.ptp(each) > 0 or not each.any() for each in sizes)
        if not (marked or {"type", "slice"} <= set(keys)) or any(map(_DENSITY.search, keys)):
            return False
    elif any(re.search(r"^(cell)?dens|^conc|numdetections", key) for key in keys):
        return False
    return not on_lattice(finite_rows(table, [found["x"][0], found["y"][0]]))


def names_a_size(header: str) -> bool:
    """Whether it says how large an object is, in the usual words of a few languages."""
    key = headers.key(headers.split_unit(header)[0])
    return bool(_SHAPE.fullmatch(key) or _SIZE.fullmatch(key)) and not position_columns([header])


def names_a_density(header: str) -> bool:
    return bool(_DENSITY.search(headers.key(header)))


def finite_rows(table: DataTable, columns: Sequence[int]) -> Array:
    """(row, column)"""
    rows = np.column_stack([table.columns[index].numbers for index in columns])
    return np.asarray(rows[np.isfinite(rows).all(axis=1)])


def on_lattice(places: Array) -> bool:
    """Whether (point, axis) were laid out by a ruler, and not by where cells happened to be."""
    levels = [np.unique(axis) for axis in places.T]
    if len(levels) == 1:
        gaps = np.diff(levels[0])
        return len(gaps) < _MIN_TO_JUDGE - 1 or bool(gaps.std() < _EVEN_GAPS * gaps.mean())
    crossings = math.prod(map(len, levels))
    if len(places) < _LATTICE_FILL * crossings:
        return False
    # A million cells at whole pixels fill a lattice too, but the rows of one time are then unequal.
    rows = np.unique(places[:, 0], return_counts=True)[1]
    return len(places) < _MAX_TO_JUDGE * _MIN_TO_JUDGE or bool(len(np.unique(rows)) < _MIN_TO_JUDGE)


def is_patternless(places: Array, values: Array) -> bool:
    """Whether values at scattered (point, axis) are no more alike for being neighbours."""
    if len(values) < _MIN_TO_JUDGE or not np.ptp(values) or on_lattice(places):
        return False
    asked = np.linspace(0, len(values) - 1, min(len(values), _MAX_TO_JUDGE)).astype(int)
    places, values = places[asked], values[asked] / np.abs(values).max()
    pairs = scipy.spatial.KDTree(places).query(places, 2)[1]
    return bool(np.mean(np.diff(values[pairs]) ** 2) / 2 > _NO_PATTERN * values.var())


def could_be_coordinate(places: Array, values: Array) -> bool:
    spans = float(np.ptp(values)), float(np.ptp(places, axis=0).max())
    return max(spans) < _ALIKE_SPANS * min(spans) and not on_lattice(
        np.column_stack([places[:, 0], values])
    )
