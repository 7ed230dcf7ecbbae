"""The lifting ℓ: the harmonic function that meets a species' conditions at the walls."""

from __future__ import annotations

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.box import Box
from qrdash.forward.compiler import CompiledFormulas
from qrdash.forward.walls import WallTerms
from qrdash.model.equations import SpeciesEquation
from qrdash.model.expr import ZERO, Expr, apply, symbol


def harmonic_lifting(equation: SpeciesEquation, box: Box) -> Array:
    """Solves Δ_h ℓ = 0, starting from the fixed values on their own nodes."""
    on_walls = WallTerms(equation, box).lifting
    inflow = leak_inflow(equation, box, on_walls)
    if on_walls is ZERO and inflow is ZERO:
        return np.zeros(box.shape)
    given, entering = CompiledFormulas([on_walls, inflow], [], box).stacked(0.0)
    excess = box.to_modes(box.diffuser(np.ones(box.shape))(given) + entering)
    return np.asarray(given + box.from_modes(excess / np.where(box.symbol > 0, box.symbol, np.inf)))


def leak_inflow(equation: SpeciesEquation, box: Box, field: Expr) -> Expr:
    """β (c − w) A/V: what the leaks add to Δw, with the β of the box's modes."""
    sides = zip(wall_nodes(box), (w for ends in equation.walls for w in ends), strict=True)
    return sum((on * beta * (wall.value - field) for (on, beta), wall in sides), ZERO)


def wall_nodes(box: Box) -> list[tuple[Expr, float]]:
    """For each wall: A/V on its nodes and 0 elsewhere, and its β."""
    found = []
    for name, side in zip("xyz", box.sides, strict=False):
        places = apply("<=", symbol(name), 0), apply(">=", symbol(name), side.length)
        for on, ratio, wall in zip(places, side.wall_ratios, side.ends, strict=True):
            found.append((ZERO if wall.fixes_value else on * ratio, wall.absorption))
    return found
