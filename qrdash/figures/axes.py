"""Axes and panels: one panel a species, and ranges that survive a diverged run."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qrdash.arrays import Array
from qrdash.figures.numbers import number, scientific
from qrdash.figures.shapes import LINE, Shape, shape_of
from qrdash.figures.theme import MUTED, Spec, drawable, drawing, plain, species_colour
from qrdash.model.model import Model

NO_HOVER: Spec = {"hoverinfo": "skip", "hovertemplate": ""}
"""For a trace that the pointer passes over. A template would overrule `hoverinfo`."""
NOT_MEASURED = ", not measured"
"""Ends the title of such a species."""
LEGEND_LINE = 19
"""In pixels, for each line of a key that wraps."""
_BAR_ROOM = 58
"""In pixels, for a colour bar with its numbers and its name."""
_TWO_LINES = 34


class FieldAxes(NamedTuple):
    """Where fields live and what they are called. All of it is plain text."""

    axes: Sequence[Array]
    species: Sequence[str]
    unit: str = ""
    shape: Shape = LINE


def model_space(model: Model, axes: Sequence[Array]) -> FieldAxes:
    return FieldAxes(axes, species_titles(model), model.units.length, shape_of(model))


def panel_grid(count: int, columns: int | None) -> tuple[int, int]:
    """The rows and columns of a figure with so many panels."""
    columns = min(count, columns or (2 if count == 4 else 3))
    return math.ceil(count / columns), columns


class Panels:
    """A grid of one panel a species. It gathers traces and a layout."""

    def __init__(
        self, species: Sequence[str], columns: int | None, gap: float, shape: Shape = LINE
    ) -> None:
        """`gap` is the share of the width that is left free between two panels."""
        self.shape = shape
        self.rows, self.columns = panel_grid(len(species) or 1, columns)
        self.gaps = gap, 0.44 / self.rows
        self.traces: list[Spec] = []
        self.layout: Spec = {"annotations": []}
        for index, title in enumerate(species):
            self.write(index, heading(title, index), x=0, y=1, xanchor="left", yanchor="bottom")

    @classmethod
    def blank(cls, rows: int, columns: int, gap: float, row_gap: float) -> Panels:
        """A grid whose panels have no headings."""
        panels = cls([], None, gap)
        panels.rows, panels.columns, panels.gaps = rows, columns, (gap, row_gap)
        return panels

    def keep_shape(self, index: int, across: Array, up: Array) -> None:
        """Draw both axes to one scale, unless that leaves a strip too thin to see."""
        shorter, longer = sorted([np.ptp(across), np.ptp(up)])
        if longer <= 4 * shorter:
            self.axis(index, "y")["scaleanchor"] = self.axes(index)[0]

    @staticmethod
    def axes(index: int) -> tuple[str, str]:
        suffix = str(index + 1) if index else ""
        return f"x{suffix}", f"y{suffix}"

    def axis(self, index: int, letter: str) -> Spec:
        """A panel takes its place in the layout when one of its axes is first asked for."""
        x, y = self.axes(index)
        if f"xaxis{x[1:]}" not in self.layout:
            row, column = divmod(index, self.columns)
            across = _share(column, self.columns, self.gaps[0])
            up = _share(self.rows - 1 - row, self.rows, self.gaps[1])
            self.layout[f"xaxis{x[1:]}"] = {"domain": across, "anchor": y}
            self.layout[f"yaxis{y[1:]}"] = {"domain": up, "anchor": x}
        axis: Spec = self.layout[f"{letter}axis{x[1:]}"]
        return axis

    def name_axes(self, index: int, across: str, up: str) -> None:
        self.axis(index, "x")["title"] = {"text": across}
        if index % self.columns == 0:
            self.axis(index, "y")["title"] = {"text": up}

    def add(self, index: int, *traces: Spec) -> None:
        x, y = self.axes(index)
        self.traces += [{**trace, "xaxis": x, "yaxis": y} for trace in traces]

    def write(self, index: int, text: str, **placement: object) -> None:
        """Text at a place given in shares of the panel."""
        x, y = self.axes(index)
        where = {"xref": f"{x} domain", "yref": f"{y} domain", **placement}
        self.layout["annotations"].append({"text": text, "showarrow": False, **where})

    def title(self, index: int, text: str, **style: object) -> None:
        self.write(index, text, x=0.5, y=1, yanchor="bottom", **style)

    def leave_empty(
        self, index: int, words: str = "Its start is given,<br>so it has no error."
    ) -> None:
        """Words in place of a panel, as for the errors of a species that was not measured."""
        for letter in "xy":
            self.axis(index, letter).update(visible=False, fixedrange=True, range=[0, 1])
        self.add(index, line([], [], "") | {"showlegend": False})
        self.write(index, words, x=0.5, y=0.5, font={"color": MUTED})

    def colour_bar(self, index: int) -> Spec:
        return colour_bar(self.axis(index, "x")["domain"][1], *self.axis(index, "y")["domain"])

    def drawing(self, margin: Spec, **layout: object) -> Spec:
        """The whole figure. Its key, unless that is switched off, runs along the foot."""
        if any("colorbar" in trace for trace in self.traces):
            margin = margin | {"r": max(margin["r"], _BAR_ROOM)}
        if any(
            note.get("y") == 1 and "<br>" in note["text"] for note in self.layout["annotations"]
        ):
            margin = margin | {"t": max(margin["t"], _TWO_LINES)}
        key = {"legend": legend_below()} if layout.get("showlegend", True) else {}
        return drawing(self.traces, self.layout | key | {"margin": margin} | layout)


def _share(position: int, count: int, gap: float) -> list[float]:
    size = (1 - gap * (count - 1)) / count
    start = position * (size + gap)
    return [start, min(1.0, start + size)]


def species_titles(model: Model) -> list[str]:
    """Each label, with the name that formulas use where the label does not hold it."""
    titles = []
    for one in model.species:
        label = one.label or one.name
        title = label if one.name in label.split() else f"{label} ({one.name})"
        titles.append(title + NOT_MEASURED * (not one.measured))
    return titles


def as_measured(model: Model, state: Array) -> Array:
    """(species, *space), with nothing to draw for the species that were not measured."""
    return np.where(np.reshape(model.measured, (-1, *[1] * (state.ndim - 1))), state, np.nan)


def heading(title: str, index: int) -> str:
    name = title.removesuffix(NOT_MEASURED)
    short = name if len(name) <= 40 else f"{name[:39]}…"
    mark = f'<span style="color:{species_colour(index)}">■</span>'
    return f"{mark} <b>{plain(short)}</b>{title[len(name) :]}"


def shared_scale(trusted: Iterable[Array], others: Iterable[Array]) -> tuple[float, float]:
    """Wide enough for all, unless a blow-up would wash the trusted out: that saturates."""
    known = finite(trusted)
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    span = (high - low) or 1.0
    rest = np.clip(finite(others), low - span, high + span)
    low, high = float(rest.min(initial=low)), float(rest.max(initial=high))
    return low, high if high > low else low + (abs(low) or 1.0)


def colour_bar(x: float, bottom: float, top: float) -> Spec:
    place = {"x": x, "y": bottom, "yanchor": "bottom", "len": top - bottom}
    size = {"thickness": 9, "xpad": 4, "ypad": 0, "outlinewidth": 0}
    ticks = {"tickfont": {"size": 10, "color": MUTED}, "exponentformat": "power", "nticks": 5}
    return place | size | ticks


def line(
    x: Array | Sequence[float], y: Array | Sequence[float], name: str, **style: object
) -> Spec:
    """A curve. `style` is plotly's `line`: color, width, dash."""
    return {
        "type": "scatter",
        "mode": "lines",
        "x": drawable(x),
        "y": drawable(y),
        "name": name,
        "line": style,
        "hovertemplate": f"{name}: %{{y:.4g}} at %{{x:.3g}}<extra></extra>",
    }


