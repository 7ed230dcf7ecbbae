"""Whether a table is long, wide or a matrix, and the reading of the last two."""

from __future__ import annotations

import dataclasses
import math
import re

import numpy as np

from qrdash.arrays import Array
from qrdash.errors import InputError
from qrdash.io.arrays.image_stack import ImageStack, read_stack
from qrdash.io.objects.object_list import ObjectList
from qrdash.io.objects.tables import lists_cells, offering_to_count, read_rows
from qrdash.io.read_options import CHOICES, ReadOptions, ask_for
from qrdash.io.reading import ReadState, listing
from qrdash.io.tables import cells, headers, times
from qrdash.io.tables.column_roles import counts_rows, note_repeated, stated_roles
from qrdash.io.tables.header_times import (
    guessed_moments,
    name_dimensions,
    note_late_numbers,
    numbers_are_times,
    stated_moments,
)
from qrdash.io.tables.long_layout import read_long
from qrdash.io.tables.marks import note_percentages, without_starred
from qrdash.io.tables.places import with_places
from qrdash.io.tables.rows_to_measurements import ABSENT
from qrdash.io.tables.stated_units import with_stated_units
from qrdash.io.tables.table import Column, DataTable, label
from qrdash.tasks.measurements import Measurements
from qrdash.tasks.warnings.kinds import WarningKind

_NARROW = 6
"""With no model to tell, a table with no header and more columns than this is a matrix."""
_MAX_TIMES = 12
"""With no model to tell, more numbers than this as headers are a matrix's places, not times."""
_EVEN_WITHIN = 1e-3
"""Of a step: places are often saved rounded."""


def read_table(table: DataTable, reading: ReadState) -> Measurements | ObjectList:
    table = with_stated_units(table)
    if lists_cells(table, reading):
        return read_rows(table, reading)
    table = _with_top_row(with_places(_upright(table, reading), reading), reading)
    reading.offer("layout", CHOICES["layout"])
    reading.offer("column", table.names)
    layout = reading.chosen["layout"] = reading.options.layout or _layout(table, reading)
    table = without_starred(table, reading, keep_rows=layout == "matrix")
    if layout == "matrix":
        note_percentages(table.columns, reading)
        return read_stack(_matrix(table, reading), reading)
    _note_unnamed(table, reading, layout == "wide")
    with offering_to_count(table):
        return read_long(_wide_to_long(table, reading) if layout == "wide" else table, reading)


def _width(reading: ReadState) -> int:
    """The most columns that a long table with no header has, an index included."""
    model = reading.whole_model
    return model.dimension + len(model.names) + 1 if model else _NARROW


def _ordered(values: Array) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())


def _even(values: Array) -> bool:
    steps = np.diff(values)
    return _ordered(values) and np.allclose(steps, steps[0], rtol=_EVEN_WITHIN, atol=0)


def _upright(table: DataTable, reading: ReadState) -> DataTable:
    """A table that lies on its side, with x and the species down its first column, turned."""
    first, *rest = table.columns
    if first.words is None or first.has_number.any() or not len(first.words) < len(rest):
        return table
    top = [cells.number(column.header.replace(",", ".")) for column in rest]
    words = [first.header, *first.words] if table.headed else list(first.words)
    if None in top or not {"x", "place"} & {headers.role(word) for word in words}:
        return table
    block = np.array([table.numbers(index) for index in range(1, len(table.columns))]).T
    lines = [np.array(top), *block] if table.headed else list(block)
    reading.facts["Layout"] = "on its side: a column for each point"
    return DataTable(
        [Column(*pair) for pair in zip(words, lines, strict=True)], np.arange(len(rest)) + 2
    )


