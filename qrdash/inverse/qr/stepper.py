"""The quasi-reversibility method: w_t = ∇·(D∇w) + F solved backwards from noisy data at t = T.

That problem is ill-posed. The method perturbs the equation by M̄Δ with M̄ > D, which makes it
parabolic in reversed time, and undoes the perturbation on the admissible modes (see `plan`) by the
stabilizer P w = −M̄ Σ μ ⟨w, φ⟩ φ. The semi-implicit Euler step from k + 1 to k is

    (I − Δt (M̄ − D) Δ_h) w_k = w_{k+1} − Δt (F + P w_{k+1}).

Where D varies in space, its smallest value stands on the left and the rest of the diffusion
joins F. That keeps the step diagonal in the modes, of first order, and stable for any Δt.

Each species is stepped in its own modes, less its lifting (see `expansion`). The modes of a leak
let out the flux βDw. Where the true flux differs, or a drift piles up at a wall, the difference is
a source on the wall. Backwards it would build a spike of the wrong sign, D/(M̄ − D) times the true
layer, and could make the step unstable. So it acts on the admissible modes alone. So does the
reaction at the lifting, F(ℓ), which builds such a layer beside a bath unless a forcing offsets it.

Tuan, Khoa, Van and Au, An Improved Quasi-Reversibility Method for a Terminal-Boundary Value
Multi-species Model with White Gaussian Noise, arXiv:1902.10784.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from qrdash import progress
from qrdash.arrays import Array, keep_temporaries
from qrdash.domain.base import Domain
from qrdash.domain.box import Box
from qrdash.forward.compiler import CompiledFormulas
from qrdash.forward.integrator import as_field
from qrdash.forward.walls import WallTerms
from qrdash.inverse.lifting import leak_inflow
from qrdash.inverse.qr.expansion import drift_pile_up, expansions
from qrdash.inverse.qr.implicit_step import ImplicitStep, implicit_step
from qrdash.inverse.qr.plan import Plan
from qrdash.model.equations import SpeciesEquation, equations
from qrdash.model.expr import ZERO, Expr, apply, rebuild, symbol
from qrdash.model.model import Model

# On a small grid the forcing is much of a step's cost, and runs that differ only in their noise or
# their modes can share it.
_SMALL_GRID = 300
# With its usual buffer, NumPy copies what it broadcasts, which costs more than the sum itself.
_BUFFER = 128
_compile_cached = lru_cache(maxsize=4)(CompiledFormulas)


class _Marched(NamedTuple):
    """One species that is stepped backwards."""

    domain: Domain
    lifting: Array | None
    admissible: Array
    gain: Array


class QrStepper:
    """Steps final states back to t = 0, and notes the range that each diffusion reaches."""

    settled = True
    """False once the unmeasured species of any run have not: see `unmeasured`."""

    def __init__(self, model: Model, domain: Domain, plan: Plan, limit: float | None = None):
        """`limit` replaces the plan's largest admissible eigenvalue.

        If it is infinite, P takes the grid's own eigenvalues and so undoes the added smoothing.
        What is left is a first-order step of the backward equation itself.
        """
        self.domain, self.plan = domain, plan
        self.step_size = plan.duration / plan.steps
        self.equations = equations(model)
        self.expansions = expansions(model, domain, plan.walls)
        self._marched: dict[int, _Marched] = {}
        for species, own, lifting in self.expansions:
            modes = self._admitted(own, plan.eigenvalue_limit if limit is None else limit)
            for place, i in enumerate(species):
                self._marched[i] = _Marched(
                    own, None if lifting is None else lifting[place], *modes
                )
        self._lowest = np.full(len(model.names), np.inf)
        self._highest = -self._lowest
        rests = [f"#rest {name}" for name in model.names]
        clipped = _clipped(tuple(model.names[i] for i in sorted(self._marched)), plan)
        sources = []
        on_walls: dict[int, Expr] = {}
        self._fixed: dict[int, Array] = {}
        """The smoothing of each species whose diffusion never changes."""
        for i, species_modes in self._marched.items():
            equation, varying = self.equations[i], symbol(rests[i])
            transport, held = (
                equation.taxis,
                apply("clip", equation.diffusion, 0, plan.diffusion_bound),
            )
            if equation.diffusion.symbols <= domain.fields.keys():
                values = CompiledFormulas([equation.diffusion], [], domain).stacked(0.0)[0]
                uniform = np.min(self._split(i, values)[0])
                self._fixed[i] = self._smoothing(uniform)
                varying = held - float(uniform)
            if equation.varies:
                transport += apply("flux", varying, symbol(equation.name))
            reaction = rebuild(equation.reaction, clipped)
            if isinstance(box := species_modes.domain, Box) and equation.moves:
                rest = varying if equation.varies else ZERO
                more, on_wall = _wall_sources(equation, box, held, rest)
                if species_modes.lifting is not None and equation.forcing is ZERO:
                    bath = clipped | {equation.name: symbol(f"#lifting {i}")}
                    in_bath = rebuild(equation.reaction, bath)
                    more, on_wall = more - in_bath, on_wall + in_bath
                transport += more
                on_walls |= {} if on_wall is ZERO else {i: on_wall * -self.step_size}
            sources.append((reaction + transport + equation.forcing) * -self.step_size)
        self._on_walls = list(on_walls)
        self._changing = [i for i in self._marched if i not in self._fixed]
        diffusions = [self.equations[i].diffusion for i in self._changing]
        self._diffusion = CompiledFormulas(diffusions, model.names, domain)
        compile_ = _compile_cached if domain.weights.size <= _SMALL_GRID else CompiledFormulas
        lifted = ((i, own.lifting) for i, own in self._marched.items() if own.lifting is not None)
        self._liftings = {f"#lifting {i}": lifting for i, lifting in lifted}
        inputs = ("#cutoff", *model.names, *rests, *self._liftings)
        self._source = compile_((*sources, *on_walls.values()), inputs, domain)

    def _admitted(self, domain: Domain, limit: float) -> tuple[Array, Array]:
        """Which modes are admissible, and I − Δt P on the corner of the modes that holds them."""
        eigenvalues = domain.symbol if math.isinf(limit) else domain.eigenvalues
        admissible = eigenvalues <= limit
        ends = (int(places.max(initial=-1)) + 1 for places in np.nonzero(admissible))
        gain = 1 + self.step_size * self.plan.diffusion_bound * eigenvalues * admissible
        return admissible, gain[*map(slice, ends)]

    @property
    def diffusion_range(self) -> tuple[Array, Array]:
        """The smallest and largest D of each species, over all steps so far."""
        return self._lowest, self._highest

    def states(self, final: Array, stop: int = 0) -> Iterator[tuple[int, list[Array]]]:
        """(k, one field per species) from k = K down to `stop`. `final` is (sample, species, …)."""
        keep_temporaries(8 * final.nbytes)
        species = {}
        for i, (domain, lifting, _, gain) in self._marched.items():
            field = final[:, i] if lifting is None else final[:, i] - lifting
            species[i] = implicit_step(domain, field, gain, self._fixed.get(i))
        steps = self.plan.steps
        yield steps, (fields := self._fields(steps, species))
        for k in range(steps - 1, stop - 1, -1):
            with np.errstate(all="ignore"):
                np.setbufsize(_BUFFER)  # errstate puts it back.
                self._step(self.plan.duration * (k + 1) / steps, species, fields)
                fields = self._fields(k, species)
            progress.report((steps - k) / (steps - stop))
            yield k, fields

    def _unmeasured(self, step: int) -> dict[int, Array]:
        """The fields of the species that are not stepped backwards."""
        return {}

    def _fields(self, step: int, species: dict[int, ImplicitStep]) -> list[Array]:
        fields = self._unmeasured(step)
        for i, each in species.items():
            lifting = self._marched[i].lifting
            fields[i] = each.field if lifting is None else each.field + lifting
        return [fields[i] for i in range(len(self.equations))]

    def _step(self, time: float, species: dict[int, ImplicitStep], fields: list[Array]) -> None:
        smoothings: list[Array | None] = [None] * len(fields)
        rests = smoothings.copy()
        if self._changing:
            for i, values in zip(self._changing, self._diffusion(time, *fields), strict=True):
                uniform, rests[i] = self._split(i, values)
                smoothings[i] = self._smoothing(uniform)
        found = self._source(time, self._cutoff(time), *fields, *rests, *self._liftings.values())
        sources = dict(zip(species, found, strict=False))
        for i, on_wall in zip(self._on_walls, found[len(species) :], strict=True):
            domain, _, admissible, _ = self._marched[i]
            modes = domain.to_modes(as_field(on_wall, fields[i]))
            sources[i] = sources[i] + domain.from_modes(modes * admissible)
        for i, each in species.items():
            each.step(sources[i], smoothings[i])

    def _smoothing(self, diffusion: Array) -> Array:
        return self.step_size * (self.plan.diffusion_bound - diffusion)

    def _split(self, index: int, diffusion: Array) -> tuple[Array, Array | None]:
        """D as a constant in space plus a rest, held within [0, M̄], where steps are stable."""
        low, high = np.fmin.reduce(diffusion, axis=None), np.fmax.reduce(diffusion, axis=None)
        self._lowest[index] = min(self._lowest[index], low)  # In this order, NaN is passed over.
        self._highest[index] = max(self._highest[index], high)
        if low < 0 or high > self.plan.diffusion_bound:
            diffusion = np.clip(diffusion, 0, self.plan.diffusion_bound)
        if not self.equations[index].varies:
            return diffusion, None
        lead = diffusion.shape[: -len(self.domain.shape)]
        diffusion = np.broadcast_to(diffusion, (*lead, *self.domain.shape))
        uniform = diffusion.min(axis=self.domain.space, keepdims=True)
        return uniform, diffusion - uniform

    def _cutoff(self, time: float) -> float:
        plan = self.plan
        if plan.cutoff != "printed":
            return plan.cutoff
        if time >= plan.duration * (1 - 1e-12):
            return math.inf
        logarithm = math.log(max(plan.eigenvalue_limit, 1e-300))
        return (plan.diffusion_bound * time * logarithm / (16 * (plan.duration - time)) - 1) / 3


def _wall_sources(
    equation: SpeciesEquation, box: Box, diffusion: Expr, rest: Expr
) -> tuple[Expr, Expr]:
    """What the walls add to F on all modes, and what on the admissible ones.

    `rest` is the part of `diffusion` that is not on the left of the step.
    """
    inflow, pile_up = (
        leak_inflow(equation, box, symbol(equation.name)),
        drift_pile_up(equation, box),
    )
    unmatched = ZERO
    if equation.diffusion.symbols or equation.nonlinear or inflow is ZERO:
        implied = (diffusion + equation.self_diffusion) * inflow
        unmatched = WallTerms(equation, box).exchange - implied
    return (rest + equation.self_diffusion) * inflow - pile_up, unmatched + pile_up


def _clipped(names: tuple[str, ...], plan: Plan) -> dict[str, Expr]:
    """What the reaction sees in place of each species."""
    level = symbol("#cutoff")
    if plan.cutoff != "printed":
        return {name: apply("clip", symbol(name), -level, level) for name in names}
    top = reduce(lambda a, b: apply("max", a, b), map(symbol, names))
    above, below = apply(">", top, level), apply("<", top, -level)
    return {
        name: apply("where", above, level, apply("where", below, -level, symbol(name)))
        for name in names
    }
