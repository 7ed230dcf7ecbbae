"""Tables with a row for each cell, as ImageJ, TrackMate, CellProfiler and QuPath export them."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from qrdash import units
from qrdash.arrays import Array
from qrdash.errors import InputError, Option, quoted
from qrdash.io.objects import recognition
from qrdash.io.objects.object_list import ObjectFrame, ObjectList
from qrdash.io.placement import per_axis
from qrdash.io.reading import ReadState, if_unmeasured, listing
from qrdash.io.tables import headers
from qrdash.io.tables.column_roles import counts_rows, find, requested
from qrdash.io.tables.groups import keep_group
from qrdash.io.tables.long_layout import rows_equal, select_rows
from qrdash.io.tables.table import DataTable, distinct_values, without_summary
from qrdash.io.tables.time_column import times_of
from qrdash.tasks.warnings.kinds import WarningKind

_FRAME = re.compile(r"(metadata)?frame(number|index|no|id)?|tpos")
_CLOCK = re.compile(r"positiont|metadata(t|time|timepoint|hours?|day)")
_SLICE = re.compile(r"slice(n|no|number)?")
_FIELD = re.compile(
    r"image(number|name|id)?|file(name)?|(metadata)?(well|site|plate|field|fov|series|condition"
    r"|treatment|group|sample|replicate|rep)(id|number)?"
)
_CLASS = re.compile(r"(cell)?type|class(ification)?|counter|species|population|phenotype")
_OBJECTS = Option("objects")
_IF_CELLS = "If each row is one cell, use ", _OBJECTS, " to count them."


def lists_cells(table: DataTable, reading: ReadState) -> bool:
    """Whether to count the rows. A table that only may list cells is refused, or warned of."""
    reading.offer("objects", ())
    if reading.options.objects:
        return True
    if any(name not in {*"xyzt"} for name, _ in requested(reading)):
        return False
    if reading.options.layout in ("wide", "matrix"):
        return False
    species = reading.model.species if reading.model else ()
    named = [i for each in species for i in headers.matches(each.name, table.names)]
    if named:
        return False
    if recognition.plainly_lists_cells(table):
        return True
    _question(table, reading)
    return False


@contextmanager
def offering_to_count(table: DataTable) -> Iterator[None]:
    """Around the reading of densities, whose question about a column may be the wrong one."""
    try:
        yield
    except InputError as error:
        if error.field != "column" or not recognition.identifies_objects(table.names):
            raise
        raise InputError(error.cause, "column", remedy=[*error.remedy, " ", *_IF_CELLS]) from None


def _question(table: DataTable, reading: ReadState) -> None:
    """Bare columns of scattered numbers."""
    clock, names = _time_column(table, reading), table.names
    columns = [i for i in _bare_columns(table) if i != clock]
    if not 2 <= len(columns) <= 4 or any(recognition.names_a_density(names[i]) for i in columns):
        return
    stated = recognition.position_columns(names)
    columns.sort(key=lambda index: [index] not in stated.values())
    rows = recognition.finite_rows(table, columns)
    along_a_line = stated.keys() == {"x"} and recognition.on_lattice(rows[:, :1])
    dimension = reading.dimension or (1 if along_a_line else max(1, min(2, len(columns) - 1)))
    if len(columns) <= dimension:
        if len(rows) < 2 or recognition.on_lattice(rows):
            return
        reading.likeliest = {"objects": True}
        raise InputError("The table has positions, and no values.", "objects", remedy=_IF_CELLS)
    places, values = rows[:, :dimension], rows[:, dimension]
    header = names[columns[dimension]]
    cause = f"This looks like a list of cells: column {quoted(header)}"
    sized = recognition.names_a_size(header)
    flat = len(values) > 0 and not np.ptp(values) and headers.role(header) == "z"
    if (sized or flat) and len(rows) > 1 and not recognition.on_lattice(places):
        cause += f" gives {'a size' if sized else 'one depth'}, at scattered positions."
    elif not recognition.is_patternless(places, values):
        return
    elif dimension > 1 or not recognition.could_be_coordinate(places, values):
        if dimension > 1 or len(columns) > 2:
            cause += " has no pattern in space, though it was read as a density."
            reading.warn(WarningKind.MAY_LIST_CELLS, cause, *_IF_CELLS)
        return
    else:
        cause += " has no pattern in space, as another coordinate would have none."
    reading.likeliest = {"objects": True}
    species = reading.model.names[0] if reading.model else "u"
    column = Option("column", header, species)
    raise InputError(
        cause, "objects", remedy=[*_IF_CELLS, " If it is a density, use ", column, "."]
    )


def _bare_columns(table: DataTable) -> list[int]:
    """Those with numbers, less those that only number the rows."""
    found = [index for index, column in enumerate(table.columns) if column.is_numeric]
    found = [i for i in found if not (table.headed and headers.is_index(table.columns[i].header))]
    return [i for i in found if not (i == 0 and len(found) > 1 and counts_rows(table.columns[0]))]


def read_rows(table: DataTable, reading: ReadState) -> ObjectList:
    reading.offer("column", table.names)
    reading.facts["Layout"] = "a list of cells: a row for each"
    table = without_summary(table)
    clock = _time_column(table, reading)
    table, spent, asked = select_rows(table, reading, clock)
    if reading.by is not None:
        table = keep_group(table, reading.by, reading)[0]
    clock = None if clock in spent else clock
    axes = _position_columns(table, reading, clock)
    roles = dict(zip("xyz", axes, strict=False)) | ({} if clock is None else {"t": clock})
    reading.record_columns({role: (table.names[index],) for role, index in roles.items()})
    places = np.column_stack([table.numbers(index) for index in axes])
    times = np.zeros(len(places)) if clock is None else _times(table, clock, reading)
    placed = np.isfinite(places).all(axis=1) & np.isfinite(times)
    if not placed.any():
        raise InputError("No row has a position. Check the columns that were chosen.", "column")
    if lost := np.count_nonzero(~placed):
        cause = (
            f"Rows that lack a position or a time were not counted: {lost:,} of {len(placed):,}."
        )
        reading.warn(WarningKind.CELLS_LEFT_OUT, cause)
    table, places, times = table.take(placed), places[placed], times[placed]
    spelt = [headers.split_unit(table.names[index])[1] for index in axes]
    places *= [units.factor(each, spelt[0], "length") or 1 for each in spelt]
    places *= _scales(table.names[axes[0]], len(axes), reading)
    final = 0.0 if clock is None else reading.choose_time(np.unique(times), asked)
    order = np.argsort(times, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(times[order])) + 1)
    groups = [rows for rows in groups if times[rows[0]] <= final]
    _require_one_field(table, groups)
    kinds = _species_rows(table, reading)
    frames = tuple(
        ObjectFrame(final - float(times[rows[0]]), tuple(places[rows[k[rows]]] for k in kinds))
        for rows in groups
    )
    given = "x" in dict(requested(reading))
    return ObjectList(frames, tuple(table.names[index] for index in axes), given)


def _time_column(table: DataTable, reading: ReadState) -> int | None:
    """The one asked for, or else the first that varies of a time, a frame and a slice."""
    names = table.names
    if "t" in (asked := dict(requested(reading))):
        return find(asked["t"], names, "column")[0]
    keys = [headers.key(headers.split_unit(name)[0]) for name in names]
    frames = [i for i, key in enumerate(keys) if _FRAME.fullmatch(key)]
    clocks = [i for i, key in enumerate(keys) if _CLOCK.fullmatch(key)]
    clocks = [i for i, n in enumerate(names) if headers.role(n) == "t" and i not in frames] + clocks
    slices = [i for i, key in enumerate(keys) if _SLICE.fullmatch(key)]
    if "zpos" in keys:  # Cell Counter has then said what its slices are.
        slices = []
    ranked = frames + clocks if reading.options.frame_interval else clocks + frames
    varied = (i for i in ranked + slices if len(distinct_values(table.columns[i])) > 1)
    return next(varied, clocks[0] if clocks else None)


def _times(table: DataTable, index: int, reading: ReadState) -> Array:
    name, unit = headers.split_unit(table.names[index])
    key = headers.key(name)
    if _SLICE.fullmatch(key) and "t" not in dict(requested(reading)):
        reading.warn(
            WarningKind.HEADERS_READ_AS_TIMES,
            f"The slices in column {quoted(name)} were read as the frames of a film.",
            "If they are depths or different fields, keep one with ",
            Option("where", "NUMBER", name),
            ".",
        )
    if any(each.fullmatch(key) for each in (_FRAME, _SLICE)) or key == "imagenumber":
        frames = DataTable([dataclasses.replace(table.columns[index], header="frame")], table.rows)
        return times_of(frames, 0, reading)
    if unit:
        reading.units.setdefault("time", unit)
    return times_of(table, index, reading)


def _position_columns(table: DataTable, reading: ReadState, clock: int | None) -> list[int]:
    """Of x, y and z. A constant z is left out."""
    names = table.names
    asked = {n: find(h, names, "column")[0] for n, h in requested(reading) if n in {*"xyz"}}
    stated = [_calibrated(found, names, reading) for _, found in _stated(names)]
    bare = [index for index in _bare_columns(table) if index != clock]
    bare = [index for index in bare if not recognition.names_a_size(names[index])]
    if not stated and (not table.headed or len(bare) <= 2):
        stated = bare[: max(2, reading.dimension or 2)]
        if len(bare) > len(stated) and len(asked) < (reading.dimension or 2):
            cause = f"The columns {listing(names[i] for i in stated)} were read as the positions."
            advice = " sets them, and a column of times."
            reading.warn(WarningKind.COLUMNS_READ_BY_ORDER, cause, Option("column"), advice)
    rest = (index for index in stated if index not in asked.values())
    found = [asked[axis] if axis in asked else next(rest, None) for axis in "xyz"]
    needed = reading.dimension or 1
    if None in found[:needed]:
        axis = "xyz"[found.index(None)]
        remedy = "Use ", Option("column", "HEADER", axis), f" to choose from {listing(names)}."
        cause = f"It is not clear which column holds each cell's {axis}."
        raise InputError(cause, "column", remedy=remedy)
    axes = [index for index in found if index is not None]
    varied = [i for i in axes[needed:] if len(distinct_values(table.columns[i])) > 1]
    return axes[:needed] + varied


def _stated(names: list[str]) -> list[tuple[str, list[int]]]:
    found = recognition.position_columns(names)
    places = [i for i, name in enumerate(names) if headers.role(name) == "place"]
    return sorted(found.items()) or [("x", [index]) for index in places[:1]]


def _calibrated(found: list[int], names: list[str], reading: ReadState) -> int:
    """Cell Counter gives each position in pixels and with a unit. A pixel size asks for pixels."""
    in_pixels = bool(reading.options.pixel_size)
    return next((i for i in found if _has_length(names[i]) != in_pixels), found[0])


def _has_length(header: str) -> bool:
    unit = units.unit(headers.split_unit(header)[1], "length")
    return bool(unit and unit.size)


def _scales(header: str, count: int, reading: ReadState) -> Array:
    """What turns the positions along each axis into the model's unit."""
    if not _has_length(header):
        reading.offer("pixel_size", ())
        if given := reading.options.pixel_size:
            sizes = tuple(reading.amount(size, "pixel_size") for size in given)
            sizes = per_axis(sizes, count, "pixel_size")
            reading.facts["Pixels"] = f"{' × '.join(f'{size:.6g}' for size in sizes)}, as given"
            reading.in_model_units.add("length")
            return np.array(sizes)
    if unit := headers.split_unit(header)[1] or "px" * recognition.is_in_pixels(header):
        reading.units["length"] = unit
    if _has_length(header):
        reading.in_model_units.add("length")
    return np.full(count, reading.scale("length"))


