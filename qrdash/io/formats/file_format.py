"""All that qrdash knows of one file format.

To add a format, write a module in this folder that ends with its `FileFormat`, and list that in
`registry.FORMATS`. Import its library inside the reader and the writer, under
`libraries.importing`, so that no other format waits for it or fails without it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from qrdash.arrays import Array, Points

if TYPE_CHECKING:
    from qrdash.io.arrays.image_stack import ImageStack
    from qrdash.io.arrays.variables import NamedArrays
    from qrdash.io.formats.stored_volume import StoredVolume
    from qrdash.io.reading import ReadState
    from qrdash.io.tables.table import DataTable

    Contents = DataTable | ImageStack | NamedArrays | StoredVolume | Array
    """What a source holds, before its columns or axes are given a meaning."""

HEAD_BYTES = 540
"""A signature lies within these. It is the length of the longest header, that of NIfTI-2."""


class Output(NamedTuple):
    """What a writer is given. `affine` is the input's, if that was placed in world space."""

    suffix: str
    points: Points
    fields: dict[str, Array]
    affine: Array | None


@dataclass(frozen=True)
class FileFormat:
    """A format with `read`, with `read_volume`, or else with `advice`.

    Attributes
    ----------
    name : str
        As messages and pages call it.
    suffixes : tuple of str
        In lower case. They choose the writer.
    signature : bytes or callable, optional
        A regular expression for the file's first bytes, or a test of its whole content.
    known_by_suffix : bool
        Whether some of its files have no signature, so that a binary file's name must do.
    read : callable, optional
        From the file's bytes to what it holds.
    read_volume : callable, optional
        In place of `read`, for voxels with an affine. Such a file may also be a scan or a tissue
        map. It arrives still packed if it is gzipped, since volumes are large.
    write : callable, optional
        From a result to the file's bytes.
    even_grid_only : bool
        Whether it stores pixels, which cannot hold scattered or unevenly spaced points.
    max_points : float
        The most that a written file can hold.
    bytes_per_value : int
        About the memory that one number takes while it is written.
    advice : str
        For a format that is not read: how to convert it to one that is.
    """

    name: str
    suffixes: tuple[str, ...] = ()
    signature: bytes | Callable[[bytes], bool] | None = None
    read: Callable[[bytes, ReadState], Contents] | None = None
    write: Callable[[Output], bytes] | None = None
    read_volume: Callable[[bytes], StoredVolume] | None = None
    known_by_suffix: bool = False
    even_grid_only: bool = False
    max_points: float = math.inf
    bytes_per_value: int = 8
    advice: str = ""

    def recognises(self, content: bytes) -> bool:
        if isinstance(self.signature, bytes):
            return bool(re.match(self.signature, content[:HEAD_BYTES], re.DOTALL))
        return bool(self.signature and self.signature(content))

    def suffix_of(self, name: str) -> str:
        """The one of its suffixes that a file's name ends in, or ''."""
        return next(filter(name.lower().endswith, self.suffixes), "")
