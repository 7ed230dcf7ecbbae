"""A search for a tumour's origins, cut down to what is drawn. All places are world mm (RAS)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.volume import Volume
from qrdash.figures.numbers import number
from qrdash.figures.theme import Spec
from qrdash.tasks.origins.labels import CAVITY, CORE, OEDEMA
from qrdash.tasks.origins.result import Interval, Origin, Overlap, Position, Thresholds
from qrdash.tasks.simulate.masked import TumourHistory
from qrdash.tasks.warnings.kinds import ResultWarning

NIGHT, PALE = "#0a1018", "#c9d6e2"
LAYERS = {"scan": "Scan", "recovered": "Recovered", "true": "True", "paper": "Paper’s method"}
# Kind: (name, colour, plotly's symbol). They differ in shape, and so need no colour vision.
MARKS = {
    "true": ("True origin", "#ffffff", "circle-open"),
    "recovered": ("Recovered", "#19d3ff", "circle"),
    "paper": ("Paper’s method", "#c9a7ff", "diamond-open"),
    "centre": ("Centre of mass", "#6ef08a", "cross"),
}
# A byte of density, and the red, green, blue and opacity that it lays over the anatomy.
_HEAT = np.array(
    [
        (0, 90, 20, 110, 0),
        (8, 100, 22, 110, 0),
        (36, 140, 35, 105, 190),
        (90, 205, 60, 75, 235),
        (160, 247, 130, 20, 250),
        (215, 250, 195, 45, 255),
        (255, 252, 240, 150, 255),
    ]
)
HEAT = np.column_stack([np.interp(range(256), _HEAT[:, 0], c) for c in _HEAT.T[1:]]).astype("u1")
# A segmentation's label: its name, and the byte that draws it.
PARTS = {OEDEMA: ("Oedema", 70), CORE: ("Core", 200), CAVITY: ("Cavity, left out", 32)}
WHOLE_AGE = 100.0
"""An outline does not tell a tumour's age, so its film counts in per cent of it."""
MIN_CLOSE_UP = 40.0
"""In mm. A closer view would show too little of the anatomy to tell where it is."""
# Noise does not pack, and labels do.
_MAX_NOISY, _MAX_LABELLED, _MAX_IN_FILM = 300_000, 2_000_000, 6_000_000
_FAINTEST = 4
"""Fainter bytes are clear in `HEAT` anyway. As zeros, they let a film be cropped."""


class VolumeSeries(NamedTuple):
    """Bytes by (frame, x, y, z), on an upright lattice."""

    times: Array
    frames: Array
    affine: Array

    def volume(self, frame: int) -> Volume:
        return Volume(self.frames[frame], self.affine)

    def nearest(self, time: float) -> int:
        return int(np.abs(self.times - time).argmin())


class Mark(NamedTuple):
    kind: str
    position: Position
    label: str = ""
    radius: float | None = None


class Backdrop(NamedTuple):
    """The anatomy in a scan's space."""

    image: Volume | None = None
    """`None` is the atlas where it lies."""
    own: bool = False
    """Whether it is the visitor's, and owes the atlas nothing."""
    placement: str = ""
    """How the atlas was brought there, in words."""
    height: float | None = None
    """For a scan of one slice, the model's `slice`."""


class Preview(NamedTuple):
    """A scan over its anatomy before any search, or with no `scan` the bare atlas."""

    scan: VolumeSeries | None = None
    outline: bool = False
    top: float = 1.0
    backdrop: Backdrop = Backdrop()
    warnings: tuple[ResultWarning, ...] = ()


