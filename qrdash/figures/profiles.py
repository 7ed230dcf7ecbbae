"""Measured values along a line: dots, curves and bands, however many points there are."""

from __future__ import annotations

import math

import numpy as np

from qrdash.arrays import Array
from qrdash.figures.axes import NO_HOVER, Panels, line, margins, markers, padded_range
from qrdash.figures.theme import Spec, axis_title, species_colour

_MAX_DOTS = 600
_MAX_NODES = 2000


def dots(x: Array, y: Array, name: str, colour: str, symbol: str = "circle") -> Spec:
    seen = np.flatnonzero(~np.isnan(y))
    kept = seen[:: max(1, math.ceil(len(seen) / _MAX_DOTS))]
    size = 6 if len(kept) < 120 else 4
    return markers(x[kept], y[kept], name, color=colour, size=size, symbol=symbol)


def curve(x: Array, y: Array, name: str, colour: str, width: float = 2.6) -> Spec:
    runs = _runs(x)
    return line(_joined(x, runs), _joined(y, runs), name, color=colour, width=width)


def band(x: Array, low: Array, high: Array, species: int) -> Spec:
    outlines = [np.append(run, run[::-1] + len(x)) for run in _runs(x)]
    across, up = (_joined(np.append(*pair), outlines) for pair in ((x, x), (high, low)))
    fill = {"fill": "toself", "fillcolor": species_colour(species, 0.22)}
    return line(across, up, "95% band", width=0) | fill | NO_HOVER


def _runs(x: Array) -> list[Array]:
    """Indices between the wide gaps. A line across one would claim what was not computed."""
    kept = np.linspace(0, len(x) - 1, min(len(x), _MAX_NODES)).round().astype(int)
    steps = np.diff(x[kept])
    wide = steps > max(4 * np.median(steps), 0.08 * np.ptp(x))
    return np.split(kept, np.flatnonzero(wide) + 1)


def _joined(values: Array, runs: list[Array]) -> Array:
    return np.concatenate([np.append(values[run], np.nan) for run in runs])[:-1]


def fill(panels: Panels, index: int, traces: list[Spec], unit: str, up: str = "Density") -> None:
    """Later traces lie on top. Each name enters the key once."""
    named = {trace["name"] for trace in panels.traces}
    traces = [trace for trace in traces if len(trace["y"])]  # Dots of a species with no data.
    for rank, trace in enumerate(reversed(traces)):
        trace.setdefault("showlegend", trace["name"] not in named)
        trace["legendrank"] = rank
    panels.add(index, *traces)
    for letter in "xy":
        panels.axis(index, letter)["range"] = padded_range(*(trace[letter] for trace in traces))
    panels.name_axes(index, axis_title(panels.shape.position, unit), up)


def finished(panels: Panels, row_height: int, narrow: bool) -> Spec:
    """The foot has room for the key, which wraps where it is long or the screen is narrow."""
    entries = [trace["name"] for trace in panels.traces if trace["showlegend"]]
    letters = sum(len(name) + 8 for name in entries)
    lines = 1 if letters < (45 if narrow else 70) else 2 if letters < 110 else 3
    foot = 48 + 20 * (min(len(entries), 5) if narrow and lines > 1 else lines)
    height = (row_height + 50) * panels.rows - 26 + foot
    return panels.drawing(margins(74 - 8 * narrow, 12, 24, foot), height=height)
