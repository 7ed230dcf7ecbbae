"""NRRD volumes. pynrrd reads the header only, since it would unpack the voxels without limit."""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from qrdash import units
from qrdash.errors import InputError, quoted
from qrdash.io.formats import slicer_segments
from qrdash.io.formats.file_format import FileFormat
from qrdash.io.formats.libraries import importing
from qrdash.io.formats.raw_voxels import LPS, Encoding, detached, header_lines, placed, read_raw
from qrdash.io.formats.stored_volume import MICROMETRES, MILLIMETRES, NiftiSpace, StoredVolume
from qrdash.io.source import gunzipping, refusing_damage

_SIGNS = {
    **dict.fromkeys(("right-anterior-superior", "ras"), (1.0, 1.0, 1.0)),
    **dict.fromkeys(("left-anterior-superior", "las"), (-1.0, 1.0, 1.0)),
    **dict.fromkeys(("left-posterior-superior", "lps"), LPS),
}
_ENCODINGS: dict[str, Encoding] = {
    "raw": "raw",
    **dict.fromkeys(("gzip", "gz"), "deflate"),
    **dict.fromkeys(("bzip2", "bz2"), "bzip2"),
    **dict.fromkeys(("ascii", "text", "txt"), "text"),
}


def read_nrrd(content: bytes) -> StoredVolume:
    with importing("pynrrd", "NRRD files", "Save it as NIfTI"):
        import nrrd

    stream = gunzipping(content)
    with refusing_damage("NRRD"):
        header: dict[str, Any] = nrrd.read_header(header_lines(stream))
        if "data file" in header or "datafile" in header:
            raise detached("an NRRD", ".nrrd")
        encoding = _ENCODINGS.get(header["encoding"].lower())
        skips = (header.get(key) for key in ("line skip", "lineskip", "byte skip", "byteskip"))
        if encoding is None or any(skips):
            raise InputError(
                "This NRRD file's voxels are stored in a way that is not read. Save it again, raw "
                "or with gzip, as 3D Slicer does.",
                "data",
            )
        signs = _signs(header)
        # pynrrd knows the types' many names, and tells one by reading a voxel of it.
        voxel = {"dimension": 1, "sizes": np.array([1]), "encoding": "raw", "type": header["type"]}
        voxel["endian"] = header.get("endian", "little" if encoding == "text" else None)
        dtype = nrrd.read_data(voxel, io.BytesIO(bytes(8))).dtype
        values = read_raw(stream, header["sizes"].tolist(), dtype, encoding)
        edges = np.array(header["space directions"], float).reshape(values.ndim, -1)
        spatial = np.flatnonzero(~np.isnan(edges).all(axis=1)).tolist()
        scales = np.array([*map(_scale, header.get("space units", [""]))])
        origin = header["space origin"] * scales
        values, affine = placed(values, spatial, edges[spatial] * scales, origin, signs)
        unit = MICROMETRES if scales[0] == 0.001 else MILLIMETRES
        space = NiftiSpace(unit=unit, states_unit=any(header.get("space units", ())))
        return slicer_segments.merged(StoredVolume(values, affine, space), header)


def _signs(header: dict[str, Any]) -> tuple[float, ...]:
    """ITK names no space for a 2D image, and means LPS."""
    signs = LPS if header.get("space dimension") == 2 else None
    signs = _SIGNS.get(header.get("space", "").lower(), signs)
    if signs is None or not {"space directions", "space origin"} <= header.keys():
        raise InputError(
            "This NRRD file has no place in space: it needs a space that is RAS, LAS or LPS, with "
            "its directions and origin. Save it again with them, as 3D Slicer does.",
            "data",
        )
    return signs


def _scale(unit: str) -> float:
    if (scale := units.factor(unit or "mm", "mm", "length")) is None:
        cause = f"This NRRD file's lengths are in {quoted(unit)}, which is not known here."
        raise InputError(f"{cause} Save it in mm.", "data")
    return scale


NRRD = FileFormat("NRRD", (".nrrd",), rb"NRRD000", read_volume=read_nrrd)