def _require_one_field(table: DataTable, groups: list[Array]) -> None:
    """Cells of several images, counted together, would pass for a multiple of the density."""
    for name, column in zip(table.names, table.columns, strict=True):
        values = distinct_values(column) if _FIELD.fullmatch(headers.key(name)) else ()
        if len(values) > 1 and any(len(distinct_values(column.take(r))) > 1 for r in groups):
            keep, time = Option("where", "VALUE", name), Option("column", name, "t")
            raise InputError(
                f"The cells come from several images or wells: column {quoted(name)} has"
                f" {listing(values, 5)}.",
                "where",
                remedy=["Keep one with ", keep, ", or use ", time, " if they are times."],
            )


def _species_rows(table: DataTable, reading: ReadState) -> list[Array]:
    """For each species, which rows are its cells."""
    model = reading.model
    reading.species = model.names if model else ("u",)
    classes = [c for c in table.columns if _CLASS.fullmatch(headers.key(c.header))]
    classes = [column for column in classes if len(distinct_values(column)) > 1]
    pooled = True
    for each, column in itertools.product(reading.unmeasured, classes):
        own = rows_equal(column, each.name) | rows_equal(column, each.label or each.name)
        if own.any():
            reading.leave_out_unmeasured(each.name)
            pooled = False
    if model is None or (len(model.names) == 1 and pooled):
        for column in classes[:1]:
            reading.warn(
                WarningKind.CELL_CLASSES_POOLED,
                f"Cells of every {quoted(column.header)} ({listing(distinct_values(column), 5)})"
                " were counted together.",
                "Keep one kind with ",
                Option("where", "VALUE", column.header),
                ".",
            )
        return [np.ones(len(table.rows), bool)]
    asked = {name: word for name, word in requested(reading) if name in model.names}
    for column in classes + [c for c in table.columns if c.words is not None]:
        rows = [
            rows_equal(column, asked[each.name])
            if each.name in asked
            else rows_equal(column, each.name) | rows_equal(column, each.label or each.name)
            for each in model.species
        ]
        if all(found.any() for found in rows):
            reading.facts["Columns"] += f"; the species from {quoted(column.header)}"
            return rows
    known = f" Its classes are {listing(distinct_values(classes[0]))}." if classes else ""
    advice = "Add a column that names it, or give each species its class with "
    raise InputError(
        f"The model has {len(model.names)} species, and the table does not say to which each cell"
        f" belongs.{known}",
        "column",
        remedy=[
            advice,
            _OBJECTS,
            " and ",
            Option("column", "CLASS", model.names[0]),
            ".",
            if_unmeasured(reading),
        ],
    )
