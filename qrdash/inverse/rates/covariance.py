"""The covariance of fitted log rates q, where residuals are correlated and the start is noisy.

With J the whitened Jacobian and H = JᵀJ + the prior's precision, errors e of the later snapshots
and e₀ of the first move q by H⁻¹(Jᵀe − Gᵀe₀). Here G = AᵀJ, with A the propagator from the first
snapshot to the others, costs one adjoint solve for each rate. So Cov q is the sandwich

    H⁻¹ (Jᵀ C J + Gᵀ C₀ G) H⁻¹.

C is the residual's own autocovariance over space, time and species, under a Bartlett window (Newey
and West, Econometrica 55, 1987; Conley, J. Econometrics 92, 1999), and C₀ is its part within one
time. In a direction where independent noise would give more, that counts instead. The error of
interpolating a sharp first snapshot is added to C₀.
"""

from __future__ import annotations

import math
from functools import reduce

import numpy as np
import scipy

from qrdash.arrays import Array
from qrdash.inverse.noise import model_free_noise
from qrdash.inverse.observations import by_time
from qrdash.inverse.rates.least_squares import LeastSquares
from qrdash.inverse.tuning import rates as tuning
from qrdash.inverse.unknowns import straight


def covariance(fit: LeastSquares, prior_sd: Array) -> tuple[Array, float]:
    """Cov q, and the mean factor by which correlation inflates a variance."""
    gradients, prior = _by_first_snapshot(fit), np.diag(prior_sd**-2.0)
    bends = _bends(fit)
    first = gradients * _first_noise(fit, bends)
    unresolved = gradients * _interpolation_error(bends)
    hessian = _gram(fit.jacobian, fit.jacobian) + prior
    independent = hessian + _gram(first, first)
    later, at_first = _score_covariances(fit, first)
    ratios, directions = scipy.linalg.eigh(later + at_first + prior, independent)
    root = np.linalg.solve(hessian, independent @ directions * np.sqrt(np.maximum(ratios, 1)))
    inflation = np.trace(np.linalg.solve(hessian, later + prior)) / len(prior_sd)
    sampling = np.linalg.solve(hessian, unresolved.reshape(len(prior_sd), -1))
    return root @ root.T + sampling @ sampling.T, max(1.0, float(inflation))


def _gram(first: Array, second: Array) -> Array:
    return np.asarray(first.reshape(len(first), -1) @ second.reshape(len(second), -1).T)


def _by_first_snapshot(fit: LeastSquares) -> Array:
    """G, as (parameter, species, datum)."""
    problem, series = fit.problem, fit.problem.series
    weights = problem.operator.adjoint(by_time(fit.jacobian * fit.weights, series.later.snapshots))
    gradients = np.nan_to_num(fit.solved.trajectory.adjoint(weights), posinf=0, neginf=0)
    # Along a radius, a point stands for a length of it times the area of its shell.
    gradients *= problem.box.weights / straight(problem.box).weights
    volumes = math.prod(problem.box.size) / np.maximum(series.snapshots[0].number, 1)
    return np.asarray(problem.operator.apply(gradients) * volumes[:, None])


def _bends(fit: LeastSquares) -> Array:
    """(axis, species, datum): the first snapshot's second differences, or NaN if it has none."""
    points, first = fit.problem.series.points, fit.problem.series.snapshots[0]
    if not points.is_grid:
        return np.full((1, *first.values.shape), np.nan)
    grid = np.where(first.counts, first.values, np.nan).reshape(-1, *points.shape)
    bends = [scipy.ndimage.convolve1d(grid, [1, -2, 1], axis) for axis in range(1, grid.ndim)]
    return np.reshape(bends, (-1, *first.values.shape))


