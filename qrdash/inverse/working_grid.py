"""The grid of a fit, and what a fit on it costs.

Diffusion damps the mode of eigenvalue μ by exp(−D μ T). The grid holds, with a margin, every mode
that survives this and that the data's points resolve.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
import scipy

from qrdash import limits
from qrdash.arrays import Array
from qrdash.domain.box import Box, cell_counts
from qrdash.domain.transforms import WaveAxis, most_cells
from qrdash.forward.compiler import CompiledFormulas
from qrdash.forward.drift import MAX_PECLET, peclet
from qrdash.forward.dynamics import box_for, step_seconds
from qrdash.forward.walls import species_walls
from qrdash.inverse.tuning import field as tuning
from qrdash.model.equations import equations
from qrdash.model.expr import ZERO
from qrdash.model.model import Model


def is_dense(model: Model, cells: int) -> bool:
    """Whether a fit on so many cells forms its whole Jacobian."""
    small = (
        cells <= tuning.MAX_DENSE_CELLS and cells * len(model.names) <= tuning.MAX_DENSE_UNKNOWNS
    )
    return model.dimension == 1 and small


def spared_eigenvalues(model: Model, box: Box, state: Array) -> Array:
    """(species,): the largest μ whose mode outlasts the diffusion, where that is slow."""
    program = CompiledFormulas(
        [equation.diffusion for equation in equations(model)], model.names, box
    )
    times = np.linspace(0, model.duration, 5)
    mean = np.nan_to_num(np.mean([program.stacked(float(t), *state) for t in times], axis=0))
    slow = np.quantile(mean.reshape(len(mean), -1), tuning.SLOW_QUANTILE, axis=1)
    return np.asarray(tuning.LOST_DECAY / (np.maximum(slow, 1e-200) * model.duration))


def working_cells(model: Model, box: Box, final: Array, data_cells: float) -> int:
    """`final` is a rough picture on `box`. The data resolve `data_cells` along the longest side."""
    spared = max(box.size) / math.pi * math.sqrt(spared_eigenvalues(model, box, final).max())
    fewest, *caps = tuning.GRID_CELLS[model.dimension]
    ample, most = (_stretched(box.size, cap) for cap in caps)
    margin = min(tuning.GRID_MARGIN[model.dimension] * spared, ample, 2 * data_cells)
    needed = min(tuning.MIN_GRID_MARGIN * spared, data_cells, most)
    wanted = math.ceil(max(fewest, margin, needed))
    by_fft = model.dimension > 1 and wanted > WaveAxis.dense_cells
    cells = int(scipy.fft.next_fast_len(wanted, real=True)) if by_fft else 8 * math.ceil(wanted / 8)
    return min(max(cells, drift_cells(model, box, final)), max_cells(model))


def drift_cells(model: Model, box: Box, state: Array) -> int:
    """The fewest along the longest side that follow each drift which any grid can follow."""
    cells = 8 * np.ceil(max(box.cells) * peclet(model, box, state) / MAX_PECLET / 8)
    return int(cells.max(initial=0, where=cells <= max_cells(model)))


def possible_refinement(model: Model, box: Box, wanted: int) -> int:
    """`wanted`, unless a side with no fast transform would then have too many cells."""
    sides = (pair for walls in species_walls(model) for pair in zip(walls, box.cells, strict=True))
    return int(max(1, min(wanted, *(most_cells(ends) / cells for ends, cells in sides))))


def max_cells(model: Model) -> int:
    """Along the longest side. It leaves room for a grid twice as fine, which shows the error."""
    most = min(most_cells(ends) for walls in species_walls(model) for ends in walls)
    return int(min(_stretched(model.domain.size, tuning.GRID_CELLS[model.dimension][2]), most / 2))


def working_box(model: Model, cells: int) -> Box:
    box = box_for(model, cells)
    return Box(box.size, working_counts(box.size, cells), box.boundary)


def working_counts(size: Sequence[float], cells: int) -> list[int]:
    """Nearly square cells, but enough across a thin side to show a profile."""
    return [max(count, min(cells, tuning.MIN_CELLS_ACROSS)) for count in cell_counts(size, cells)]


def _stretched(size: Sequence[float], cap: int) -> int:
    """The cells along the longest side that cost as much as `cap` along each side of a cube."""
    choices = range(cap, tuning.GRID_CELLS[1][2] + 1, 8)
    cube = cap ** len(size)
    return choices[
        bisect_right(choices, cube, key=lambda n: math.prod(working_counts(size, n))) - 1
    ]


def refined_cost(model: Model, cells: int, samples: int = 1) -> tuple[float, float]:
    """Seconds and megabytes. Samples after the first start from its fit, and cost far less."""
    nodes = math.prod(count + 1 for count in working_counts(model.domain.size, cells))
    species = len(model.names)
    solve = 60 * step_seconds(model, nodes)
    walls = (wall for e in equations(model) if e.moves for ends in e.walls for wall in ends)
    # At a bath or a leak, a free start and a settled one are both fitted.
    fits = 1 + any(wall.value is not ZERO or wall.leak is not ZERO for wall in walls)
    if is_dense(model, cells):
        algebra = 0.02 * species * (nodes * species / 130) ** 1.5
        first = fits * 8 * (algebra + 60 * step_seconds(model, nodes**2 * species))
        return first + (samples - 1) * (2 * algebra + 4 * solve), 20 + 4e-4 * (nodes * species) ** 2
    first = fits * (5 + min(12, 2000 * solve) + 450 * solve)
    return first + (samples - 1) * (1 + 25 * solve), 110 + 1e-3 * nodes * species


def require_refined(model: Model, cells: int, samples: int = 1) -> None:
    field = "samples" if limits.allows(*refined_cost(model, cells)) else "cells"
    limits.require(*refined_cost(model, cells, samples), f"Use fewer {field}", field)