def _with_top_row(table: DataTable, reading: ReadState) -> DataTable:
    """A first row of coordinates or times, with no word in its corner, as the header."""
    if table.headed or len(table.rows) < 3 or len(table.columns) < 3:
        return table
    corner, *top = (float(column.numbers[0]) for column in table.columns)
    side = table.columns[0].numbers[1:]
    wide = len(table.columns) > _width(reading) or reading.options.layout in ("wide", "matrix")
    if math.isnan(corner):
        labelled = _ordered(np.array(top)) and _ordered(side)
    else:  # Some programs put 0 in the corner, since it must hold a number.
        labelled = wide and corner == 0 and _even(np.array(top)) and _even(side)
        labelled = labelled and not _even(table.columns[1].numbers[1:])
    counted = wide and [corner, *top] == list(range(len(table.columns)))
    if reading.options.layout == "long" or not (labelled or counted):
        return table
    names = ["", *map(label, top)] if labelled else [""] * len(table.columns)
    rest = table.take(slice(1, None))
    columns = [Column(n, c.numbers, c.words) for n, c in zip(names, rest.columns, strict=True)]
    return DataTable(columns, rest.rows)


def _layout(table: DataTable, reading: ReadState) -> str:
    """`long`, `wide` or `matrix`, as the headers and the number of columns suggest."""
    names = [column.header for column in table.columns]
    dimension = reading.dimension
    if not table.headed or all(re.fullmatch(r"|(V|Var|Column ?|X)\d+", name) for name in names):
        if len(names) == 1:
            return "matrix"
        tall = len(names) <= _width(reading) or any(n in "xy" for n, _ in reading.options.column)
        return "long" if tall or dimension in (1, 3) else "matrix"
    if len(names) == 1:
        return "matrix"
    species = [word for name, word in reading.options.column if not headers.role(name)]
    if any(headers.matches(word, names) for word in species):
        return "long"
    if all(map(cells.is_plain, names[1:])):
        corner = "place" if headers.is_radius(names[0]) else headers.role(names[0])
        if dimension:
            return "wide" if dimension == 1 or corner == "t" else "matrix"
        return "wide" if corner in ("t", "place") or len(names) <= _MAX_TIMES else "matrix"
    timed = [names[index] for index in stated_moments(table)]
    if not timed or name_dimensions(timed):
        # Several headers or their numbers, with commas between, also choose columns.
        chosen = any("," in word or word.isdecimal() for word in species)
        return "wide" if not chosen and numbers_are_times(table, reading) else "long"
    # The `column` option may name columns that only the long form of a wide table has.
    roles = stated_roles(names, ReadState(ReadOptions(), reading.whole_model))
    plain = [n for role in roles.keys() - {*"xyz"} for n in roles[role] if names[n] not in timed]
    return "long" if plain else "wide"


def _note_unnamed(table: DataTable, reading: ReadState, wide: bool) -> None:
    """Prism writes one header for a group of columns: replicates, or a mean, its SD and N."""
    spans: dict[str, int] = {}
    last = ""
    for column in table.columns[1:]:
        if not column.header and last and column.is_numeric:
            spans[last] = spans.get(last, 1) + 1
        last = column.header or last
    chosen = any(not headers.role(name) for name, _ in reading.options.column)
    if spans and (wide or not chosen):
        each = "each span" if len(spans) > 1 else "spans"
        reading.warn(
            WarningKind.UNNAMED_COLUMNS_DROPPED,
            f"{listing(spans, 5)} {each} {max(spans.values())} columns, of which only the first"
            " has a header. The unnamed columns were left out, as is right for an SD or N.",
            "If they are replicates, name them in a row below, such as Rep 1 and Rep 2.",
        )


