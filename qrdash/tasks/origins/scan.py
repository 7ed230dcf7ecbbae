"""What a scan says: where its tumour is, how noisy it is, and bounds on the density.

In a density, the tumour is found by hysteresis thresholding of smoothed block means: the connected
parts above a low threshold that somewhere pass a high one (Canny, IEEE Trans. PAMI 8, 1986).
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from qrdash.arrays import Array, noise_from_bends
from qrdash.domain.masked import Masked
from qrdash.domain.tissue import Tissue
from qrdash.domain.volume import Volume, block_sums
from qrdash.errors import InputError
from qrdash.inverse.seeds.observations import Voxels
from qrdash.inverse.tuning import seeds as tuning
from qrdash.tasks.anatomy.registration import REGISTER, check_space, in_plane
from qrdash.tasks.origins.labels import CAVITY, OEDEMA, density_bounds, is_tumour, read_labels
from qrdash.tasks.origins.settings import ScanSettings
from qrdash.tasks.warnings.kinds import ResultWarning, WarningKind


class Scan:
    """An image that has been checked against the tissue. NaN is not observed."""

    def __init__(self, stored: Volume, whole: Masked, settings: ScanSettings, top: float) -> None:
        """`whole` is all of the domain, and `top` the tumour species' max."""
        self.tissue = whole.tissue
        self.image = in_plane(stored.canonical(), self.tissue)
        check_space(self.image, whole)
        parts, self.notes = read_labels(self.image, settings)
        self.outline = parts is not None
        """If so, `image` holds the labels of `read_labels`."""
        if parts is not None:
            self.image = parts
        unit = top if math.isfinite(top) else 1.0
        self._oedema, self._core = (unit * share for share in _usual_thresholds(settings))
        self.noise = 0.0
        """Of one voxel, judged from its neighbours."""
        self.pooled_noise = 0.0
        """If neighbours share their noise: the white noise that would scatter means as widely."""
        self.points, self.centre = self._find(whole.spacing, top)
        """Places in the tumour, and its centre of mass."""
        if self.outline and not (self.image.values == OEDEMA).any():
            self._core = self._oedema
            self.notes.append(
                ResultWarning(
                    WarningKind.NO_OEDEMA,
                    "The segmentation has no oedema (label 2), so its outline was read as that of "
                    "the whole tumour, at the oedema's threshold.",
                )
            )

    def shown(self, domain: Masked) -> Volume:
        """The part of the image round a domain. A cavity is NaN, as a missing value is."""
        part = self.image.crop(self.image.window(*domain.lattice.bounds))
        values = part.values.astype(np.float32)
        if self.outline:
            values[values >= CAVITY] = np.nan
        return Volume(values, part.affine)

    def voxels(self, domain: Masked) -> Voxels:
        """Those that lie wholly in the domain's tissue."""
        part = self.image.crop(self.image.window(*domain.lattice.bounds))
        part = self.shown(domain) if self.outline else part
        points = part.world(np.indices(part.shape, np.int16).reshape(3, -1).T)
        values = part.values.ravel()
        kept = np.flatnonzero(np.isfinite(values) & (domain.cell_at(points) >= 0))
        kept = kept[self.tissue.mask.at(points[kept], linear=True) > tuning.MIN_TISSUE_SHARE]
        points, values = points[kept], values[kept].astype(float)
        if len(values) < tuning.MIN_VOXELS or not values.max() > 0:
            raise InputError(
                "Almost none of the tumour's voxels lie in the mask. Check the mask, and that the "
                "scan lies in the space of the maps.",
                "data",
            )
        if not self.outline:
            return Voxels(points, part.steps, values, values)
        return Voxels(points, part.steps, *density_bounds(values, self._oedema, self._core))

    def _find(self, spacing: float, top: float) -> tuple[Array, Array]:
        image = self.image
        factors = np.clip(np.round(spacing / image.steps), 1, image.shape).astype(int)
        sums, counts = _pooled(image.values, factors, self.outline)
        points = image.blocks(sums, factors).world(np.indices(sums.shape).reshape(3, -1).T)
        inside = self.tissue.mask.at(points) > 0
        signal = sums.ravel() if self.outline else self._signal(sums, counts, inside, top)
        bright = signal > 0
        share = signal[bright & ~inside].sum() / signal[bright].sum()
        centre = np.average(points[bright], axis=0, weights=signal[bright])
        if share > tuning.MAX_OUTSIDE:
            raise InputError(
                f"The tumour lies outside the brain: {share:.0%} of it, round "
                f"({', '.join(f'{c:z.0f}' for c in centre)}) mm, is outside the mask. The scan may "
                f"not be in the maps' space. {REGISTER}",
                "data",
            )
        if share > tuning.MANY_OUTSIDE:
            self.notes.append(
                ResultWarning(
                    WarningKind.OUTSIDE_MASK,
                    f"{share:.0%} of the tumour lies outside the mask. It may have pushed tissue "
                    "aside, which the model ignores, or the registration may be poor.",
                )
            )
        return points[bright & inside], centre

    def _signal(self, sums: Array, counts: Array, inside: Array, top: float) -> Array:
        """The sums of the blocks that stand out from the noise, and 0 for the others."""
        self.noise = _voxel_noise(self.image, self.tissue)
        full = inside & (counts.ravel() == counts.max())
        means = sums.ravel()[full] / counts.max() if full.any() else np.zeros(1)
        # The tumour only adds, so the lower half of the blocks shows the zero level and the noise.
        # Its 15.9% quantile lies one standard deviation below the median.
        low, level = np.quantile(means, [0.159, 0.5])
        level = min(level, self.noise)
        ceiling = tuning.MAX_CORRELATED_NOISE * self.noise
        pooled = min((level - low) * math.sqrt(counts.max()), ceiling)
        mostly_empty = np.mean(means > 2 * level - low) < tuning.MAX_BRIGHT_SHARE
        if mostly_empty and pooled > tuning.MIN_CORRELATED_NOISE * self.noise:
            self.pooled_noise = pooled
        above, blur = sums - level * counts, tuning.DETECTION_BLUR * (np.array(sums.shape) > 1)
        smooth = scipy.ndimage.gaussian_filter(above, blur) / counts.max()
        kernel = scipy.ndimage.gaussian_filter(np.pad(np.ones((1, 1, 1)), 3), blur)
        sd = max(self.noise, self.pooled_noise) * math.sqrt(np.sum(kernel**2) / counts.max())
        peak = float(smooth.max())
        faintest = max(tuning.LOW_THRESHOLD * sd, tuning.FAINTEST_SHARE * peak)
        parts, _ = scipy.ndimage.label(smooth > faintest)
        widening = np.full(sums.shape, tuning.EDGE_NOISE_FACTOR)
        widening[tuple(slice(1, -1) if n > 1 else slice(None) for n in sums.shape)] = 1
        core = smooth > tuning.HIGH_THRESHOLD * sd * widening
        bright = np.isin(parts, parts[core & (parts > 0)]) & (above > 0)
        if not (peak > 0 and bright.any()):
            raise InputError(
                f"The scan shows no tumour: nothing stands out from its noise of {self.noise:.3g}. "
                "Check that it is an image of the tumour's density.",
                "data",
            )
        if peak > tuning.MAX_PEAK * top:
            raise InputError(
                f"The scan reaches {peak:.3g}, and the model's tumour has max = {top:g}. Scale it "
                "to the model's densities. A raw MR image is not one: segment it first.",
                "data",
            )
        return np.asarray((above * bright).ravel())


