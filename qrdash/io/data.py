"""Measured data from a file or from memory: `read_data` for a fit, and `preview` for a page."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qrdash.arrays import Array
from qrdash.errors import InputError, Option
from qrdash.io.arrays.image_stack import ImageStack, read_stack
from qrdash.io.arrays.pixel_values import warn_of_clipping
from qrdash.io.arrays.variables import NamedArrays, read_array, read_variables
from qrdash.io.arrays.voxels import read_voxels
from qrdash.io.conversion import in_model_time, length_scales
from qrdash.io.file_series import frame_times, read_files
from qrdash.io.folders import FileList, list_files
from qrdash.io.formats.in_memory import read_object
from qrdash.io.formats.registry import read_file
from qrdash.io.formats.stored_volume import StoredVolume
from qrdash.io.objects.counting import count_objects
from qrdash.io.objects.object_list import ObjectList
from qrdash.io.placement import place, suggested_extent
from qrdash.io.radii import check_radius
from qrdash.io.read_options import ReadOptions
from qrdash.io.reading import ReadState
from qrdash.io.reference import divided
from qrdash.io.source import File, Upload, load
from qrdash.io.tables.layouts import read_table
from qrdash.io.tables.table import DataTable
from qrdash.model.model import Model
from qrdash.tasks.measurements import MIN_POINTS, Measurements, with_unmeasured
from qrdash.tasks.warnings.kinds import WarningKind

__all__ = ["DataSource", "Preview", "ReadOptions", "Upload", "preview", "read_data"]

DataSource = File | Sequence[File] | Array | Mapping[Any, Any]
"""Or a pandas table. Several files, or a folder of them, hold one time each."""

_MUCH_MISSING = 0.2
"""Past this share of empty cells, they may stand for zeros, and a warning asks."""


@dataclass(frozen=True, eq=False)
class Preview:
    """What was understood of a file. All its text may come from the file: show it as text."""

    measurements: Measurements | None
    problem: InputError | None
    """Why there are no measurements. The rest holds what was found up to there."""
    facts: dict[str, str]
    """In plain words, by topic: Format, Layout, Columns, Points, Times and so on."""
    choices: dict[str, tuple[str, ...]]
    """By option, for those that apply to this file. Under `column` are the headers."""
    chosen: dict[str, str]
    """By option: the sheet, variable, frame, channel, layout and axes that were read."""
    filters: dict[str, tuple[str, ...]]
    """For `where`: the distinct values of each column that has few."""
    columns: dict[str, tuple[str, ...]]
    """The headers read for x, y, z, t and each species, as the `column` option takes them."""
    species: tuple[str, ...]
    """The model's, or else the file's own names for the rows of `measurements.values`."""
    times: tuple[float, ...]
    """Of every frame, where the file or `frame_interval` gives them."""
    units: dict[str, str]
    """Those that the file states, of `length`, `time` and `value`."""
    size: tuple[float, ...]
    """The domain that the data suggest. Read them into it with `corner="auto"`."""
    likeliest: LikeliestReading | None = None
    """Where `problem` is a question: the likeliest answer, for a page to show while it asks."""

    @property
    def dimension(self) -> int:
        return len(self.size)

    @property
    def duration(self) -> float | None:
        """From the first time to the chosen one."""
        elapsed = self.times[int(self.chosen["frame"]) - 1] - self.times[0] if self.times else 0
        return elapsed or None


class LikeliestReading(NamedTuple):
    """The options with a question answered, and the preview that they give."""

    options: ReadOptions
    preview: Preview


class Understood(NamedTuple):
    """Measurements, with the headers that they were read from and the units that those state."""

    measurements: Measurements
    columns: dict[str, tuple[str, ...]]
    units: dict[str, str]
    facts: tuple[tuple[str, str], ...] = ()
    """As in `Preview`."""
    files: tuple[str, ...] = ()
    converted: tuple[str, ...] = ()

    @classmethod
    def of(cls, found: Measurements, reading: ReadState) -> Understood:
        told = tuple(reading.facts.items()), reading.files, reading.converted
        return cls(found, reading.columns, reading.units, *told)


def read_data(source: DataSource, model: Model, options: ReadOptions | None = None) -> Measurements:
    """The measurements of the model's species, placed in its domain."""
    return read_understood(source, model, options or ReadOptions()).measurements


