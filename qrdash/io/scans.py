"""Scans for a masked domain, which stay in world millimetres, and results on their voxels."""

from __future__ import annotations

import dataclasses
import math
import os
from typing import Any, NamedTuple

import numpy as np

from qrdash.arrays import Array, Points
from qrdash.domain.volume import Volume
from qrdash.errors import InputError
from qrdash.io.conversion import in_model_time, length_scales
from qrdash.io.data import Understood, measure
from qrdash.io.folders import list_files, name_of
from qrdash.io.formats.nifti import NIFTI, nifti_bytes
from qrdash.io.formats.registry import VOLUME_FORMATS, VOLUME_SUFFIXES
from qrdash.io.formats.stored_volume import NiftiSpace, StoredVolume
from qrdash.io.model_file.maps import read_image
from qrdash.io.read_options import ReadOptions, option_error
from qrdash.io.reading import ReadState
from qrdash.io.source import require_points
from qrdash.model.model import Model

_OFF_LATTICE = 0.05
"""Of a voxel: how far rounding in a table may have moved a point from the voxel's centre."""


class ScanGrid(NamedTuple):
    """How a scan was stored, so that a result can be written alike."""

    shape: tuple[int, ...]
    affine: Array
    points: Points | None = None
    """Those of a table."""
    space: NiftiSpace = NiftiSpace()
    read: Understood | None = None
    """What was understood of a table."""

    @classmethod
    def of(cls, image: StoredVolume) -> ScanGrid:
        return cls(image.shape, image.affine, None, image.space)

    def holding(self, part: Volume) -> StoredVolume:
        """A window of these voxels, in any orientation, with 0 round it."""
        whole = StoredVolume(np.zeros(self.shape, np.float32, order="F"), self.affine, self.space)
        turned = whole.canonical()
        first = np.round(turned.indices(part.affine[:3, 3])).astype(int)
        first *= np.array(turned.shape) > 1
        turned.values[tuple(map(slice, first, first + part.shape))] = part.values
        return whole


def is_nifti_name(name: str | os.PathLike[str]) -> bool:
    return bool(NIFTI.suffix_of(os.fspath(name)))


def read_scan(data: Any, model: Model, options: ReadOptions) -> tuple[Volume, ScanGrid]:
    """A volume is placed by its affine, and a table by its columns x, y[, z]."""
    files = list_files(data).files
    formats = [each for file in files for each in VOLUME_FORMATS if each.suffix_of(name_of(file))]
    if formats and len(files) > 1:
        cause = f"A masked domain takes one scan, and these are {len(files)} files."
        raise InputError(f"{cause} Give the tumour's segmentation or density alone.", "data")
    if formats:
        if given := list(options.given()):
            fault = f"does not apply to a {formats[0].name} scan of the brain. Leave it out."
            raise option_error(given[0], fault)
        image = read_image(files[0], "scan")
        if image.values.itemsize > 4:
            with np.errstate(over="ignore"):
                image = dataclasses.replace(image, values=image.values.astype(np.float32))
        return image, ScanGrid.of(image)
    tumour = model.species[model.names.index(model.tumour)]
    world = dataclasses.replace(model.units, length="mm")  # Whatever the model states.
    as_box = dataclasses.replace(model, species=(tumour,), masking=None, units=world)
    reading = ReadState(options, as_box)
    found = measure(data, reading)
    # Pixels with no coordinates have been spread over the domain, which says nothing here.
    if "pixel_size" in reading.choices or found.affine is not None:
        raise InputError(
            f"These data do not say where they lie in the brain. Give a {VOLUME_SUFFIXES} file, or"
            " a table with the columns x, y and z in world millimetres.",
            "data",
        )
    scales = length_scales(len(found.points.axes), reading)
    scaled = tuple(a * k for a, k in zip(found.points.coordinates, scales, strict=True))
    in_mm = Points(scaled, found.points.listed)
    lattice, timed = _on_lattice(in_mm, found.values[0]), in_model_time(found, reading)
    reading.warn_of_unused_options()
    read = Understood.of(dataclasses.replace(timed, notes=reading.warnings), reading)
    return lattice, ScanGrid(lattice.shape, lattice.affine, in_mm, read=read)


def scan_bytes(name: str, image: Volume) -> bytes:
    """The content of a NIfTI file of this name."""
    return image_bytes(image, packed=name.lower().endswith(".gz"))


def image_bytes(image: Volume, packed: bool = True) -> bytes:
    space = image.space if isinstance(image, StoredVolume) else NiftiSpace()
    return nifti_bytes(image.values, image.affine, space, packed=packed)


def places(points: Points) -> Array:
    """(point, 3), with z = 0 in 2D."""
    columns = [np.broadcast_to(axis, points.shape).ravel() for axis in points.coordinates]
    return np.column_stack([*columns, *[np.zeros(len(columns[0]))] * (3 - len(columns))])


def _on_lattice(points: Points, values: Array) -> Volume:
    """Voxels with no row are not observed."""
    indices, firsts, steps = [], [0.0] * 3, [1.0] * 3
    for axis, coordinate in enumerate(points.coordinates):
        levels = np.unique(coordinate)
        if len(levels) > 1:
            steps[axis] = np.ptp(levels) / round(np.ptp(levels) / np.median(np.diff(levels)))
        firsts[axis], place = levels[0], (coordinate - levels[0]) / steps[axis]
        if np.abs(place - np.round(place)).max() > _OFF_LATTICE:
            raise InputError(
                f"The points are not evenly spaced along {'xyz'[axis]}. A masked domain needs the "
                "voxels of an image: resample the data to one.",
                "data",
            )
        indices.append(np.round(place).astype(int))
    shape = [int(index.max()) + 1 for index in indices]
    require_points(math.prod(shape))
    image = np.full(shape, np.nan, np.float32)
    image[tuple(indices)] = values
    return Volume.upright(np.atleast_3d(image), np.array(firsts), np.array(steps))