@dataclass(frozen=True, eq=False)
class View:
    reels: dict[str, VolumeSeries]
    """By the keys of `LAYERS`."""
    top: float
    """The density of the byte 255."""
    origins: dict[str, tuple[Origin, ...]]
    """By method: "recovered", and "paper" if it was compared."""
    centre: Position
    outline: bool
    noise: float
    warnings: tuple[ResultWarning, ...]
    start_file: bytes
    """The early state, as .nii.gz."""
    seeds: tuple[Position, ...] = ()
    matches: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """By method: the origin that belongs to each seed."""
    dice: Overlap | None = None
    backdrop: Backdrop = field(default_factory=Backdrop)
    d_over_rho: Interval | None = None
    thresholds: Thresholds | None = None
    density_file: bytes = b""
    """The fitted tumour today, as .nii.gz."""
    scan_file: bytes = b""
    """Of the stored outline, which a visitor may want to try."""
    side: str = ""
    """The hemisphere of the first origin, where that is known."""

    @property
    def days(self) -> float:
        """The tumour's age, or `WHOLE_AGE` for an outline."""
        return float(self.reels["recovered"].times[-1])

    def when(self, time: float) -> str:
        return f"{time:.0f}% of its age" if self.outline else f"day {number(time)}"

    def misses(self, method: str) -> list[float]:
        """From each seed to its origin by that method, or to the "centre" of mass."""
        if method == "centre":
            return [math.dist(seed, self.centre) for seed in self.seeds]
        found = [self.origins[method][match].position for match in self.matches[method]]
        return list(map(math.dist, self.seeds, found))

    def marks(self) -> list[Mark]:
        """The last lies on top. Numbers go to the seeds, or with none to the origins."""
        marks = [Mark("centre", self.centre)]
        marks += [Mark("paper", origin.position) for origin in self.origins.get("paper", ())]
        marks += [Mark("true", seed, str(k)) for k, seed in enumerate(self.seeds, 1)]
        return marks + [
            Mark("recovered", origin.position, "" if self.seeds else str(k), origin.radius)
            for k, origin in enumerate(self.origins["recovered"], 1)
        ]

    def close_up(self) -> tuple[Array, float]:
        """The middle and the side of a cube that holds the tumour."""
        low, high = self.reels["recovered"].volume(0).bounds
        return (low + high) / 2, max(MIN_CLOSE_UP, float((high - low).max()))


def film_reel(film: TumourHistory, top: float) -> VolumeSeries:
    frames = np.stack([_as_bytes(frame, top) for frame in film.frames])
    frames[frames < _FAINTEST] = 0
    step = max(axis[1] - axis[0] for axis in film.axes if len(axis) > 1)
    ever = Volume.upright(frames.max(axis=0), np.array([axis[0] for axis in film.axes]), step)
    box = filled_box(ever.values, 1)
    stride = math.ceil((frames[:, *box].size / _MAX_IN_FILM) ** (1 / 3))
    box = tuple(slice(part.start, part.stop, stride) for part in box)
    return VolumeSeries(film.times, frames[:, *box].copy(), ever.crop(box).affine)


def scan_reel(scan: Volume, outline: bool, top: float, day: float) -> VolumeSeries:
    """A large scan is thinned and not averaged, so that its noise looks as strong as it is."""
    drawn = np.zeros(scan.shape, "u1")
    for layer, target in zip(scan.values, drawn, strict=True):
        if outline:
            for label, (_, byte) in PARTS.items():
                target[np.nan_to_num(layer, nan=CAVITY) == label] = byte
        else:
            target[...] = _as_bytes(layer, top)
    shown = Volume(drawn, scan.affine)
    if np.count_nonzero(np.abs(scan.affine[:3, :3]) > 1e-4) > 3:
        (low, high), steps = scan.bounds, scan.steps
        empty = np.empty(np.ceil((high - low) / steps).astype(int), bool)
        upright = Volume.upright(empty, low + steps / 2, steps)
        shown = Volume(shown.resampled(upright, linear=False), upright.affine)
    strides = np.ones(3, int)
    while (shown.shape / strides).prod() > (_MAX_LABELLED if outline else _MAX_NOISY):
        sides = np.where(shown.shape > strides, shown.steps * strides, np.inf)
        strides += sides < 1.01 * sides.min()
    shown = shown.crop(tuple(slice(None, None, stride) for stride in strides))
    return VolumeSeries(np.array([day]), shown.values[None].copy(), shown.affine)


def mark_trace(kind: str, size: float, outline: Spec, ink: str) -> Spec:
    """The look of one kind of mark on a slice, with labels in the colour `ink`."""
    name, colour, symbol = MARKS[kind]
    marker = {"symbol": symbol, "color": colour, "size": size, "line": outline}
    labelled = {"mode": "markers+text", "textfont": {"color": ink, "weight": 700}}
    return {"type": "scatter", "name": name, "marker": marker} | labelled


def filled_box(values: Array, margin: int) -> tuple[slice, ...]:
    """Round the voxels that are not 0, or all if there are none."""
    used = [np.flatnonzero(values.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    return tuple(
        slice(max(0, k[0] - margin), k[-1] + 1 + margin) if len(k) else slice(None) for k in used
    )


def _as_bytes(values: Array, top: float) -> Array:
    return np.asarray(np.round(255 * np.clip(np.nan_to_num(values) / top, 0, 1)), dtype="u1")
