"""Snapshots at several times, each with the model's state at that time and what is left over."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qrdash.arrays import Array
from qrdash.figures import profiles, round_pictures
from qrdash.figures.axes import NOT_MEASURED, Panels, heading, padded_range, species_titles
from qrdash.figures.numbers import file_moment
from qrdash.figures.shapes import shape_of
from qrdash.figures.theme import GREY, Spec, plain
from qrdash.figures.tiles import Tile, span, tile_drawing
from qrdash.model.model import Model
from qrdash.tasks.measurements import Measurements

# From early to late, dark to light.
_TIME_COLOURS = ("#2d1160", "#31688e", "#21918c", "#4fb45f", "#c9a400")
# Of a panel, the share that the residual takes.
_RESIDUAL = 0.28
_MAX_MAPPED = 3


class Snapshot(NamedTuple):
    """Fields are (species, *points.shape)."""

    time: float
    measured: Array
    fitted: Array


def series_drawing(
    model: Model, data: Measurements, series: Sequence[Snapshot], narrow: bool
) -> Spec:
    """Of a long series, a few snapshots that are spread evenly from its first to its last."""
    model = data.file_units.labelling(model)
    most = len(_TIME_COLOURS) if model.dimension == 1 else _MAX_MAPPED
    picks = np.linspace(0, len(series) - 1, min(most, len(series))).round().astype(int)
    shown = [series[k] for k in picks]
    times = [plain(file_moment(snapshot.time, model.units.time)) for snapshot in shown]
    draw = _profiles if model.dimension == 1 else _maps
    return draw(model, data, list(zip(times, shown, strict=True)), narrow)


def _profiles(
    model: Model, data: Measurements, series: list[tuple[str, Snapshot]], narrow: bool
) -> Spec:
    x, shape = (data.file_points or data.points).axes[0], shape_of(model)
    panels = Panels(species_titles(model), 1 if narrow else shape.columns, 0.1, shape)
    for i in range(len(model.names)):
        traces, residuals = [], []
        for rank, (time, (_, measured, fitted)) in enumerate(series):
            colour = time_colour(rank, len(series))
            dots = profiles.dots(x, measured[i], f"Measured, {time}", colour)
            # One entry of the legend tells what all the dots are.
            traces.append(dots | ({"showlegend": False} if rank else {"name": "Measured"}))
            traces.append(profiles.curve(x, fitted[i], time, colour, 2))
            residuals.append(profiles.dots(x, measured[i] - fitted[i], f"Residual, {time}", colour))
        profiles.fill(panels, i, traces[::-1], model.units.length)
        time, last = series[-1]
        latest = {f"Fitted, {time}": last.fitted[i]}
        round_pictures.add_beside(panels, [i], data.points.axes[0], latest)
        if model.measured[i]:
            residuals_below(panels, i, residuals)
    return profiles.finished(panels, 280, narrow)


def _maps(
    model: Model, data: Measurements, series: list[tuple[str, Snapshot]], narrow: bool
) -> Spec:
    points, rows = data.file_points or data.points, []
    for i, _ in model.measured_names:
        scale = span(*(snapshot.measured[i] for _, snapshot in series))
        residuals = [snapshot.measured[i] - snapshot.fitted[i] for _, snapshot in series]
        reach = max(map(abs, span(*residuals)))
        for (time, snapshot), residual in zip(series, residuals, strict=True):
            rows.append(
                [
                    Tile(titled(model, i, f"Measured, {time}"), snapshot.measured[i], scale),
                    Tile(f"Fitted, {time}", snapshot.fitted[i], scale),
                    Tile("Residual", residual, (-reach, reach), "signed"),
                ]
            )
    guide = np.nan_to_num(series[0][1].fitted)
    return tile_drawing(points, rows, model.units.length, guide, 1 if narrow else None, 1, 290)


def time_colour(rank: int, count: int) -> str:
    return _TIME_COLOURS[round(rank * (len(_TIME_COLOURS) - 1) / max(1, count - 1))]


def titled(model: Model, index: int, title: str) -> str:
    """With the species, where there are several."""
    name = heading(model.names[index], index) + f"{NOT_MEASURED}:" * (not model.measured[index])
    return f"{name} {title}" if len(model.names) > 1 else title


def residuals_below(panels: Panels, above: int, traces: list[Spec]) -> None:
    """Give the foot of the panel `above` to a new panel, which takes over its x axis."""
    index = panels.rows * panels.columns + above
    across, up = panels.axis(above, "x"), panels.axis(above, "y")
    bottom, top = up["domain"]
    split = bottom + _RESIDUAL * (top - bottom)
    up["domain"] = [split + 0.06 * (top - bottom), top]
    reach = padded_range(*(np.abs(trace["y"]) for trace in traces), np.zeros(1))[1] * 1.15
    own_x, own_y = panels.axes(index)
    panels.layout[f"xaxis{index + 1}"] = across | {
        "anchor": own_y,
        "matches": panels.axes(above)[0],
    }
    panels.layout[f"yaxis{index + 1}"] = {
        "domain": [bottom, split],
        "anchor": own_x,
        "range": [-reach, reach],
        "nticks": 4,
        "zeroline": True,
        "zerolinecolor": GREY,
        "title": {"text": "Residual" if "title" in up else ""},
    }
    across.update(title={"text": ""}, showticklabels=False, ticks="")
    for trace in traces:
        trace["marker"]["size"] = 4
        panels.add(index, trace | {"showlegend": False})
