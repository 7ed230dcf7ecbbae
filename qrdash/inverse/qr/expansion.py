"""The modes in which the paper's method expands each species: w = ℓ + Σ aⱼ φⱼ.

The φⱼ meet the homogeneous form of the species' walls. The lifting ℓ is the harmonic function that
meets the walls as they are, with their fixed values and the densities outside their leaks. So w − ℓ
is as smooth as w, and a few modes can describe it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.base import Domain
from qrdash.domain.boundary import Leak, Walls
from qrdash.domain.box import Box
from qrdash.forward.compiler import CompiledFormulas
from qrdash.forward.walls import species_walls
from qrdash.inverse.lifting import harmonic_lifting, wall_nodes
from qrdash.model.equations import SpeciesEquation, equations
from qrdash.model.expr import ZERO, Expr, symbol
from qrdash.model.model import Model

# A wall that no cells have reached may have no diffusion. It counts as this share of the largest.
_LEAST_WALL_DIFFUSION = 0.01


class Expansion(NamedTuple):
    """Species that share their modes."""

    species: list[int]
    domain: Domain
    lifting: Array | None = None
    """(species, *space), unless it is zero."""

    def lowered(self, fields: Array) -> Array:
        """w − ℓ of these species."""
        return fields if self.lifting is None else fields - self.lifting

    def lifted(self, fields: Array) -> Array:
        return fields if self.lifting is None else fields + self.lifting


def marched(model: Model, domain: Domain) -> list[int]:
    """The species that are stepped backwards. On a box, those are the measured ones."""
    return [i for i, one in enumerate(model.species) if one.measured or not isinstance(domain, Box)]


def matched_walls(model: Model, domain: Domain, final: Array) -> tuple[Walls, ...]:
    """Each species' walls, with each leak's β = k/D from the mean D on that wall in `final`.

    It is empty if no leak's D is in doubt.
    """
    if not isinstance(domain, Box):
        return ()
    found = list(species_walls(model))
    for i in marched(model, domain):
        equation = equations(model)[i]
        diffusion = equation.diffusion + equation.self_diffusion
        if not diffusion.symbols or all(w.leak is ZERO for ends in equation.walls for w in ends):
            continue
        program = CompiledFormulas([diffusion], model.names, domain)
        times = np.linspace(0, model.duration, 5).tolist()
        mean = np.mean([program.stacked(time, *final)[0] for time in times], axis=0)
        mean = np.nan_to_num(mean, posinf=0, neginf=0)
        if (least := _LEAST_WALL_DIFFUSION * mean.max()) <= 0:
            continue
        sides = []
        for axis, (ends, written) in enumerate(zip(found[i], equation.walls, strict=True)):
            on_walls = (float(max(mean.take(end, axis).mean(), least)) for end in (0, -1))
            low, high = (
                wall if terms.leak is ZERO else Leak(terms.leak.value / on_wall)
                for wall, terms, on_wall in zip(ends, written, on_walls, strict=True)
            )
            sides.append((low, high))
        found[i] = tuple(sides)
    return () if tuple(found) == species_walls(model) else tuple(found)


def expansions(model: Model, domain: Domain, walls: tuple[Walls, ...] = ()) -> list[Expansion]:
    """Of the species that are stepped backwards. `walls` are those of `matched_walls`."""
    if not isinstance(domain, Box):
        return [Expansion(marched(model, domain), domain)]
    found, walls = equations(model), walls or species_walls(model)
    # In the paper's own setting every species is zero at the walls, even one that stays put.
    written = (wall for e in found for ends in e.walls for wall in ends)
    if all(wall.kind == "dirichlet" and wall.value is ZERO for wall in written):
        return [Expansion(marched(model, domain), domain)]
    groups = []
    for own in dict.fromkeys(walls[i] for i in marched(model, domain)):
        species = [i for i in marched(model, domain) if walls[i] == own]
        box = domain.with_walls(own)
        lifting = np.stack([harmonic_lifting(found[i], box) for i in species])
        groups.append(Expansion(species, box, lifting if lifting.any() else None))
    return groups


def drift_pile_up(equation: SpeciesEquation, box: Box) -> Expr:
    """(b·n) w A/V: what a drift b brings to the walls, and does not carry through them."""
    nodes = [on for on, _ in wall_nodes(box)]
    speeds = zip(equation.drift, nodes[::2], nodes[1::2], box.sides, strict=False)
    rate = sum(((high - low) * b for b, low, high, side in speeds if not side.periodic), ZERO)
    return rate * symbol(equation.name)
