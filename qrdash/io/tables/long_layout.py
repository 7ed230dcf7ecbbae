"""Tables with a row for each point and time."""

from __future__ import annotations

import numpy as np

from qrdash import units
from qrdash.arrays import Array
from qrdash.errors import InputError, Option, quoted
from qrdash.io.read_options import ask_for
from qrdash.io.reading import ReadState, listing
from qrdash.io.tables import cells, headers
from qrdash.io.tables.column_roles import Roles, assign_roles, find, requested, stated_roles
from qrdash.io.tables.groups import keep_group
from qrdash.io.tables.marks import note_percentages
from qrdash.io.tables.replicates import check_averaged_columns, check_pooled_rows
from qrdash.io.tables.rows_to_measurements import ABSENT, to_measurements
from qrdash.io.tables.table import MAX_LEVELS, Column, DataTable, distinct_values
from qrdash.io.tables.time_column import (
    asked_time,
    find_time_column,
    parse_times,
    state_times,
    times_of,
)
from qrdash.tasks.measurements import Measurements

_WHERE = Option("where", "HEADER=VALUE")
_MAX_FILTER_COLUMNS = 300
"""A wider table is offered no filters, since finding them sorts every column."""


def read_long(table: DataTable, reading: ReadState) -> Measurements:
    reading.facts.setdefault("Layout", "long: a row for each point")
    table, time_column = find_time_column(table, reading)
    table, spent, asked_times = select_rows(table, reading, time_column)
    if reading.by is not None:
        table, grouping = keep_group(table, reading.by, reading)
        spent.add(grouping)
    table = _unstacked(table, reading)
    roles = assign_roles(table, reading, spent, time_column)
    if time_column is not None and time_column in spent:
        del roles["t"]
    _describe(table, roles, reading)
    dimension = reading.dimension or sum(name in roles for name in "xyz")
    species = reading.model.names if reading.model else [n for n in roles if n not in {*"xyzt"}]
    reading.species = tuple(species)
    times = None
    if "t" in roles:
        times = times_of(table, roles["t"][0], reading)
        table, times = _placed(table, roles, times)
        clock = roles["t"][0]
        places = [table.numbers(roles[name][0]) for name in "xyz" if name in roles]
        times = state_times(times, places, table, clock, reading)
        asked_times = [asked_time(word, table.columns[clock], times) for word in asked_times]
        keep = times <= reading.choose_time(np.unique(times), asked_times)
        table, times = table.take(keep), times[keep]
    else:
        table = _placed(table, roles, None)[0]
    for name in "xyz"[dimension:]:
        if name in roles and np.ptp(table.numbers(roles[name][0])) > 0:
            header = table.names[roles[name][0]]
            raise InputError(
                f"The data vary along {quoted(header)}, but the model has only {dimension}"
                f" dimension{'s' * (dimension > 1)}.",
                "where",
                remedy=["Give its domain another length, or keep one slice with ", _WHERE, "."],
            )
    places = [_lengths(table, roles[name][0], reading) for name in "xyz"[:dimension]]
    values = [np.stack([table.numbers(index) for index in roles[name]]) for name in species]
    found = to_measurements(places, values, times, reading)
    final = slice(None) if times is None else times == times.max()
    if found.counts is not None and found.counts.max() > max(map(len, values)):
        taken = {index for indices in roles.values() for index in indices}
        check_pooled_rows(table.take(final), [p[final] for p in places], taken, spent, reading)
    for name, columns in zip(species, values, strict=True):
        if name not in dict(requested(reading)):
            check_averaged_columns(name, columns[:, final], reading)
    return found


def select_rows(
    table: DataTable, reading: ReadState, time_column: int | None
) -> tuple[DataTable, set[int], list[str]]:
    """The rows that `where` keeps, the columns that it used, and the times that it asks for."""
    for name, column in zip(table.names, table.columns, strict=True):
        if (
            len(table.columns) <= _MAX_FILTER_COLUMNS
            and 1 < len(values := distinct_values(column)) <= MAX_LEVELS
        ):
            reading.filters[name] = values
    reading.used.add("where")
    wanted: dict[int, list[str]] = {}
    for header, value in reading.options.where:
        found = [time_column] if time_column is not None and header.lower() in ("t", "time") else []
        wanted.setdefault((found or find(header, table.names, "where"))[0], []).append(value)
    timed = time_column is not None and parse_times(table.columns[time_column]) is not None
    asked_times = wanted.pop(time_column, []) if timed and time_column is not None else []
    for index, words in wanted.items():
        column = table.columns[index]
        keep = np.logical_or.reduce([rows_equal(column, word) for word in words])
        if not keep.any():
            cause = f"No row has {quoted(words[0])} in column {quoted(table.names[index])}."
            raise ask_for("where", cause, f"one of {listing(distinct_values(column))}")
        table = table.take(keep)
    return table, set(wanted), asked_times


