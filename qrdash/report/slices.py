"""Planes through a tumour for a report: over the anatomy, and close up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.volume import Volume
from qrdash.figures.axes import NO_HOVER, Panels, line, margins, markers
from qrdash.figures.theme import Spec, drawable
from qrdash.tasks.origins.labels import CORE, OEDEMA
from qrdash.tasks.origins.result import Located, Position

Plane = tuple[int, int]

_AXIAL = (0, 1)
_PLANES = {_AXIAL: "Axial", (0, 2): "Coronal", (1, 2): "Sagittal"}
_AXES = ("x (mm), left to right", "y (mm), back to front", "z (mm)")
_MAX_PIXELS = 130
_GREY = [[0, "#000"], [1, "#fff"]]
_WARM = [[0, "#a63603"], [1, "#fdae6b"]]
_ORIGIN = "#00b8f0"
# From the least dense to the most, in the colours that densities have beside them.
_PARTS = {0: ("None", "#440154"), OEDEMA: ("Oedema", "#21918c"), CORE: ("Core", "#fde725")}


def anatomy_drawing(located: Located, anatomy: Volume) -> Spec:
    """A row of planes through each origin. A slice has one plane for them all."""
    flat = located.scan.shape[2] == 1
    places = [origin.position for origin in located.origins][: 1 if flat else None]
    cuts = [(place, plane) for place in places for plane in list(_PLANES)[: 1 if flat else 3]]
    panels = Panels.blank(len(places), 1 if flat else 3, gap=0.075, row_gap=0.28 / len(places))
    peak = float(np.nanmax(located.scan.values))
    floor = 0.5 if located.outline else max(0.1 * peak, min(3 * located.noise, 0.5 * peak))
    for index, (place, plane) in enumerate(cuts):
        ground, scan = _cut(anatomy, plane, place), _cut(located.scan, plane, place)
        scan["z"] = np.where(scan["z"] > floor, scan["z"], np.nan)
        scan |= {"colorscale": _WARM, "zmin": floor, "zmax": peak, "opacity": 0.8}
        ground |= {"colorscale": _GREY} | NO_HOVER
        across = 3 - sum(plane)
        title = f"{_PLANES[plane]}, {'xyz'[across]} = {place[across]:z.0f} mm"
        _place(panels, index, plane, ground, title)
        panels.add(index, *(image | {"showscale": False} for image in (ground, scan)))
        panels.add(index, *_marks(located, plane, index == 0))
    return panels.drawing(margins(48, 12, 24, 62), height=panels.rows * (380 if flat else 225) + 50)


def window_drawing(located: Located, images: Mapping[str, Volume]) -> Spec:
    """The scan and each image in the axial plane of the first origin, on its own colour scale."""
    images = {"The scan’s labels" if located.outline else "The scan": located.scan, **images}
    panels = Panels.blank(-(-len(images) // 2), 2, gap=0.2, row_gap=0.17)
    for index, (title, image) in enumerate(images.items()):
        cut = _cut(image, _AXIAL, located.origins[0].position, located.scan)
        _place(panels, index, _AXIAL, cut, title)
        cut |= {"colorscale": "Viridis", "colorbar": panels.colour_bar(index)}
        panels.add(index, _as_parts(cut) if located.outline and index == 0 else cut)
        if image is located.start:
            panels.add(index, *(ring | {"showlegend": False} for ring in _radii(located, _AXIAL)))
    panels.add(0, *_marks(located, _AXIAL, keyed=True))
    return panels.drawing(margins(48, 64, 24, 62), height=panels.rows * 235 + 50)


def _as_parts(cut: Spec) -> Spec:
    """Labels by their names. As numbers, they would show the oedema as denser than the core."""
    count, (names, colours) = len(_PARTS), zip(*_PARTS.values(), strict=True)
    ranks = np.select([cut["z"] == label for label in _PARTS], list(range(count)), np.nan)
    steps = [[(rank + end) / count, each] for rank, each in enumerate(colours) for end in (0, 1)]
    bar = cut["colorbar"] | {"tickvals": list(range(count)), "ticktext": names}
    scale = {"zmin": -0.5, "zmax": count - 0.5, "colorscale": steps, "colorbar": bar}
    return cut | scale | NO_HOVER | {"z": drawable(ranks)}


def _cut(image: Volume, plane: Plane, through: Position, frame: Volume | None = None) -> Spec:
    """A heatmap along the world's axes, however the image is turned."""
    frame = frame or image
    low, high = frame.bounds
    step = max(frame.steps.min(), (high - low).max() / _MAX_PIXELS)
    x, y = (np.arange(low[k] + step / 2, max(high[k], low[k] + step), step) for k in plane)
    points: Array = np.tile(np.array(through, dtype=float), (len(y), len(x), 1))
    points[..., plane[0]], points[..., plane[1]] = np.meshgrid(x, y)
    if image.canonical().shape[2] == 1:
        points[..., 2] = image.bounds[:, 2].mean()
    values = image.at(points.reshape(-1, 3)).reshape(len(y), len(x))
    hover = {"hoverongaps": False, "hovertemplate": "%{z:.3g} at %{x:.0f}, %{y:.0f}<extra></extra>"}
    return {"type": "heatmap", "x": drawable(x), "y": drawable(y), "z": drawable(values)} | hover


def _place(panels: Panels, index: int, plane: Plane, image: Spec, title: str) -> None:
    for letter, axis in zip("xy", plane, strict=True):
        name = {"text": _AXES[axis], "standoff": 2, "font": {"size": 10}}
        ends = image[letter][[0, -1]].tolist()
        style = {"range": ends, "constrain": "domain", "showgrid": False, "nticks": 5}
        panels.axis(index, letter).update(style, title=name)
    panels.axis(index, "y")["scaleanchor"] = panels.axes(index)[0]
    panels.title(index, title)


def _marks(located: Located, plane: Plane, keyed: bool) -> list[Spec]:
    """Every place is projected onto the plane."""

    def dots(places: Sequence[Position], name: str, symbol: str, colour: str) -> Spec:
        x, y = ([place[k] for place in places] for k in plane)
        marker = {"symbol": symbol, "size": 8, "color": colour, "line": {"width": 1}}
        hover = f"{name} at %{{x:.1f}}, %{{y:.1f}}<extra></extra>"
        return markers(x, y, name, **marker) | {"hovertemplate": hover}

    traces = [dots([located.centre_of_mass], "Centre of mass", "square", "#fff")]
    traces += _radii(located, plane)
    origins = dots([origin.position for origin in located.origins], "Origin", "x", _ORIGIN)
    numbers = [str(k + 1) for k in range(len(located.origins))]
    font = {"color": "#fff", "shadow": "0 0 3px #000"}
    origins |= {"mode": "markers+text", "text": numbers, "textposition": "top right"}
    return [trace | {"showlegend": keyed} for trace in (*traces, origins | {"textfont": font})]


def _radii(located: Located, plane: Plane) -> list[Spec]:
    """One trace of circles, or none if no origin has a radius."""
    turn = np.append(np.exp(2j * np.pi * np.linspace(0, 1, 41)), complex(np.nan, np.nan))
    rings = [
        complex(*(origin.position[k] for k in plane)) + origin.radius * turn
        for origin in located.origins
        if origin.radius
    ]
    if not rings:
        return []
    ring = np.concatenate(rings)
    return [line(ring.real, ring.imag, "Origin’s radius", color=_ORIGIN, width=1.5) | NO_HOVER]