def read_understood(source: DataSource, model: Model, options: ReadOptions) -> Understood:
    reading = ReadState(options, model)
    return understand(measure(source, reading), reading)


def understand(found: Measurements, reading: ReadState) -> Understood:
    return Understood.of(_finish(found, reading), reading)


def preview(
    source: DataSource, options: ReadOptions | None = None, model: Model | None = None
) -> Preview:
    """Raises no InputError. Without a model it guesses the species and the dimension."""
    reading = ReadState(options or ReadOptions(), model)
    found, problem, size = None, None, []
    try:
        raw = measure(source, reading)
        size = [suggested_extent(axis, raw.affine is not None)[1] for axis in raw.points.axes]
        found = _finish(raw, reading)
        if found.counted:
            size = [float(f"{np.ptp(edges):.12g}") for edges in found.counted.edges]
        elif isinstance(reading.options.corner, tuple):
            size = [max(s, float(a.max())) for s, a in zip(size, found.points.axes, strict=True)]
    except InputError as error:
        problem = error.with_traceback(None)
    return Preview(
        measurements=found,
        problem=problem,
        facts=reading.facts,
        choices=reading.choices,
        chosen=reading.chosen,
        filters=reading.filters,
        columns=reading.columns,
        species=reading.species,
        times=reading.times,
        units=reading.units,
        size=tuple(size),
        likeliest=_likeliest(source, reading) if problem and reading.likeliest else None,
    )


def _likeliest(source: DataSource, reading: ReadState) -> LikeliestReading | None:
    options = ReadOptions(**(vars(reading.options) | reading.likeliest))
    if options == reading.options:
        return None
    seen = preview(source, options, reading.whole_model)
    return seen.likeliest if seen.problem else LikeliestReading(options, seen)


def measure(source: Any, reading: ReadState) -> Measurements:
    """The measurements in the source's own coordinates, not yet checked or placed in a domain."""
    return interpret(open_source(source, reading), reading)


def open_source(source: Any, reading: ReadState) -> object:
    """The table, image or arrays that it holds. Several files are opened later, one at a time."""
    listed = list_files(source, reading.options.reference)
    if len(listed.files) > 1:
        return listed
    return (
        read_file(load(listed.files[0]), reading) if listed.files else read_object(source, reading)
    )


def interpret(held: Any, reading: ReadState) -> Measurements:
    found = _contents(held, reading)
    return count_objects(found, reading) if isinstance(found, ObjectList) else found


def _contents(held: Any, reading: ReadState) -> Measurements | ObjectList:
    """Cells are not yet counted, so that those of several files share their bins."""
    if isinstance(held, FileList):
        return read_files(held, reading, lambda file, own: _contents(open_source(file, own), own))
    if isinstance(held, StoredVolume):
        held = read_voxels(held, reading)
    if isinstance(held, ImageStack):
        return read_stack(held, reading)
    if isinstance(held, DataTable):
        return read_table(held, reading)
    if isinstance(held, NamedArrays):
        return read_variables(held.variables, held.usual, reading)
    return read_array(held, "xyz", reading)


