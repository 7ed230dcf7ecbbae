"""A scan set in its model: the grids round the tumour, and ways between them and the voxels."""

from __future__ import annotations

import numpy as np

from qrdash import limits
from qrdash.arrays import Array
from qrdash.domain.masked import Masked
from qrdash.inverse.seeds.forward_map import diffusion_length
from qrdash.inverse.tuning import seeds as tuning
from qrdash.model.model import Model
from qrdash.tasks.anatomy.tissue import region_round
from qrdash.tasks.origins.scan import Scan, misfit

BASE_MEGABYTES = 40
"""What a search for origins adds to a process, however small the scan."""
# Measured shares of the peak memory.
_VOXEL_BYTES, _CELL_BYTES, _SPECIES_CELL_BYTES = 150, 400, 250


class ScanGrids:
    """`fine` has the model's spacing, and `coarse` joins its cells. Both cover one region."""

    def __init__(self, model: Model, whole: Masked, scan: Scan, noise: float | None) -> None:
        """`whole` is all of the domain."""
        self.model, self.scan, tissue = model, scan, whole.tissue
        self.noise = self.scan.noise if noise is None or self.scan.outline else noise
        self.diffusion_length = diffusion_length(model, whole)
        spacing = tissue.factor * tissue.step
        resolved = self.diffusion_length / tuning.COARSE_CELLS_PER_LENGTH / spacing
        across = min(tissue.mask.shape) / tissue.factor / tuning.MIN_COARSE_CELLS
        factor = tissue.factor * max(1, int(min(resolved + tuning.COARSENING_ROUND_UP, across)))
        margin = tuning.OUTLINE_MARGIN if self.scan.outline else tuning.MARGIN
        reach = max(margin * self.diffusion_length, tuning.MIN_MARGIN_CELLS * whole.spacing)
        region = region_round(model, tissue, self.scan.points, reach, factor)
        self.coarse = Masked(tissue, factor, region)
        volume = self.coarse.weights.sum()
        voxels = volume / self.scan.image.steps[tissue.free].prod()
        cells = volume / spacing ** tissue.free.sum()
        cell_bytes = _CELL_BYTES + _SPECIES_CELL_BYTES * len(model.names)
        self.megabytes = BASE_MEGABYTES + 1e-6 * (_VOXEL_BYTES * voxels + cell_bytes * cells)
        limits.require(0, self.megabytes, "Use a larger spacing or a coarser scan", "data")
        self.fine = (
            self.coarse if factor == tissue.factor else Masked(tissue, tissue.factor, region)
        )
        self.voxels = self.scan.voxels(self.fine)
        sums, counts = self.cell_sums(np.maximum(self.voxels.low, 0))
        self.peak = float(np.max(sums / np.maximum(counts, tuning.MIN_PEAK_FILL * counts.max())))
        """The largest density that the scan shows."""

    def cell_sums(self, values: Array) -> tuple[Array, Array]:
        """Of a value at each voxel over the coarse cells, and how many voxels each cell has."""
        own, size = self.coarse.cell_at(self.voxels.points), self.coarse.weights.size
        return np.bincount(own, values, size), np.bincount(own, minlength=size)

    def misfit(self, final: Array) -> float:
        """Of a density on the fine grid."""
        voxels = self.voxels
        fitted = self.fine.overlap(voxels.points, voxels.width) @ final
        return misfit(fitted, voxels.low, voxels.high)
