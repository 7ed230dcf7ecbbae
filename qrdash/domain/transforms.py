"""The eigenmodes of the three-point Laplacian along one side of a box, and transforms to them.

With spacing h, the wave of wavenumber κ has the continuous eigenvalue κ², and the discrete one, its
symbol, (2/h)² sin²(κh/2). Between two like walls the modes are sines, cosines or both, with fast
transforms. Between any others, and along a radius, the Laplacian is V⁻¹K for the nodes' volumes V
and a symmetric tridiagonal K. Its eigenvectors are then found numerically and applied as a matrix.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import scipy

from qrdash.arrays import Array
from qrdash.domain.axis import Axis, along, column, span
from qrdash.domain.boundary import DIRICHLET, NEUMANN, PERIODIC, Ends
from qrdash.errors import InputError

MAX_MATRIX_CELLS = 2048
"""Along a side with no fast transform. Its matrix then takes 34 MB."""
_MAX_AWKWARD_CELLS, _MAX_COFACTOR = 320, 4
"""An FFT is slow if its length is a small multiple of a prime. A matrix product is 2 to 5 times as
fast at a prime length, and about as fast at 4 times one. Up to the first, its matrix is small."""


# A solve makes many boxes with the same sides, and each side tabulates its transform.
@lru_cache(maxsize=16)
def _cached(kind: type[Axis], length: float, cells: int, ends: Ends) -> Axis:
    return kind(length, cells, ends)


def axis_for(length: float, cells: int, ends: Ends) -> Axis:
    kind = _FAST.get(ends, MatrixAxis)
    if kind is MatrixAxis and cells > MAX_MATRIX_CELLS // 4:  # Too large to keep many.
        return MatrixAxis(length, cells, ends)
    return _cached(kind, length, cells, ends)


def most_cells(ends: Ends) -> float:
    return math.inf if ends in _FAST else MAX_MATRIX_CELLS


def _has_slow_fft(cells: int) -> bool:
    cofactors = (k for k in range(1, _MAX_COFACTOR + 1) if cells % k == 0)
    return cells <= _MAX_AWKWARD_CELLS and any(_is_prime(cells // k) for k in cofactors)


def _is_prime(number: int) -> bool:
    return all(number % divisor for divisor in range(2, math.isqrt(number) + 1))


class WaveAxis(Axis):
    """Its modes are known in closed form, and it has a fast transform."""

    dense_cells = 96
    """Up to this many, a matrix product is faster than the FFT."""

    def __init__(self, length: float, cells: int, ends: Ends) -> None:
        super().__init__(length, cells, ends)
        self.orders = np.arange(cells + 1 - sum(wall.fixes_value for wall in ends))
        self.orders = self.orders[: cells if self.periodic else None] + self.lowest_order
        turns = self._half_waves(self.orders)
        self.eigenvalues = (turns * math.pi / length) ** 2
        self.symbol = (2 / self.spacing * np.sin(turns * math.pi / (2 * cells))) ** 2
        self.compact_symbol = self.symbol / (1 - self.spacing**2 / 12 * self.symbol)
        self._amplitudes = np.sqrt(np.where(np.isin(turns, (0, cells)), 1, 2) / length)
        self._synthesis = self._analysis = None
        if cells <= self.dense_cells or _has_slow_fft(cells):
            self._synthesis = self.constrain(self.modes_at(self.nodes), -2)
            self._analysis = np.ascontiguousarray(self._synthesis.T * self.weights)

    def to_modes(self, field: Array, axis: int) -> Array:
        if self._analysis is not None:
            return along(self._analysis, field, axis)
        return self._fast_analysis(field, axis)

    def from_modes(self, coefficients: Array, axis: int) -> Array:
        if self._synthesis is not None:
            return along(self._synthesis, coefficients, axis)
        scaled = coefficients * column(1 / (self._amplitudes * self.length), axis)
        return self._fast_synthesis(scaled, axis)

    def _half_waves(self, orders: Array) -> Array:
        """How many fit the side."""
        return orders

    def _fast_analysis(self, field: Array, axis: int) -> Array:
        sums = self._sums(field, axis)
        sums *= column(self._amplitudes * self.spacing / 2, axis)
        return sums

    def _sums(self, field: Array, axis: int) -> Array:
        """Twice the trapezoid sum of the field times each wave of unit amplitude."""
        raise NotImplementedError

    def _fast_synthesis(self, scaled: Array, axis: int) -> Array:
        raise NotImplementedError


class SineAxis(WaveAxis):
    """sin(jπx/length) for j = 1 … M − 1, by the DST-I."""

    def modes_at(self, points: Array) -> Array:
        return np.asarray(self._amplitudes * np.sin(np.outer(points, self._wavenumbers)))

    def alias(self, orders: Array) -> tuple[Array, Array]:
        rest = orders % (2 * self.cells)
        folded = np.minimum(rest, 2 * self.cells - rest)
        ends = (folded == 0) | (folded == self.cells)
        return np.where(ends, 0, folded - 1), np.where(ends, 0.0, np.sign(self.cells - rest))

    @property
    def _wavenumbers(self) -> Array:
        return np.asarray(self.orders * math.pi / self.length)

    def _sums(self, field: Array, axis: int) -> Array:
        return np.asarray(scipy.fft.dst(field[span(axis, 1, -1)], 1, axis=axis))

    def _fast_synthesis(self, scaled: Array, axis: int) -> Array:
        shape = list(scaled.shape)
        shape[axis] += 2
        field = np.zeros(shape)
        field[span(axis, 1, -1)] = scipy.fft.dst(scaled, 1, axis=axis, overwrite_x=True)
        return field


class CosineAxis(WaveAxis):
    """cos(jπx/length) for j = 0 … M, by the DCT-I."""

    def modes_at(self, points: Array) -> Array:
        phases = np.outer(points, self.orders * math.pi / self.length)
        return np.asarray(self._amplitudes * np.cos(phases))

    def alias(self, orders: Array) -> tuple[Array, Array]:
        rest = orders % (2 * self.cells)
        folded = np.minimum(rest, 2 * self.cells - rest)
        ends = (folded == 0) | (folded == self.cells)
        return folded, np.where(ends & (orders > 0), math.sqrt(2), 1.0)

    def _sums(self, field: Array, axis: int) -> Array:
        return np.asarray(scipy.fft.dct(field, 1, axis=axis))

    def _fast_synthesis(self, scaled: Array, axis: int) -> Array:
        return np.asarray(scipy.fft.dct(scaled, 1, axis=axis, overwrite_x=True))


class FourierAxis(WaveAxis):
    """1, then cos and −sin of 2πkx/length for k = 1, 2, …: M modes in all, by the real FFT.

    The last node repeats the first, and each has half a cell's weight.
    """

    dense_cells = 192

    def modes_at(self, points: Array) -> Array:
        phases = np.outer(points, self._half_waves(self.orders) * math.pi / self.length)
        is_sine = (self.orders % 2 == 0) & (self.orders > 0)
        return np.asarray(self._amplitudes * np.where(is_sine, -np.sin(phases), np.cos(phases)))

    def alias(self, orders: Array) -> tuple[Array, Array]:
        rest = (orders + 1) // 2 % self.cells
        turns = np.minimum(rest, self.cells - rest)
        ends = (turns == 0) | (2 * turns == self.cells)
        is_sine = (orders % 2 == 0) & (orders > 0)
        sine = np.where(ends, 0.0, np.sign(self.cells - 2 * rest))
        cosine = np.where(ends & (orders > 0), math.sqrt(2), 1.0)
        place = np.where(is_sine & ~ends, 2 * turns, np.maximum(2 * turns - 1, 0))
        return place, np.where(is_sine, sine, cosine)

    def _half_waves(self, orders: Array) -> Array:
        return np.asarray(orders + orders % 2)

    def _sums(self, field: Array, axis: int) -> Array:
        ring = np.moveaxis(self.constrain(np.array(field, float), axis), axis, -1)[..., :-1]
        parts = np.ascontiguousarray(2 * scipy.fft.rfft(ring)).view(float)
        parts[..., 1] = parts[..., 0]  # The mean has no imaginary part.
        return np.moveaxis(parts[..., 1 : self.cells + 1], -1, axis)

    def _fast_synthesis(self, scaled: Array, axis: int) -> Array:
        scaled = np.moveaxis(scaled, axis, -1)
        parts = np.zeros((*scaled.shape[:-1], self.cells // 2 * 2 + 2))
        parts[..., 0], parts[..., 2 : self.cells + 1] = scaled[..., 0], scaled[..., 1:]
        ring = scipy.fft.irfft(parts.view(complex), self.cells, norm="forward")
        return np.moveaxis(np.concatenate([ring, ring[..., :1]], axis=-1), -1, axis)


class MatrixAxis(Axis):
    """Its modes are the eigenvectors of V^(−1/2) K V^(−1/2), divided by √V."""

    def __init__(self, length: float, cells: int, ends: Ends) -> None:
        if cells > MAX_MATRIX_CELLS:
            raise InputError(
                f"A radius, or a side with a leak or two different walls, may have "
                f"{MAX_MATRIX_CELLS:,} cells at most. Use fewer.",
                "cells",
            )
        super().__init__(length, cells, ends)
        conductance = self.areas / self.spacing
        diagonal = (np.pad(conductance, (0, 1)) + np.pad(conductance, (1, 0))) / self.weights
        diagonal[[0, -1]] += np.multiply([wall.absorption for wall in ends], self.wall_ratios)
        root = np.sqrt(self.weights)
        free = slice(int(ends[0].fixes_value), cells + 1 - ends[1].fixes_value)
        beside = (-conductance / (root[:-1] * root[1:]))[free.start : free.stop - 1]
        values, vectors = scipy.linalg.eigh_tridiagonal(diagonal[free], beside)
        self._synthesis = np.zeros((cells + 1, len(values)))
        # LAPACK leaves the signs open. These agree between grids, as sampled modes must.
        self._synthesis[free] = vectors * np.where(vectors[0] < 0, -1, 1) / root[free, None]
        self.orders = np.arange(len(values)) + self.lowest_order
        self.symbol = self.compact_symbol = np.where(values > 1e-13 * self.stiffness, values, 0)
        # The symbol is inverted as a wave's would be. A mode that clings to a wall is beyond that.
        sine = np.minimum(1, np.sqrt(self.symbol) * self.spacing / 2)
        self.eigenvalues = np.maximum((2 / self.spacing * np.arcsin(sine)) ** 2, self.symbol)
        self.stiffness = max(self.stiffness, float(values[-1]))

    def modes_at(self, points: Array) -> Array:
        return np.asarray(self.interpolation(points) @ self._synthesis)

    def to_modes(self, field: Array, axis: int) -> Array:
        return along(self._synthesis.T, field * column(self.weights, axis), axis)

    def from_modes(self, coefficients: Array, axis: int) -> Array:
        return along(self._synthesis, coefficients, axis)


_FAST: dict[Ends, type[Axis]] = {
    (DIRICHLET, DIRICHLET): SineAxis,
    (NEUMANN, NEUMANN): CosineAxis,
    (PERIODIC, PERIODIC): FourierAxis,
}
