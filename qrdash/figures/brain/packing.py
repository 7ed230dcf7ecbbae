"""A view or a preview as the JSON that assets/brain_viewer.js draws."""

from __future__ import annotations

import base64
import zlib

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.volume import Volume
from qrdash.figures.brain.view import (
    HEAT,
    LAYERS,
    MARKS,
    MIN_CLOSE_UP,
    PARTS,
    Preview,
    View,
    VolumeSeries,
)
from qrdash.figures.theme import Spec


def packed(view: View, anatomy: Volume) -> Spec:
    cursor = view.origins["recovered"][0].position
    scene = _scene(anatomy, view.reels, view.outline, view.top, view.close_up())
    return scene | {"marks": [mark._asdict() for mark in view.marks()], "cursor": cursor}


def packed_preview(preview: Preview, anatomy: Volume) -> Spec:
    """The cross stands in the middle of what is brightest."""
    scan = preview.scan or VolumeSeries(np.ones(1), np.zeros((1, 1, 1, 1), "u1"), anatomy.affine)
    image = scan.volume(0)
    bright = np.argwhere(image.values > (0 if preview.outline else 127))
    places = image.world(bright) if len(bright) else anatomy.bounds
    low, high = places.min(axis=0), places.max(axis=0)
    close_up = (low + high) / 2, MIN_CLOSE_UP + float((high - low).max())
    scene = _scene(anatomy, {"scan": scan}, preview.outline, preview.top, close_up)
    return scene | {"marks": [], "cursor": places.mean(axis=0).tolist()}


def _scene(
    anatomy: Volume,
    reels: dict[str, VolumeSeries],
    outline: bool,
    top: float,
    close_up: tuple[Array, float],
) -> Spec:
    scan, (middle, side) = reels["scan"], close_up
    labels = {name: byte for name, byte in PARTS.values() if (scan.frames == byte).any()}
    return {
        "anatomy": _packed(VolumeSeries(np.zeros(1), anatomy.values[None], anatomy.affine)),
        "layers": {key: _packed(reel) | {"name": LAYERS[key]} for key, reel in reels.items()},
        "kinds": {kind: {"name": n, "colour": colour} for kind, (n, colour, _) in MARKS.items()},
        "heat": HEAT.ravel().tolist(),
        "labels": labels if outline else None,
        "top": top,
        "days": float(scan.times[-1]),
        "closeUp": {"middle": middle.tolist(), "side": side},
    }


def _packed(reel: VolumeSeries) -> Spec:
    return {
        "times": reel.times.tolist(),
        "shape": reel.frames.shape[1:],
        "first": reel.affine[:3, 3].tolist(),
        "steps": np.diag(reel.affine)[:3].tolist(),
        "bytes": base64.b64encode(zlib.compress(reel.frames.tobytes(), 3)).decode(),
    }