def markers(
    x: Array | Sequence[float], y: Array | Sequence[float], name: str, **style: object
) -> Spec:
    """Points that no curve joins. `style` is plotly's `marker`: color, size, symbol."""
    return line(x, y, name) | {"mode": "markers", "marker": style}


def upright(x: float, **style: object) -> Spec:
    """A shape: a line at `x` from the foot of the figure to its top."""
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": style}


def finite(arrays: Iterable[Array]) -> Array:
    """Every value that can be drawn, in one flat array."""
    values = np.concatenate([drawable(array).ravel() for array in arrays]).astype(float)
    return np.asarray(values[np.isfinite(values)])


def padded_range(*arrays: Array) -> list[float]:
    """A range around the values. Left to find its own, plotly.js lays a figure out twice."""
    values = finite(arrays)
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    margin = 0.05 * ((high - low) or abs(high) or 1.0)
    return [low - margin, high + margin]


def log_axis(*arrays: Array) -> Spec:
    """A logarithmic axis around the values, with a few ticks that are written out in full."""
    values = finite(arrays)
    powers = np.log10(values[values > 0]) if (values > 0).any() else np.zeros(1)
    margin = max(0.08 * np.ptp(powers), 0.05)
    low, high = float(powers.min() - margin), float(powers.max() + margin)
    decades = range(math.floor(low), math.ceil(high) + 1)
    by_decade = (np.outer(10.0 ** np.array(decades), steps) for steps in ([1], [1, 3], [1, 2, 5]))
    # Within a decade the axis is nearly linear, and even steps keep the labels apart.
    steps = (share * 10.0 ** math.floor(high) for share in (1, 0.5, 0.2, 0.1, 0.05))
    evenly = (step * np.arange(1, 200) for step in steps)
    for candidates in itertools.chain(by_decade, evenly):
        ticks = [tick for tick in candidates.ravel().tolist() if low <= math.log10(tick) <= high]
        if len(ticks) >= 3:
            break
    ticks = ticks[:: max(1, math.ceil(len(ticks) / 6))]
    write = scientific if high - low > 3 else number
    return {
        "type": "log",
        "range": [low, high],
        "tickvals": ticks,
        "ticktext": [write(tick) for tick in ticks],
    }


def margins(left: int, right: int, top: int, bottom: int) -> Spec:
    """Fixed, since plotly's own fitting draws twice and can leave a legend over an axis title."""
    return {"l": left, "r": right, "t": top, "b": bottom, "autoexpand": False}


def legend_below() -> Spec:
    """A key along the foot of the figure, clear of the panels' headings."""
    return {
        "yref": "container",
        "y": 0,
        "x": 0.5,
        "xanchor": "center",
        "font": {"size": 11, "color": MUTED},
        "itemclick": False,
        "itemdoubleclick": False,
        "bgcolor": "rgba(0,0,0,0)",
    }
