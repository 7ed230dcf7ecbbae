"""The paper's experiment in pictures: the answer, its history and its errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.colors import diverging, make_colorscale

from qrdash.arrays import Array
from qrdash.domain.transforms import axis_for
from qrdash.figures import profiles
from qrdash.figures.axes import (
    LEGEND_LINE,
    NO_HOVER,
    Panels,
    as_measured,
    finite,
    line,
    log_axis,
    margins,
    markers,
    model_space,
    shared_scale,
    species_titles,
    upright,
)
from qrdash.figures.between_nodes import between_nodes
from qrdash.figures.fields import Layer, add_round_pictures, curve_traces, field_drawing
from qrdash.figures.film import FilmColumn, HeatmapFilm
from qrdash.figures.numbers import moment, number
from qrdash.figures.scatter import errors_drawing
from qrdash.figures.shapes import shape_of
from qrdash.figures.theme import (
    INK,
    MUTED,
    Spec,
    as_figure,
    axis_title,
    drawable,
    drawing,
    plain,
    species_colour,
    typed_array,
)
from qrdash.forward.walls import species_walls
from qrdash.tasks.study.result import Run

Field = Literal["regularized", "true", "difference"]

_T_EPS = "t<sup>ε</sup>"
# Blue through white to red. The "RdBu" of plotly.js is grey at zero.
_DIVERGING = make_colorscale(diverging.RdBu_r)
# With this many columns and rows, the browser's own blending shows no stripes.
_SMOOTH_COLUMNS, _SMOOTH_ROWS = 45, 51
_SHADES = 254
_BARE_AXIS = {"showgrid": False, "showline": False, "fixedrange": True}
PIN_SIGNS = {"▲": "triangle-up", "■": "square", "◆": "diamond"}
"""The sign of each pinned run in text, and its marker in plotly."""
# Longer labels would leave the key a single column. The page lists them in full.
_MAX_PIN_LABEL = 26


class Pinned(NamedTuple):
    """An earlier run of the same test case, to draw faintly beside the present one."""

    place: int
    label: str
    run: Run

    def curve(self, x: Array, y: Array, species: int, **marker: object) -> Spec:
        colour = species_colour(species, 0.65)
        words = self.label[:_MAX_PIN_LABEL] + "…" * (len(self.label) > _MAX_PIN_LABEL)
        look = {"symbol": list(PIN_SIGNS.values())[self.place], "size": 7, "color": colour}
        curve = line(x, y, f"Pinned: {plain(words)}", color=colour, width=1.2)
        return curve | {"mode": "lines+markers", "marker": look | marker}


def answer_figure(run: Run) -> go.Figure:
    return as_figure(answer_drawing(run, columns=shape_of(run.model).columns))


def error_scatter(runs: Sequence[Run]) -> go.Figure:
    return as_figure(errors_drawing(runs))


def answer_drawing(
    run: Run,
    frame: int | None = None,
    sample: Array | None = None,
    columns: int | None = None,
    pins: Sequence[Pinned] = (),
) -> Spec:
    """The reconstruction at `frame` (by default the read-out) against the true start.

    `sample` holds one sample's frames, to draw in place of the mean. `pins` are drawn in 1D, each
    as its mean at its own read-out.
    """
    frame = run.readout if frame is None else frame
    with np.errstate(all="ignore"):
        band = run.mean[frame] - 2 * run.spread[frame], run.mean[frame] + 2 * run.spread[frame]
    answer = (run.mean if sample is None else sample)[frame]
    time = moment(run.times[frame], run.model.units.time)
    layers = [
        Layer("True start", run.start, "truth"),
        Layer(f"Recovered at {time}", answer, "result", band, "Spread (±2 SD)", time),
        Layer("Noisy final data", _data(run, sample), "data"),
    ]
    space = model_space(run.model, run.axes)
    if not pins or run.model.dimension > 1:
        return field_drawing(space, layers, columns)
    panels = Panels(space.species, columns, gap=0.08, shape=space.shape)
    for index in range(len(space.species)):
        earlier = [
            pin.curve(pin.run.axes[0], pin.run.mean[pin.run.readout, index], index, maxdisplayed=8)
            | {"showlegend": index == 0}
            for pin in pins
        ]
        traces = [*earlier, *curve_traces(run.axes[0], layers, index)]
        profiles.fill(panels, index, traces, space.unit)
    add_round_pictures(panels, space, layers)
    # On a phone, the card itself makes room for each entry of the key.
    key = 0 if columns else LEGEND_LINE * ((len(pins) + 3) // 2)
    return panels.drawing(margins(52, 12, 24, 64 + key))


def answer_film(run: Run, sample: Array | None = None, columns: int | None = None) -> HeatmapFilm:
    """The way back in 2D or 3D, between the true start and the data."""
    times = [moment(time, run.model.units.time) for time in run.times]
    recovered = run.mean if sample is None else sample
    # Two columns are for a phone, where the time stands beside the slider only.
    ends = [f" at {time}" if columns is None else " at t" for time in times]
    reels = [
        FilmColumn(["True start"], run.start[None]),
        FilmColumn([f"Recovered{end}" for end in ends], recovered, trusted=False),
        FilmColumn([f"Truth{end}" for end in ends], run.truth),
        FilmColumn(["Noisy final data"], _data(run, sample)[None]),
    ]
    return HeatmapFilm(model_space(run.model, run.axes), reels, times, run.readout, columns)


def _data(run: Run, sample: Array | None) -> Array:
    """Averaging would hide the noise, so the data are always one sample's."""
    return as_measured(run.model, (run.kept[0] if sample is None else sample)[-1])


