"""The choices of a quasi-reversibility solve that neither the user nor the model file made."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qrdash import limits, progress
from qrdash.arrays import Array, low_and_high
from qrdash.domain.base import Domain
from qrdash.errors import InputError
from qrdash.forward.chebyshev_rk import integrator_for
from qrdash.forward.compiler import CompiledFormulas
from qrdash.forward.drift import MAX_PECLET, peclet
from qrdash.forward.dynamics import Dynamics, box_for
from qrdash.forward.start import initial_state
from qrdash.inverse.qr.expansion import expansions, marched, matched_walls
from qrdash.inverse.qr.plan import Plan, eigenvalue_limit, log_growth, observed_count
from qrdash.inverse.qr.unmeasured import completed
from qrdash.model.calculus import derivative
from qrdash.model.equations import SpeciesEquation, equations
from qrdash.model.expr import ZERO, Expr, apply, local_symbols
from qrdash.model.model import Model
from qrdash.tasks.settings import PAPER_NOISE_LEVELS, StudySettings
from qrdash.tasks.simulate.true_solution import exact_states, forward_cost, has_exact

# By dimension: the fewest and the most cells along the longest side.
_CELL_RANGE = {1: (64, 256), 2: (48, 96), 3: (20, 32)}
# On the finest admissible mode, the three-point Laplacian is then within about 5% of the true one.
_CELLS_PER_HALF_WAVE = 4
# The reaction is stepped by explicit Euler, so Δt · |∂F/∂w| is kept to this.
_MAX_REACTION_PER_STEP = 0.25
_PAPER_STEPS, _MAX_STEP_MULTIPLE = 100, 10
# The theory needs M̄ > D strictly, and only the final state shows D.
_DIFFUSION_MARGIN = 1.1
# Where D depends on the density, it is sought at these multiples of the final state too: diffusion
# has lowered the peaks since the start, and growth has raised them.
_EARLIER_DENSITIES = (0.5, 1.5)
# An explicit step of a drift b sharpens as a diffusion of −b²Δt/2 would. Past this share of M̄, that
# outweighs the margin by which the step damps.
_MAX_SHARPENING = 0.09
# The cut-off makes the reaction globally Lipschitz. It must not touch a plausible solution.
_CUTOFF_MARGIN = 10


class Grid(NamedTuple):
    cells: int
    steps: int


def choose_grid(model: Model, settings: StudySettings) -> Grid:
    return Grid(
        settings.cells or model.qr.cells or _default_grid(model).cells,
        settings.steps or model.qr.steps or _default_grid(model).steps,
    )


@lru_cache(maxsize=64)
def _default_grid(model: Model) -> Grid:
    """Cells for the modes that the paper's smallest noise admits, judged on a rough final state."""
    fewest, most = _CELL_RANGE[model.dimension]
    limits.require(*forward_cost(model, fewest), "Shorten the model's formulas", "model")
    box = box_for(model, fewest)
    if has_exact(model):
        final = exact_states(model, box, [model.duration])[0]
    else:
        with progress.part(0, 0):
            start = initial_state(model, box)
            final = integrator_for(Dynamics(model, box), start).solve(start[None], 1e-3)[0][0]
    final = completed(model, box, final)
    growth = log_growth(PAPER_NOISE_LEVELS[-1], StudySettings.theta, StudySettings.p)
    limit = eigenvalue_limit(growth, diffusion_bound(model, box, final), model.duration)
    wanted = _CELLS_PER_HALF_WAVE * math.sqrt(limit) * max(box.size) / math.pi
    speeds = peclet(model, box, final)
    wanted = max(wanted, fewest * speeds[np.isfinite(speeds)].max(initial=0) / MAX_PECLET)
    cells = 4 * math.ceil(min(most, max(fewest, wanted)) / 4)
    return Grid(cells, default_steps(model, box, final))


