"""The unknowns of a field fit: the start w₀ = Σⱼ cⱼ φⱼ, as the vector c.

The φⱼ are the Laplacian's orthonormal eigenfunctions on the working grid, in which a stationary
prior is diagonal. The species follow one another. Bounds apply to the values at the nodes.
A species that was not measured has no unknowns: both its bounds are its known start.

At a bath or a leak, a start may be free, as that of a gel which has just been put into the bath,
or *settled*, so that it meets the wall's condition. It then departs from the walls' harmonic
extension by the walls' own modes.

Along a radius they are those of a straight line. A disc's or a sphere's own crowd towards the
centre, where a prior in them would have a variance many times that at the rim.
"""

from __future__ import annotations

import itertools

import numpy as np

from qrdash.arrays import Array, low_and_high
from qrdash.domain.boundary import NEUMANN
from qrdash.domain.box import Box
from qrdash.errors import InputError
from qrdash.forward.dynamics import Dynamics
from qrdash.forward.start import known_start
from qrdash.forward.walls import opened
from qrdash.inverse.lifting import harmonic_lifting
from qrdash.model.model import Model


class Unknowns:
    def __init__(self, dynamics: Dynamics, box: Box, bounds: Array, settled: bool = False) -> None:
        """`bounds` is (species, 2)."""
        self.boxes = [
            straight(own if walls.homogeneous or settled else own.with_walls(opened(own.boundary)))
            for own, walls in zip(dynamics.boxes, dynamics.walls, strict=True)
        ]
        self._sought = dynamics.model.measured
        self.eigenvalues = [
            own.eigenvalues.ravel()[: None if sought else 0]
            for own, sought in zip(self.boxes, self._sought, strict=True)
        ]
        ends = np.cumsum([0, *map(len, self.eigenvalues)])
        self.slices = [slice(*pair) for pair in itertools.pairwise(ends.tolist())]
        self.size = int(ends[-1])
        self._axes = len(box.shape)
        self.known = known_start(dynamics.model, box)
        """The start at the nodes that are not `movable`."""
        self.centre = np.zeros(self.size)
        """The prior's mean, unless a sheet gives another."""
        if settled:
            for index, _ in dynamics.model.measured_names:
                self.known[index] = harmonic_lifting(
                    dynamics.equations[index], dynamics.boxes[index]
                )
            self.centre = self.vector(self.known)
        self.movable = np.stack([own.constrain(np.ones(own.shape)) > 0 for own in self.boxes])
        self.movable[np.logical_not(self._sought)] = False
        self._gives_any = settled or not all(self._sought)
        limits = low_and_high(bounds, len(box.shape))
        self.low, self.high = np.where(self.movable, limits, self.known)
        self.bounded = bool(np.isfinite(bounds[self._sought]).any())

    def state(self, vector: Array) -> Array:
        """(…, unknown) to (…, species, *space). It is linear, so a known start is left at 0."""
        lead = vector.shape[:-1]
        fields = [
            box.from_modes(vector[..., part].reshape(*lead, *box.eigenvalues.shape))
            if sought
            else np.zeros((*lead, *box.shape))
            for box, part, sought in zip(self.boxes, self.slices, self._sought, strict=True)
        ]
        return np.stack(fields, axis=len(lead))

    def vector(self, state: Array) -> Array:
        """The inverse of `state`, and its adjoint."""
        lead = state.shape[: -self._axes - 1]
        fields = np.moveaxis(state, len(lead), 0)
        pairs = itertools.compress(zip(self.boxes, fields, strict=True), self._sought)
        parts = [box.to_modes(field) for box, field in pairs]
        return np.concatenate([part.reshape(*lead, -1) for part in parts], axis=-1)

    def clip(self, state: Array) -> Array:
        """Within the bounds, and the same at both ends of a periodic side."""
        clipped = np.clip(state, self.low, self.high)
        for box, field in zip(self.boxes, clipped, strict=True):
            for side, axis in zip(box.sides, box.space, strict=True):
                if side.periodic:
                    side.constrain(field, axis)
        return np.asarray(clipped)

    def completed(self, start: Array) -> Array:
        """With what is known of it."""
        return np.where(self.movable, start, self.known) if self._gives_any else start

    def with_unmeasured(self, state: Array, others: Array) -> Array:
        """With the species that were not measured as in `others`."""
        return np.where(np.reshape(self._sought, (-1, *[1] * self._axes)), state, others)

    def on_bound(self, state: Array) -> Array:
        """The active set: where a node that could move rests on a bound."""
        return np.asarray(~self.free(state) & self.movable)

    def free(self, state: Array) -> Array:
        """Where the state rests on no bound."""
        margin = 1e-9 * np.abs(state).max()
        return np.asarray((state > self.low + margin) & (state < self.high - margin))


def straight(box: Box) -> Box:
    """The box itself, or a radius as a line, on which each node counts alike."""
    return box.with_walls(((NEUMANN, box.boundary[0][1]),)) if box.sides[0].curved else box


def bounds_of(model: Model, low: float | None = None, high: float | None = None) -> Array:
    """(species, 2): the model's own, unless others are given."""
    bounds = np.array(
        [(s.min if low is None else low, s.max if high is None else high) for s in model.species]
    )
    for index, one in enumerate(model.species):
        if not one.measured:  # A bound that is given for the start must not cut a known one.
            bounds[index] = -np.inf, np.inf
    for name, (least, most) in zip(model.names, bounds, strict=True):
        if least >= most:
            message = f"The bounds of {name} leave no room: min is {least:g} and max is {most:g}."
            raise InputError(message, "min" if high is None else "max")
    return bounds