def misfit(density: Array, low: Array, high: Array) -> float:
    """The root mean square distance of a density from what each voxel allows."""
    return float(np.sqrt(np.mean((density - np.clip(density, low, high)) ** 2)))


def _usual_thresholds(settings: ScanSettings) -> tuple[float, float]:
    """Of the oedema and the core, for the paper's method. One that is not given makes room."""
    oedema = settings.oedema or min(tuning.QR_OEDEMA, (settings.core or 1) / tuning.QR_GAP_BELOW)
    halfway_to_max = (1 + oedema) / 2
    above = min(tuning.QR_GAP_ABOVE * oedema, halfway_to_max)
    return oedema, settings.core or max(tuning.QR_CORE, above)


def _pooled(values: Array, factors: Array, outline: bool) -> tuple[Array, Array]:
    """The sums over blocks of voxels, and how many were observed. It works a slab at a time."""
    sums, counts = [], []
    for first in range(0, len(values), 4 * factors[0]):
        slab = values[first : first + 4 * factors[0]]
        seen = np.isfinite(slab)
        values_seen = is_tumour(slab) if outline else np.where(seen, slab, 0)
        sums.append(block_sums(values_seen, factors))
        counts.append(block_sums(seen, factors))
    return np.concatenate(sums, dtype=float), np.concatenate(counts, dtype=float)


def _voxel_noise(image: Volume, tissue: Tissue) -> float:
    """From second differences in the tissue, which a smooth density hardly enters."""
    axis = int(np.argmax(np.array(image.shape) / image.steps**2))
    stride = max(1, round((image.values.size / tuning.NOISE_VOXELS) ** 0.5))
    lines = image.crop(tuple(slice(None, None, 1 if k == axis else stride) for k in range(3)))
    bends = np.diff(lines.values.astype(np.float32), 2, axis)
    places = np.argwhere(np.isfinite(bends))
    inside = tissue.mask.at(lines.world(places + np.eye(3)[axis])) > 0
    return noise_from_bends(bends[tuple(places[inside].T)]) if inside.any() else 0.0