def _wide_to_long(table: DataTable, reading: ReadState) -> DataTable:
    """The long form of a table that has a column for each time, or a row for each."""
    moments = stated_moments(table) or guessed_moments(table, reading)
    if not moments:
        rule = "A wide table has times for headers, such as 0, 24 h or t=48"
        raise ask_for("layout", f"{rule}, and this one has none.", "long")
    kept = [column for index, column in enumerate(table.columns) if index not in moments]
    across = bool(kept) and headers.role(kept[0].header) == "t"
    if not across:
        note_late_numbers(table, moments, reading)
    if len(kept) == 1 and not kept[0].header:
        kept = [dataclasses.replace(kept[0], header="x")]
    names, amounts, stated = zip(*moments.values(), strict=True)
    if (common := times.in_one_unit(amounts, stated)) is None:
        cause = "Some headers give times with no unit, and the others use several units."
        raise InputError(f"{cause} Use one unit.", "data")
    moments = {
        i: (n, float(t), common[1]) for i, n, t in zip(moments, names, common[0], strict=True)
    }
    if common[1]:
        reading.units["time"] = common[1]
    reading.facts["Layout"] = f"wide: a column for each {'position' if across else 'time'}"
    # Columns of one name and time are replicates, and follow one another as blocks of rows.
    blocks: dict[tuple[float, int], dict[str, Array]] = {}
    for index, (name, time, _) in moments.items():
        repeat = sum(name in block for (t, _), block in blocks.items() if t == time)
        blocks.setdefault((time, repeat), {})[name] = table.numbers(index)
    if repeated := headers.repeated([table.names[index] for index in moments]):
        note_repeated(repeated, reading)
    quantities = [name for name, _, _ in moments.values() if name]
    reading.offer("column", dict.fromkeys([*quantities, *table.names]))
    count = len(table.rows)
    rows = np.tile(np.arange(count), len(blocks))
    columns = [column.take(rows) for column in kept]
    columns.append(Column("x" if across else "t", np.repeat([t for t, _ in blocks], count)))
    for name in dict.fromkeys(name for name, _, _ in moments.values()):
        parts = [block.get(name, np.full(count, ABSENT)) for block in blocks.values()]
        unit = next(table.columns[i].unit for i, moment in moments.items() if moment[0] == name)
        columns.append(Column(name or "value", np.concatenate(parts), unit=unit))
    return DataTable(columns, table.rows[rows])


def _matrix(table: DataTable, reading: ReadState) -> ImageStack:
    """Rows are y and columns are x, unless the corner says otherwise."""
    first, *rest = table.columns
    top = np.array([cells.number(c.header.replace(",", ".")) for c in rest], dtype=float)
    labelled = len(rest) > 0 and bool(np.isfinite(top).all())
    indexed = labelled or (table.headed and not first.header and counts_rows(first))
    values = np.column_stack([table.numbers(i) for i in range(indexed, len(table.columns))])
    reading.facts["Layout"] = "matrix: a cell for each point"
    if not rest:
        if headers.role(first.header) and set(stated_roles([first.header], reading)) <= {*"xyzt"}:
            raise InputError("The table has coordinates alone. Add a column of values.", "data")
        cause = "The file has one column, read as values spread evenly along x."
        reading.warn(WarningKind.SINGLE_COLUMN, cause)
        return ImageStack(values[:, 0], "x")
    if not labelled or _only_counted(top, first, reading):
        return ImageStack(values, usual="yx")
    side = table.numbers(0)
    if np.isnan(side).any():
        row = table.rows[np.isnan(side).argmax()]
        raise InputError(f"Row {row} has no coordinate in its first cell. Fill it in.", "data")
    corner = re.split(r"[\\/]", first.header)[0]
    axes = reading.options.axes or ("xy" if headers.role(corner) == "x" else "yx")
    if unit := first.unit or headers.split_unit(corner)[1]:
        reading.units["length"] = unit
    return ImageStack(values, axes, coordinates=dict(zip(axes, (side, top), strict=False)))


def _only_counted(top: Array, side: Column, reading: ReadState) -> bool:
    """pandas numbers the rows and columns of a matrix. Those are places only if the domain fits."""
    if side.header or not (counts_rows(side) and counts_rows(Column("", top))):
        return False
    ends = sorted((top[-1], side.numbers[-1]))
    return reading.model is None or sorted(reading.model.domain.size) != ends
