"""Still slices of a tumour over its anatomy. The patient's left is on the picture's left."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.volume import Volume
from qrdash.figures.brain.view import HEAT, LAYERS, MARKS, NIGHT, PALE, Mark, View, mark_trace
from qrdash.figures.theme import Spec, drawing

# The axis that is cut: its name, the axes across and up, and the sides at left and right.
_PLANES = {2: ("Axial", 0, 1, "LR"), 1: ("Coronal", 0, 2, "LR"), 0: ("Sagittal", 1, 2, "PA")}
COLUMNS = 6
"""Of the growth backwards."""
_PITCH = 1.025
_ONE_SLICE, _IN_SLICE = 8, 6
"""In mm. One slice shows origins whose heights differ by less than the first, and the marks that
are nearer to it than the second."""


class _Panel(NamedTuple):
    title: str
    tumour: Volume
    axis: int
    cut: float
    marks: Sequence[Mark]


def slices_drawing(view: View, anatomy: Volume) -> Spec:
    """The scan in three slices through the first origin, with every mark's shadow on each."""
    at, scan = view.origins["recovered"][0].position, view.reels["scan"].volume(0)
    panels = [
        _Panel(f"{name}, {'xyz'[axis]} = {at[axis]:z.0f} mm", scan, axis, at[axis], view.marks())
        for axis, (name, *_) in _PLANES.items()
    ]
    low, high = anatomy.bounds
    return _sheet([panels], anatomy, (low + high) / 2, float((high - low).max()), 420)


def rewind_drawing(view: View, anatomy: Volume) -> Spec:
    """The growth from the scan's day back to the start, a row for the truth and each method."""
    heights = [origin.position[2] for origin in view.origins["recovered"]]
    cut = float(np.mean(heights)) if np.ptp(heights) < _ONE_SLICE else heights[0]
    rows, in_slice = [], [m for m in view.marks() if abs(m.position[2] - cut) < _IN_SLICE]
    for key in filter(view.reels.__contains__, ("true", "recovered", "paper")):
        reel = view.reels[key]
        near = [mark for mark in in_slice if mark.kind in (key, "true")]
        frames = np.linspace(len(reel.times) - 1, 0, COLUMNS).round().astype(int)
        titles = [view.when(float(reel.times[frame])) for frame in frames]
        titles[0] = f"<b>{LAYERS[key]}</b><br>{titles[0]}"
        rows.append(
            [
                _Panel(title, reel.volume(frame), 2, cut, near * int(frame == 0))
                for title, frame in zip(titles, frames, strict=True)
            ]
        )
    drawn = _sheet(rows, anatomy, *view.close_up(), 220)
    drawn["layout"]["meta"] = {"z": cut, "rows": len(rows)}
    return drawn


def _sheet(
    rows: Sequence[Sequence[_Panel]], anatomy: Volume, middle: Array, side: float, pixels: int
) -> Spec:
    """Each panel is a unit square on one pair of hidden axes."""
    offsets = ((np.arange(pixels) + 0.5) / pixels - 0.5) * side
    images, notes = [], []
    points: dict[str, list[tuple[float, float, str]]] = {}
    for row, panels in enumerate(rows):
        for column, panel in enumerate(panels):
            _, across, up, sides = _PLANES[panel.axis]
            left, top = column * _PITCH, -row * _PITCH
            lines = [middle[k] + offsets for k in range(3)]
            lines[panel.axis] = np.array([panel.cut])
            place = {"x": left, "y": top, "sizex": 1, "sizey": 1, "xref": "x", "yref": "y"}
            images.append({"source": _picture(anatomy, panel, lines), "layer": "below", **place})
            notes.append(_note(panel.title, left + 0.02, top - 0.02, "left") | {"yanchor": "top"})
            if column == 0 or len(rows) == 1:
                notes.append(_note(sides[0], left + 0.02, top - 0.5, "left"))
                notes.append(_note(sides[1], left + 0.98, top - 0.5, "right"))
            for mark in panel.marks:
                x, y = ((mark.position[k] - middle[k]) / side for k in (across, up))
                points.setdefault(mark.kind, []).append((left + 0.5 + x, top - 0.5 + y, mark.label))
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    layout = {
        "images": images,
        "annotations": notes,
        "xaxis": hidden | {"range": [0, (len(rows[0]) - 1) * _PITCH + 1]},
        "yaxis": hidden | {"range": [-(len(rows) - 1) * _PITCH - 1, 0], "scaleanchor": "x"},
        "margin": {"l": 8, "r": 8, "t": 30, "b": 8},
        "showlegend": True,
    }
    return drawing([_dots(kind, found) for kind, found in points.items()], night(layout))


def night(layout: Spec) -> Spec:
    return {"paper_bgcolor": NIGHT, "plot_bgcolor": NIGHT, "font": {"color": PALE}, **layout}


def _dots(kind: str, points: Sequence[tuple[float, float, str]]) -> Spec:
    _, colour, symbol = MARKS[kind]
    x, y, labels = map(list, zip(*points, strict=True))
    hollow = symbol.endswith("open")
    line = {"width": 1.6 if hollow else 0.8, "color": colour if hollow else NIGHT}
    size = {"true": 15, "recovered": 7}.get(kind, 10)
    words = {"text": labels, "textposition": "top right", "hoverinfo": "skip"}
    return mark_trace(kind, size, line, "white") | {"x": x, "y": y} | words


def _note(text: str, x: float, y: float, anchor: str) -> Spec:
    look = {"showarrow": False, "bgcolor": "rgba(10,16,24,0.72)", "font": {"color": "white"}}
    return {"text": text, "x": x, "y": y, "xanchor": anchor, "align": "left", **look}


def _picture(anatomy: Volume, panel: _Panel, lines: Sequence[Array]) -> str:
    from PIL import Image

    ground = np.array(list(bytes.fromhex(NIGHT[1:])))
    grey = ground + _sampled(anatomy, lines)[..., None] / 255 * (255 - ground)
    heat = HEAT[_sampled(panel.tumour, lines).round().astype(int)]
    mixed = grey + (heat[..., :3] - grey) * (heat[..., 3:] / 255)
    upright = mixed.squeeze(panel.axis).transpose(1, 0, 2)[::-1]
    file = io.BytesIO()
    Image.fromarray(upright.round().astype("u1")).save(file, "JPEG", quality=90)
    return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()


def _sampled(volume: Volume, lines: Sequence[Array]) -> Array:
    """Linearly, on the lattice of three lists of coordinates, and 0 outside."""
    values = volume.values
    for axis in sorted(range(3), key=lambda k: len(lines[k])):
        count = values.shape[axis]
        place = (lines[axis] - volume.affine[axis, 3]) / volume.affine[axis, axis]
        weights = np.maximum(0, 1 - np.abs(np.clip(place, 0, count - 1)[:, None] - range(count)))
        weights[np.abs(place - (count - 1) / 2) > count / 2] = 0
        used = np.flatnonzero(weights.any(axis=0))
        summed = np.tensordot(weights[:, used], values.take(used, axis), (1, axis))
        values = np.moveaxis(summed, 0, axis)
    return values