def _describe(table: DataTable, roles: Roles, reading: ReadState) -> None:
    names = table.names
    reading.record_columns({role: tuple(names[i] for i in found) for role, found in roles.items()})
    for role, found in roles.items():
        what = {"x": "length", "y": "length", "z": "length", "t": "time"}.get(role, "value")
        if unit := _unit(table.columns[found[0]]):
            reading.units.setdefault(what, unit)
    note_percentages([table.columns[i] for found in roles.values() for i in found], reading)


def _unit(column: Column) -> str:
    return column.unit or headers.split_unit(column.header)[1]


def _lengths(table: DataTable, index: int, reading: ReadState) -> Array:
    """In one unit, where y or z is given in another than x."""
    ratio = units.factor(_unit(table.columns[index]), reading.units.get("length", ""), "length")
    return table.numbers(index) * (ratio or 1)


def rows_equal(column: Column, word: str) -> Array:
    value = cells.number(word)
    # Python and Excel hand over true and false as 1 and 0, and a text file as words.
    if value is None and column.words is None:
        value = {"true": 1, "false": 0}.get(word.lower())
    if value is not None:
        return np.asarray(np.isclose(column.numbers, value, rtol=1e-9, atol=0, equal_nan=True))
    words = np.array([""]) if column.words is None else column.words
    same = [text for text in set(words) if text.casefold() == cells.tidy(word).casefold()]
    return np.isin(words, [word] if word in same else same) & column.has_text


def _placed(table: DataTable, roles: Roles, times: Array | None) -> tuple[DataTable, Array]:
    """Without the rows that hold no measurement and have no place."""
    known = {name: table.numbers(roles[name][0]) for name in "xyz" if name in roles}
    known |= {} if times is None else {"t": times}
    species = [index for name in roles.keys() - {*"xyzt"} for index in roles[name]]
    measured = np.logical_or.reduce([table.columns[index].has_number for index in species])
    keep = np.ones(len(table.rows), bool)
    for name, values in known.items():
        keep &= ~np.isnan(values)
        if (lost := np.isnan(values) & measured).any():
            raise InputError(
                f"Row {table.rows[lost.argmax()]} has a value, but nothing in column"
                f" {quoted(table.names[roles[name][0]])}. Fill that cell in, or remove the row.",
                "data",
            )
    if times is None:  # Such rows belong to a profile that was not chosen.
        keep &= np.logical_or.reduce([table.columns[index].numbers != ABSENT for index in species])
    if not measured.any():
        for index in species:
            table.numbers(index)  # Names the text that stands there, if any does.
        remedy = "Check ", Option("column"), "."
        raise InputError("The chosen columns hold no numbers.", "column", remedy=remedy)
    return table.take(keep), keep if times is None else times[keep]


def _unstacked(table: DataTable, reading: ReadState) -> DataTable:
    """A column that names each row's species becomes a column for each species."""
    model = reading.model
    if model is None or len(model.names) + len(reading.unmeasured) < 2:
        return table
    roles = stated_roles(table.names, reading)
    taken = {index for found in roles.values() for index in found}
    rest = [c for i, c in enumerate(table.columns) if i not in taken]
    values = [c for c in rest if c.is_numeric and not headers.is_index(c.header)]
    values = [c for c in values if not headers.numbers_replicates(c.header)]
    for column in rest:
        if column.words is None or len(values) != 1 or roles.keys() & set(model.names):
            continue
        rows = [
            rows_equal(column, each.name) | rows_equal(column, each.label) for each in model.species
        ]
        if all(found.any() for found in rows):
            for each in reading.unmeasured:
                if (rows_equal(column, each.name) | rows_equal(column, each.label)).any():
                    reading.leave_out_unmeasured(each.name)
            numbers = table.numbers(table.columns.index(values[0]))
            split = [
                Column(name, np.where(found, numbers, ABSENT))
                for name, found in zip(model.names, rows, strict=True)
            ]
            blank = Column(column.header, np.full(len(numbers), np.nan))
            return DataTable(
                [blank if c is column else c for c in table.columns] + split, table.rows
            )
    return table