def readout_drawing(run: Run, frame: int | None = None, pins: Sequence[Pinned] = ()) -> Spec:
    """The error of taking each time's reconstruction as the start, with `frame` marked."""
    frame = run.readout if frame is None else frame
    error = run.bias + run.noise
    traces, earlier = [], [pin.run.bias + pin.run.noise for pin in pins]
    for pin, errors in zip(pins, earlier, strict=True):
        sizes = [9 * (at == pin.run.readout) for at in range(len(errors))]
        traces += [
            pin.curve(pin.run.times, errors[:, index], index, size=sizes) | {"showlegend": False}
            for index, _ in run.model.measured_names
        ]
    for index, name in run.model.measured_names:
        colour = species_colour(index)
        label = f"{plain(name)}: {number(error[frame, index])}"
        marker = {"color": colour, "size": 9, "line": {"color": "white", "width": 1.5}}
        curve = line(run.times, error[:, index], plain(name), color=colour)
        dot = markers(run.times[[frame]], error[[frame], index], label, **marker)
        traces += [curve | {"showlegend": False}, dot | {"cliponaxis": False}]
    mark = upright(run.plan.t_eps, color=MUTED, width=1, dash="dot")
    label_style = {"textposition": "end", "textangle": 0, "xanchor": "left", "yanchor": "top"}
    layout = {
        "xaxis": {
            "title": {"text": axis_title("Read-out time t", run.model.units.time)},
            "range": [0, run.plan.duration],
            "fixedrange": True,
        },
        "yaxis": log_axis(*(each[:, run.model.measured] for each in (error, *earlier)))
        | {"title": {"text": "Mean squared error"}, "fixedrange": True},
        "shapes": [mark | {"label": {"text": _T_EPS, **label_style}}],
        "legend": {"itemclick": False, "itemdoubleclick": False},
        "margin": margins(62, 18, 26, 38),
    }
    return drawing(traces, layout)


def history_drawing(
    run: Run, field: Field = "regularized", sample: Array | None = None, columns: int | None = None
) -> Spec:
    """Space-time heatmaps. The regularized and the true one share a scale, to be compared."""
    regularized = run.mean if sample is None else sample
    shown = {"regularized": regularized, "true": run.truth, "difference": regularized - run.truth}
    units, t_eps = run.model.units, run.plan.t_eps
    panels = Panels(species_titles(run.model), columns, gap=0.24)
    quantity = "Recovered − true" if field == "difference" else "Density"
    bar_title = {"text": quantity, "side": "right", "font": {"size": 11, "color": MUTED}}
    for index in range(len(run.model.species)):
        if field == "difference":
            reach = float(np.abs(finite([shown[field][:, index]])).max(initial=0)) or 1.0
            scale = {"zmin": -reach, "zmax": reach, "colorscale": _DIVERGING}
        else:
            low, high = shared_scale([run.truth[:, index]], [regularized[:, index]])
            scale = {"zmin": low, "zmax": high, "colorscale": "Viridis"}
        heatmap = {
            "type": "heatmap",
            "x": drawable(run.axes[0]),
            "y": drawable(run.times),
            "z": drawable(shown[field][:, index]),
            "zsmooth": "fast",
            "colorbar": panels.colour_bar(index) | {"title": bar_title},
            "hovertemplate": "%{z:.4g} at x = %{x:.3g}, t = %{y:.3g}<extra></extra>",
        }
        ink = INK if field == "difference" else "white"
        mark = line(run.axes[0][[0, -1]], [t_eps] * 2, _T_EPS, color=ink, width=1.5, dash="dot")
        mark |= {"mode": "lines+text", "text": [f" {_T_EPS}", ""], "textposition": "top right"}
        panels.add(index, heatmap | scale, *_smooth(run, index, shown[field][:, index], scale))
        panels.add(index, mark | {"textfont": {"color": ink, "size": 13}})
        panels.name_axes(
            index,
            axis_title(shape_of(run.model).position, units.length),
            axis_title("Time t", units.time),
        )
        panels.axis(index, "x").update(_BARE_AXIS, range=run.axes[0][[0, -1]].tolist())
        panels.axis(index, "y").update(_BARE_AXIS, range=[0, run.plan.duration])
    return panels.drawing(margins(48, 70, 24, 40), showlegend=False)


def _smooth(run: Run, species: int, values: Array, scale: Spec) -> list[Spec]:
    """A picture of the series, to lie over a coarse heatmap, whose nodes still take the pointer.

    It is sent as one byte a point. A run that overflowed has no series, and keeps its gaps.
    """
    nodes = run.axes[0]
    factor = math.ceil(_SMOOTH_COLUMNS / (len(nodes) - 1))
    if factor == 1 or np.isnan(drawable(values)).any():
        return []
    side = axis_for(float(nodes[-1]), len(nodes) - 1, species_walls(run.model)[species][0])
    # Plotly.js blends only an even grid, and the stored times need not be one.
    times = np.linspace(run.times[0], run.times[-1], min(len(run.times), _SMOOTH_ROWS))
    even = np.column_stack([np.interp(times, run.times, column) for column in values.T])
    shares = (between_nodes(even, side, factor) - scale["zmin"]) / (scale["zmax"] - scale["zmin"])
    picture = {
        "type": "heatmap",
        "x0": 0,
        "dx": side.spacing / factor,
        "y0": float(times[0]),
        "dy": float(times[1] - times[0]),
        "z": typed_array(np.round(_SHADES * np.clip(shares, 0, 1)), "u1"),
        "zsmooth": "fast",
        "showscale": False,
    }
    return [picture | scale | {"zmin": 0, "zmax": _SHADES} | NO_HOVER]
