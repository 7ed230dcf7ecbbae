"""The times that the headers of a wide table give."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from qrdash.errors import InputError, Option
from qrdash.io.reading import ReadState, listing
from qrdash.io.tables import cells, headers, times
from qrdash.io.tables.replicates import are_replicates
from qrdash.io.tables.table import DataTable
from qrdash.tasks.warnings.kinds import WarningKind

Moments = dict[int, tuple[str, float, str]]
"""By column: the name of what it holds, its time, and that time's unit."""
_FRAME = re.compile(r"(.*?)[\s_]*(?:frame|time ?point|tp)", re.I)
_DIMENSION = re.compile(r"(?<![\d.,])[23]D(?![^\W_])")
"""As in a 2D or a 3D culture. Beside other times, such as 0D, these are days."""


def stated_moments(table: DataTable) -> Moments:
    """Of headers that plainly are times: `24 h`, `Day 2`, `12:00`, or dates."""
    names = [column.header for column in table.columns]
    dated = [index for index, name in enumerate(names) if times.is_date(name)]
    if (hours := times.hours_since_first([names[index] for index in dated])) is not None:
        return {index: ("", float(hour), "h") for index, hour in zip(dated, hours, strict=True)}
    return {index: found for index, name in enumerate(names) if (found := headers.parse_time(name))}


def name_dimensions(names: Sequence[str]) -> bool:
    """Whether headers that would pass for days only say 2D or 3D."""
    return all(map(_DIMENSION.search, names))


def note_late_numbers(table: DataTable, moments: Moments, reading: ReadState) -> None:
    """A series begins near 0. Bare numbers that lie far from it are as likely wavelengths."""
    names, numbers = [table.names[i] for i in moments], [time for _, time, _ in moments.values()]
    if all(map(cells.is_plain, names)) and 0 < np.ptp(numbers) < min(numbers):
        _note_guess(names, reading)


def _note_guess(names: Sequence[str], reading: ReadState) -> None:
    if not reading.options.layout:
        cause = f"The numbers in the headers {listing(names, 5)} were read as times."
        remedy = "If they are not, choose a column with ", Option("column"), "."
        reading.warn(WarningKind.HEADERS_READ_AS_TIMES, cause, *remedy)


def _numbered(table: DataTable) -> dict[int, tuple[str, float]]:
    names = {i: c.header for i, c in enumerate(table.columns) if c.header and c.is_numeric}
    return {index: found[0] for index, name in names.items() if (found := headers.numbered([name]))}


def numbers_are_times(table: DataTable, reading: ReadState) -> bool:
    """`Frame 1` is a time. So are `X0, X12, X24` and `u_0, u_24`, if they span the duration."""
    found, model = _numbered(table), reading.model
    if len(found) < 2 or any(headers.role(name) == "t" for name in table.names):
        return False
    stems, numbers = zip(*found.values(), strict=True)
    if all(_FRAME.fullmatch(headers.split_unit(stem)[0]) for stem in stems):
        return True
    own = ["x", *(model.names if model else "uv")]
    own += [each.label for each in model.species] if model else []
    measured = all(
        are_replicates([f"{name} 1", f"{name} 2"], own) and not headers.numbers_replicates(name)
        for name in {headers.split_unit(stem)[0] for stem in stems}
    )
    counting = bool((np.diff(np.unique(numbers)) == 1).all())
    spans = model is None or (not reading.own_times and np.ptp(numbers) == model.duration)
    return measured and not counting and spans and min(numbers) == 0


def guessed_moments(table: DataTable, reading: ReadState) -> Moments:
    """Of headers that end in a number, once the table is known to be wide."""
    found = _numbered(table)
    names = [table.names[index] for index in found]
    frames = {i: _FRAME.fullmatch(headers.split_unit(stem)[0]) for i, (stem, _) in found.items()}
    if found and all(frames.values()):
        interval = reading.options.frame_interval
        if not interval and reading.model:
            shown = listing(names, 5)
            cause = f"The columns {shown} are frames, and the file does not give their times."
            remedy = "Set ", Option("frame_interval"), " to the time between frames, or choose one"
            single = " with ", Option("column", "HEADER", reading.model.names[0]), "."
            reading.used.add("frame_interval")
            reading.likeliest = {"frame_interval": reading.model.duration / _steps(found)}
            raise InputError(cause, "frame_interval", remedy=[*remedy, *single])
        reading.used.add("frame_interval")
        step = reading.amount(interval, "frame_interval") if interval else 1
        first = min(number for _, number in found.values())
        return {i: (m[1], (found[i][1] - first) * step, "") for i, m in frames.items() if m}
    if found:
        _note_guess(names, reading)
    return {i: ("" if stem == "X" else stem, number, "") for i, (stem, number) in found.items()}


def _steps(found: dict[int, tuple[str, float]]) -> float:
    return float(np.ptp([number for _, number in found.values()])) or 1
