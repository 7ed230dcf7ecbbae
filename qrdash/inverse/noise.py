"""Estimates of the noise level, from a fit's residual r and from the data alone.

The white level is σ² = ‖r‖² / (n − effective degrees of freedom) (Wahba, J. R. Stat. Soc. B 45,
1983). A model that is only roughly right also leaves broad features in r. Its periodogram at the
modes just finer than those fitted shows how strong they are, and white noise of that strength
would do the same harm.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qrdash.arrays import Array, Points, noise_from_bends
from qrdash.inverse.observations import ObservationOperator, Observations, by_time
from qrdash.inverse.tuning import field as tuning


class NoiseEstimate(NamedTuple):
    """Standard deviations of one measurement, by species."""

    residual: Array
    """What the residual shows."""
    white: Array
    """The given level, unless the residual is significantly larger."""
    broad: Array
    """`white`, unless the residual's broad features are significantly stronger."""
    few_dof: Array
    """Whether the fit has used up most of the data, so that the residual says little."""


def estimate_noise(
    operator: ObservationOperator,
    data: Observations,
    predicted: Array,
    effective_dof: Array,
    given: Array | None,
) -> NoiseEstimate:
    residual = (data.values - predicted) * data.sqrt_counts
    dof = np.maximum(data.number - effective_dof, tuning.MIN_RESIDUAL_DOF * data.number)
    dof = np.where(data.number, dof, 1)
    white = scatter = np.sqrt(np.square(residual).sum(axis=1) / dof)
    if given is not None:
        larger = scatter > given * (1 + tuning.SIGNIFICANT / np.sqrt(2 * dof))
        white = np.where(larger, scatter, given)
    order = np.argsort(operator.box.eigenvalues, axis=None, kind="stable")
    fields = operator.adjoint(by_time(residual * data.sqrt_counts, data.snapshots))
    modes = operator.box.to_modes(fields).reshape(data.snapshots, len(residual), -1)[..., order]
    periodograms = np.square(modes).sum(axis=0)
    periodograms /= operator.mode_power * data.counts.sum(axis=1, keepdims=True) + 1e-300
    numbers = -(-data.number // data.snapshots)
    levels = []
    for power, used, level, n in zip(periodograms, effective_dof, white, numbers, strict=True):
        if not n:
            levels.append(level)
            continue
        first = min(round(used), len(power) // 2, n // 2)
        band = power[first : min(n, first + max(tuning.MIN_BAND_MODES, first))]
        stronger = band.mean() > level**2 * (1 + tuning.SIGNIFICANT * math.sqrt(2 / len(band)))
        levels.append(math.sqrt(band.mean()) if stronger else level)
    return NoiseEstimate(scatter, white, np.array(levels), effective_dof > 0.5 * data.number)


class ModelFreeNoise(NamedTuple):
    """What the data show with no model, by species."""

    noise: Array
    """Its root mean square, from the median absolute second difference. That is blind to a narrow
    peak."""
    spread: Array
    """The standard deviation of all values."""


def model_free_noise(points: Points, data: Observations) -> ModelFreeNoise | None:
    """Over all snapshots, as a residual is. It needs a grid."""
    if data.poisson or not points.is_grid or max(points.shape) < 5:
        return None
    found = []
    for values, counts in zip(data.values, data.counts, strict=True):
        seen = counts > 0
        if not seen.any():
            found.append(np.zeros(2))
            continue
        grids = np.where(seen, values, np.nan).reshape(data.snapshots, *points.shape)
        bends = np.diff(grids, 2, 1 + int(np.argmax(points.shape)))
        noise = _noise_where_not_flat(bends[np.isfinite(bends)])
        found.append(np.array([noise, values[seen].std()]) * math.sqrt(counts[seen].mean()))
    return ModelFreeNoise(*np.transpose(found))


def _noise_where_not_flat(bends: Array) -> float:
    """Empty space is often exactly 0. Were it over half of the data, their median would be too."""
    if not bends.any():
        return 0.0 if len(bends) else math.inf
    return noise_from_bends(bends[bends != 0]) * math.sqrt(np.mean(bends != 0))