def default_steps(model: Model, domain: Domain, final: Array) -> int:
    """The paper's 100, or more where a reaction or a drift is fast: they are explicit."""
    slopes = [derivative(e.reaction, e.name) for e in _marched_equations(model, domain)]
    rates = np.abs(CompiledFormulas(slopes, model.names, domain).stacked(model.duration, *final))
    fastest = rates[np.isfinite(rates)].max(initial=0) * model.duration
    multiple = fastest / (_MAX_REACTION_PER_STEP * _PAPER_STEPS)
    if any(one.drift for one in model.species):
        needed = drift_steps(model, domain, final, diffusion_bound(model, domain, final))
        multiple = max(multiple, 2 * needed / _PAPER_STEPS)
    return _PAPER_STEPS * math.ceil(min(_MAX_STEP_MULTIPLE, max(1, multiple)))


def drift_steps(model: Model, domain: Domain, final: Array, bound: float) -> float:
    """The fewest steps that follow every drift, for M̄ = `bound`."""
    drifts = (e.drift for e in _marched_equations(model, domain) if e.drift)
    if not (squares := [sum((b * b for b in drift), ZERO) for drift in drifts]):
        return 0
    program = CompiledFormulas(squares, model.names, domain)
    values = np.array([program.stacked(float(t), *final) for t in _times(model, squares)])
    fastest = values[np.isfinite(values)].max(initial=0)
    return float(fastest * model.duration / (2 * _MAX_SHARPENING * bound))


def _marched_equations(model: Model, domain: Domain) -> list[SpeciesEquation]:
    return [equations(model)[i] for i in marched(model, domain)]


def _times(model: Model, formulas: list[Expr]) -> Array:
    changes = any("t" in formula.symbols for formula in formulas)
    return np.linspace(0, model.duration, 33 if changes else 1)


def depends_on_density(model: Model, equation: SpeciesEquation) -> bool:
    return not local_symbols(equation.diffusion).isdisjoint(model.names)


def diffusion_bound(model: Model, domain: Domain, final: Array) -> float:
    """M̄: the model's own, or just above the largest D of a measured species, at any time."""
    dynamics, own = Dynamics(model, domain), _marched_equations(model, domain)
    effective = [e.diffusion + apply("max", e.self_diffusion, 0) for e in own]
    diffusion = CompiledFormulas(effective, model.names, domain)
    states, largest = [final], 0.0
    if any(depends_on_density(model, e) for e in own):
        bounds = np.array([(one.min, one.max) for one in model.species])
        low, high = low_and_high(bounds, len(domain.shape))
        states += [np.clip(factor * final, low, high) for factor in _EARLIER_DENSITIES]
    for time in _times(model, effective):
        values = np.array([diffusion.stacked(float(time), *state) for state in states])
        if not any(equation.diffusion.symbols & {*model.names} for equation in dynamics.equations):
            dynamics.references(float(time), list(final))  # Refuses a negative diffusion.
        largest = max(largest, values[np.isfinite(values)].max(initial=0))
    if model.qr.diffusion_bound is None and largest < 1e-100:
        species = "species" if len(own) == len(model.names) else "measured species"
        raise InputError(
            f"No {species} diffuses, so the paper's method has nothing to stabilise. Give a "
            f"{species} a diffusion above 0, or set diffusion_bound in [qr].",
            "qr.diffusion_bound",
        )
    return model.qr.diffusion_bound or _DIFFUSION_MARGIN * largest


def make_plan(
    model: Model, settings: StudySettings, grid: Grid, domain: Domain, final: Array
) -> Plan:
    """`final` is the state at T, which is what a reconstruction may see."""
    final = completed(model, domain, final)
    growth = log_growth(settings.eps, settings.theta, settings.p)
    bound = diffusion_bound(model, domain, final)
    bounds = [abs(b) for one in model.species for b in (one.min, one.max) if math.isfinite(b)]
    largest = float(np.abs(final[marched(model, domain)]).max())
    cutoff = max([_CUTOFF_MARGIN * largest, *bounds]) or 1.0
    limit = eigenvalue_limit(growth, bound, model.duration)
    walls = matched_walls(model, domain, final)
    return Plan(
        n=observed_count(settings.eps, settings.theta),
        log_growth=growth,
        diffusion_bound=bound,
        modes=max(own.domain.count_modes(limit) for own in expansions(model, domain, walls)),
        cells=grid.cells,
        steps=grid.steps,
        cutoff=settings.cutoff or model.qr.cutoff or cutoff,
        duration=model.duration,
        walls=walls,
    )