def _finish(found: Measurements, reading: ReadState) -> Measurements:
    """Checks and places the measurements, and hands them the warnings of their reading."""
    if reading.options.times and "times" not in reading.used and not reading.times:
        reading.used.add("times")
        reading.choose_time(np.array(frame_times(reading.options.times, 1, reading)), [])
    _describe(found, reading)
    _count_missing(found, reading)
    if reading.options.reference is not None and not found.masks:
        found = divided(found, _reference(reading), reading)
    warn_of_clipping(found, reading)
    check_radius(found, reading)
    found = place(found, reading, length_scales(len(found.points.axes), reading))
    found = in_model_time(found, reading)
    reading.used.add("corner")
    reading.warn_of_unused_options()
    if reading.whole_model and reading.unmeasured:
        found = with_unmeasured(found, reading.whole_model)
        reading.species = reading.whole_model.names
        names = ", ".join(each.name for each in reading.unmeasured)
        reading.facts["Not measured"] = f"{names}, whose start is as the model gives it"
    return dataclasses.replace(found, notes=reading.warnings)


def _reference(reading: ReadState) -> Measurements:
    """Read with the data's channels, and with their axes unless its own format says otherwise."""
    options, source = reading.options, reading.options.reference
    reading.used.add("reference")
    alike = {"channel": options.channel, "image": "intensity"}
    own = ReadState(ReadOptions(**alike), reading.whole_model, own_times=True)
    try:
        held, axes = open_source(source, own), options.axes or ""
        if isinstance(source, np.ndarray):
            axes = reading.chosen.get("axes", "")
        elif "r" not in axes and own.facts["Format"] != reading.facts.get("Format"):
            axes = ""
        pixels = held.values.squeeze() if isinstance(held, ImageStack) else held
        if getattr(pixels, "ndim", 0) != len(axes):
            axes = axes.replace("t", "")
        own.options = ReadOptions(**alike, axes=axes)
        found = interpret(held, own)
    except InputError as error:
        cause = f"The reference cannot be read. {error.cause}"
        raise InputError(cause, "reference", remedy=error.remedy) from error
    doubts = WarningKind.CALIBRATION_NOT_APPLIED, WarningKind.PALETTE_APPLIED
    reading.notes += [note for note in own.notes if note.kind in doubts]
    return found


def _describe(found: Measurements, reading: ReadState) -> None:
    points, facts = found.points, reading.facts
    count = " × ".join(f"{length:,}" for length in points.shape)
    spans = zip("xyz", points.axes, strict=False)
    facts["Points"] = ", ".join(
        [
            f"a grid of {count}" if points.is_grid else f"{count} scattered",
            *([] if points.listed is None else [f"{np.count_nonzero(~points.listed):,} gaps"]),
            *(f"{name} from {axis.min():g} to {axis.max():g}" for name, axis in spans),
        ]
    )
    if reading.units:
        facts["Units"] = ", ".join(f"{what} in {unit}" for what, unit in reading.units.items())
    if found.counts is not None:
        facts["Replicates"] = f"up to {found.counts.max():,} at a point, averaged"


def _count_missing(found: Measurements, reading: ReadState) -> None:
    points = found.points
    total = found.values[0].size if points.listed is None else int(points.listed.sum())
    seen = [int(np.isfinite(values).sum()) for values in found.values]
    if max(seen) < MIN_POINTS:
        raise InputError(
            f"Too few points have a value: {max(seen)}, where at least {MIN_POINTS} are needed."
            " Check the columns and rows chosen, and that the file is whole.",
            "data",
        )
    for name, axis in zip("xyz", points.axes, strict=False):
        if axis.min() == axis.max():
            advice = "Use a model with fewer dimensions, or choose another column with "
            remedy = advice, Option("column", "HEADER", name), "."
            raise InputError(f"Every point has {name} = {axis.min():g}.", "column", remedy=remedy)
    missing = total * len(seen) - sum(seen)
    if reading.options.missing == "zero":
        reading.facts["Missing values"] = "read as zero"
    elif missing:
        reading.facts["Missing values"] = f"{missing:,}, which count as not observed"
    if reading.options.missing is None and missing > _MUCH_MISSING * total * len(seen):
        share = missing / (total * len(seen))
        cause = f"{share:.0%} of the values are missing, and count as not observed."
        remedy = "If they mean that nothing is there, use ", Option("missing", "zero"), "."
        reading.warn(WarningKind.MANY_VALUES_MISSING, cause, *remedy)