def _first_noise(fit: LeastSquares, bends: Array) -> Array:
    """Of each value of the first snapshot.

    Where that is exactly flat it has none. Growth would amplify it most there, in empty space.
    """
    series = fit.problem.series
    first = series.snapshots[0]
    roots = np.where(first.counts, first.sqrt_counts, np.inf)
    # Sparse cells are counted with less error, as the scatter between neighbours shows.
    own, later = (model_free_noise(series.points, each) for each in (first, series.snapshots[-1]))
    if own is None or later is None:
        return np.asarray(fit.noise[:, None] / roots)
    noisy = (bends != 0).any(axis=0) & (first.counts > 0)
    with np.errstate(all="ignore"):
        level = fit.noise * np.fmin(own.noise / later.noise, 1)
        level *= np.sqrt(first.number / noisy.sum(axis=1))
    return np.where(noisy, level[:, None], 0) / roots


def _interpolation_error(bends: Array) -> Array:
    """Of each value of the first snapshot. A jump may lie anywhere between two points.

    That is a variance of jump²/12, and two second differences show each jump.
    """
    return np.asarray(np.sqrt(np.nansum(bends**2, axis=0) / 24))


def _score_covariances(fit: LeastSquares, first: Array) -> tuple[Array, Array]:
    """JᵀCJ and GᵀC₀G. The residual is stationary once divided by its local standard deviation."""
    residual = _on_lattice(fit, fit.residual, fit.weights > 0)
    seen = _on_lattice(fit, fit.weights, fit.weights > 0) > 0
    widths = [0, 0, *(tuning.LOCAL_VARIANCE_WIDTH * n for n in residual.shape[2:])]
    power, share = (scipy.ndimage.gaussian_filter(a, widths) for a in (residual**2, seen * 1.0))
    local_sd = np.sqrt(power / np.maximum(share, 1e-12)) + 1e-12
    axes, padded = range(-residual.ndim, 0), [2 * n for n in residual.shape]
    spectrum = np.abs(scipy.fft.rfftn(residual / local_sd, padded)) ** 2
    reaches = [*residual.shape[:2], *(tuning.CORRELATION_WINDOW * n for n in residual.shape[2:])]
    windows = [
        np.maximum(0, 1 - np.abs(np.fft.fftfreq(n, 1 / n)) / max(reach, 1))
        for n, reach in zip(padded, reaches, strict=True)
    ]
    tapered = scipy.fft.irfftn(spectrum, padded) * reduce(np.multiply.outer, windows) / seen.sum()
    transfer = scipy.fft.rfftn(tapered)

    def quadratic_form(columns: Array) -> Array:
        applied = scipy.fft.irfftn(scipy.fft.rfftn(columns, padded, axes) * transfer, padded, axes)
        return _gram(columns, applied[(..., *map(slice, columns.shape[1:]))])

    later = _on_lattice(fit, fit.jacobian, fit.weights > 0) * local_sd
    at_first = _on_lattice(fit, first, fit.problem.series.snapshots[0].counts > 0)
    return quadratic_form(later), quadratic_form(at_first * local_sd[:1])


def _on_lattice(fit: LeastSquares, data: Array, seen: Array) -> Array:
    """(…, time, species, *lattice): the sum in each cell over the root of its number of data."""
    points, size = fit.problem.series.points, fit.problem.box.size
    most = tuning.CORRELATION_CELLS[len(size)]
    if points.is_grid:
        shape = tuple(min(n, most) for n in points.shape)
        cells = np.ix_(*(np.arange(n) * m // n for n, m in zip(points.shape, shape, strict=True)))
    else:
        shape = (min(most, math.ceil(points.shape[0] ** (1 / len(size)))),) * len(size)
        cells = tuple(
            (a * (shape[0] / side)).astype(int) for a, side in zip(points.axes, size, strict=True)
        )
    index = np.ravel_multi_index(cells, shape, mode="clip").ravel()
    pooling = scipy.sparse.csr_array(
        (np.ones(len(index)), (np.arange(len(index)), index)), (len(index), math.prod(shape))
    )
    framed, seen = (by_time(a, data.shape[-1] // len(index)) for a in (data, seen))
    totals, numbers = (
        (a.reshape(-1, len(index)) @ pooling).reshape(*a.shape[:-1], *shape)
        for a in (framed, seen * 1.0)
    )
    return np.asarray(totals / np.sqrt(np.maximum(numbers, 1)))
