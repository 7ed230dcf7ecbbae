"""A volume on a box, placed by its affine."""

from __future__ import annotations

import numpy as np

from qrdash import units
from qrdash.errors import InputError
from qrdash.io.arrays.image_stack import ImageStack
from qrdash.io.formats.libraries import importing
from qrdash.io.formats.stored_volume import MICROMETRES, StoredVolume
from qrdash.io.reading import ReadState

_MAX_SHEAR = 1e-2
"""The cosine between two axes that still counts as a right angle: about half a degree."""
_MAX_TILT = 1e-4
"""In radians. A smaller tilt is the rounding of an affine that is stored in single precision."""


def read_voxels(volume: StoredVolume, reading: ReadState) -> ImageStack:
    """x, y and z run right, forwards and up, however the voxels are stored."""
    with importing("nibabel", "Volumes", "Save the data as a table"):
        from nibabel import orientations

    values, affine, names = volume.values, volume.affine, volume.names
    turns = orientations.io_orientation(affine)
    stored = "".join(orientations.ornt2axcodes(turns))
    reading.facts["Format"] += f", stored {stored}"
    # A microscope's volume stays in µm, unless the model counts in something else.
    model = reading.model
    small = volume.space.unit == MICROMETRES and (
        not model or units.symbol(model.units.length) == "µm"
    )
    reading.units["length"], scale = ("µm", 1000) if small else ("mm", 1)
    if model and not volume.space.states_unit:
        del reading.units["length"]
    affine = affine @ orientations.inv_ornt_aff(turns, values.shape)
    values = orientations.apply_orientation(values, turns)
    steps = np.linalg.norm(affine[:3, :3], axis=0)
    directions = affine[:3, :3] / steps
    if not np.allclose(directions.T @ directions, np.eye(3), atol=_MAX_SHEAR):
        raise InputError(
            "The volume's affine is sheared, so its voxels form no box. Resample it first.", "data"
        )
    if not np.allclose(directions, np.eye(3), atol=_MAX_TILT):
        reading.facts["Layout"] = "oblique: x, y and z follow the volume's own edges"
    # A single slice has two axes, which become x and y.
    order = sorted(range(3), key=lambda axis: values.shape[axis] == 1)
    space = "xyz"[: sum(length > 1 for length in values.shape[:3])]
    starts = affine[:3, 3] @ directions
    coordinates = {
        name: scale * (starts[axis] + steps[axis] * np.arange(values.shape[axis]))
        for name, axis in zip(space, order, strict=False)
    }
    values = values.transpose(*order, *range(3, values.ndim))
    extra = {3: "", 4: "c" if names else "?", 5: "tc"}.get(values.ndim)
    if extra is None:
        raise InputError("The volume has more than five axes. Save fewer.", "data")
    affine = affine[:, [*order, 3]]
    return ImageStack(values, "xyz" + extra, channels=names, coordinates=coordinates, affine=affine)
