"""Slices through a tumour, for results of the Python API."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from qrdash.domain.volume import Volume
from qrdash.figures.axes import FieldAxes
from qrdash.figures.fields import Layer, field_figure
from qrdash.tasks.origins.labels import density_bounds
from qrdash.tasks.origins.result import NOTICE, Located, Position


def origins_figure(located: Located) -> go.Figure:
    """The scan beside the early state. They share a scale, so labels are drawn in its order."""
    name, scan = "Scan", located.scan
    if located.outline:
        least = density_bounds(scan.values, 0.5, 1)[0] * located.start.values.max()
        values = np.where(np.isnan(scan.values), np.nan, np.maximum(least, 0))
        name, scan = "Scan: the core within its oedema", Volume(values, scan.affine)
    marks = [origin.position for origin in located.origins]
    return slices_figure(located.species, {name: scan, "Early state": located.start}, marks)


def slices_figure(
    label: str, images: Mapping[str, Volume], marks: Sequence[Position] = ()
) -> go.Figure:
    """The images share a lattice. Slices meet at the first mark, and show every mark's shadow."""
    first = next(iter(images.values()))
    flat = first.shape[2] == 1
    space = FieldAxes(first.axes[: 3 - flat], [label], "mm")
    layers = [
        Layer(name, (image.values[..., 0] if flat else image.values)[None], "data")
        for name, image in images.items()
    ]
    cut = None
    if marks:
        nearest = np.clip(np.round(first.indices(np.array(marks[0]))), 0, np.array(first.shape) - 1)
        cut = tuple(map(int, nearest[: 3 - flat]))
    figure = field_figure(space, layers, cut=cut)
    for heatmap in figure.data if marks else ():
        x, y = ([mark[axis] for mark in marks] for axis in heatmap.meta["plane"])
        style = {"symbol": "x-thin", "size": 9, "line": {"color": "red", "width": 2}}
        where = {"xaxis": heatmap.xaxis, "yaxis": heatmap.yaxis}
        figure.add_scatter(x=x, y=y, mode="markers", marker=style, name="Origin", **where)
    return figure.update_layout(title={"text": NOTICE, "font": {"size": 12}}, margin_t=60)
