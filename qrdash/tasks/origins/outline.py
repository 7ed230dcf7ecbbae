"""Where a tumour began, from its segmentation alone."""

from __future__ import annotations

import math

import numpy as np
import scipy

from qrdash import limits, progress
from qrdash.arrays import Array
from qrdash.domain.masked import Masked
from qrdash.domain.tissue import Tissue
from qrdash.domain.volume import Volume
from qrdash.errors import InputError
from qrdash.inverse.outlines import fit as layout
from qrdash.inverse.outlines.borders import Borders
from qrdash.inverse.outlines.fit import OutlineFit, OutlineFitter
from qrdash.inverse.outlines.growth import Growth
from qrdash.inverse.outlines.model_selection import select_origins
from qrdash.inverse.outlines.posterior import (
    d_over_rho_interval,
    in_tumour,
    position_covariance,
)
from qrdash.inverse.seeds import unknowns
from qrdash.inverse.tuning import outlines as tuning
from qrdash.inverse.tuning.seeds import MIN_VOXELS
from qrdash.model.model import Model
from qrdash.tasks.anatomy.tissue import grown_over, region_round, tissue_round
from qrdash.tasks.origins import warnings
from qrdash.tasks.origins.early_state import early_state, origins_of
from qrdash.tasks.origins.grids import BASE_MEGABYTES
from qrdash.tasks.origins.labels import CAVITY, CORE, MISSING, OEDEMA, density_bounds, is_tumour
from qrdash.tasks.origins.result import Interval, Located, Overlap, Thresholds, position
from qrdash.tasks.origins.scan import Scan, misfit
from qrdash.tasks.origins.settings import ScanSettings
from qrdash.tasks.simulate.masked import FILM_FRAMES, TumourHistory

# Measured costs of a voxel of the scan, and of one species in a cell of each grid.
_VOXEL_BYTES, _COARSE_BYTES, _FINE_BYTES = 45, 1000, 600
_COARSE_SECONDS, _FINE_SECONDS = 3e-4, 2e-5
_FINE_VOLUME = 2
"""Over the coarse grid's. The fine grid's wider margin is known only after the search."""


def fit_outline(model: Model, scan: Scan, reading: ScanSettings) -> Located:
    tissue, borders = _observed(model, scan)
    voxels = np.count_nonzero(borders.whole.values)
    factor = math.ceil((voxels / tuning.COARSE_CELLS) ** (1 / borders.dimension))
    coarse = _growth(model, tissue, borders, max(factor, tissue.factor), tuning.MARGIN)
    _require_room(model, scan, tissue, coarse.domain)
    fitter = OutlineFitter(borders, coarse, reading.oedema, reading.core)
    with progress.part(0, 0.7):
        selection = select_origins(fitter, reading.origins)
    margin = max(tuning.MARGIN, tuning.MARGIN_IN_LENGTHS * selection.best.length)
    fine = _growth(model, tissue, borders, tissue.factor, margin)
    with progress.part(0.7, 0.9):
        fit = in_tumour(fitter.correct_defect(selection.best, fine), borders.whole)
    fit, history = fitter.grown_to_volume(fit, fine, FILM_FRAMES - 1)
    progress.report(0.95)
    centred, (_, from_centre) = fitter.grown_to_volume(selection.from_centre, coarse)
    shown = scan.shown(fine.domain)
    density, rival = (
        _on_voxels(g, u, shown) for g, u in ((fine, history[-1]), (coarse, from_centre))
    )
    oedema, core = fine.density(fit.values[[layout.OEDEMA, layout.CORE]])
    dice = Overlap(
        _dice(density.values >= oedema, shown),
        _dice(rival.values >= coarse.density(centred.values[layout.OEDEMA]), shown),
        _ball_dice(borders),
    )
    missed = _misfit(density.values, shown.values, oedema, core if borders.has_core else oedema)
    seeds, covariance = fitter.seeds(fit.values, fine), _covariance(fit)
    origins = origins_of(seeds, covariance, fine.domain)
    start, *band = early_state(seeds, covariance, shown, fine.domain)
    return Located(
        model_name=model.name,
        species=model.tumour,
        centre_of_mass=position(borders.centre),
        scan=shown,
        outline=True,
        noise=0.0,
        origins=origins,
        start=start,
        film=TumourHistory.of(fine.domain, np.linspace(0, model.duration, FILM_FRAMES), history),
        misfit=missed,
        warnings=(
            *scan.notes,
            *warnings.of_outline(origins, selection, dice, borders.radius, reading.origins),
        ),
        rival_counts=selection.rivals,
        rate_factors=seeds.rate_factors,
        dice=dice,
        band=tuple(band),
        d_over_rho=Interval(*d_over_rho_interval(fit, borders.has_core)),
        thresholds=Thresholds(
            (reading.core or float(core / fine.unit)) if borders.has_core else None,
            reading.oedema or float(oedema / fine.unit),
        ),
        density=density,
    )


def _observed(model: Model, scan: Scan) -> tuple[Tissue, Borders]:
    """The tissue round the tumour, which includes all of it, and its borders there."""
    (box,) = scipy.ndimage.find_objects(is_tumour(scan.image.values).view(np.uint8))
    tissue = tissue_round(model, scan.tissue, scan.image.crop(box).bounds, tuning.MAX_MARGIN)
    lattice = tissue.mask
    # Beyond the image is 0, so the labels are raised by 1.
    near = scan.image.crop(scan.image.window(*lattice.bounds))
    labels = Volume(near.values + np.uint8(1), near.affine).resampled(lattice, linear=False)
    whole, core = (labels > 1) & (labels != MISSING + 1), labels == CORE + 1
    both = core.any() and (labels == OEDEMA + 1).any()
    if not (whole & lattice.values).any() or np.count_nonzero(whole) < MIN_VOXELS:
        raise InputError(
            "The outline is too small for the model's grid. Check the file, or use a smaller "
            "spacing.",
            "data",
        )
    healthy = lattice.values & (labels == 1)
    silent = (labels == 0) | (labels > CAVITY)
    borders = Borders(Volume(whole, lattice.affine), core if both else None, healthy, silent)
    return grown_over(tissue, whole), borders


def _growth(model: Model, tissue: Tissue, borders: Borders, factor: int, margin: float) -> Growth:
    cells = Tissue(borders.whole, {}, factor).cells(factor)
    reach = max(min(margin, tuning.MAX_MARGIN), 2 * factor * tissue.step)
    region = region_round(model, tissue, cells.world(np.argwhere(cells.values)), reach, factor)
    return Growth(model, Masked(tissue, factor, region))


def _require_room(model: Model, scan: Scan, tissue: Tissue, coarse: Masked) -> None:
    species, cells = len(model.names), coarse.weights.size
    fine = _FINE_VOLUME * coarse.weights.sum() / (tissue.factor * tissue.step) ** tissue.free.sum()
    voxels = tissue.mask.values.size * np.prod((tissue.step / scan.image.steps)[tissue.free])
    grids = species * (_COARSE_BYTES * cells + _FINE_BYTES * fine)
    megabytes = BASE_MEGABYTES + 1e-6 * (_VOXEL_BYTES * voxels + grids)
    seconds = species * (_COARSE_SECONDS * cells + _FINE_SECONDS * fine)
    limits.require(seconds, megabytes, "Use a larger spacing or a coarser scan", "data")


def _covariance(fit: OutlineFit) -> Array:
    """Of the places, laid out as `Seeds`."""
    count = len(fit.positions)
    found = np.zeros((unknowns.SHARED + unknowns.PER_SEED * count,) * 2)
    for seed in range(count):
        place = unknowns.position_of(seed)
        found[place, place] = position_covariance(fit, seed)
    return found


def _on_voxels(growth: Growth, density: Array, like: Volume) -> Volume:
    """φ is interpolated, which keeps a front that is sharper than a cell in its place."""
    levels = growth.domain.interpolated(growth.levels(density), like, -np.inf)
    return Volume(growth.density(levels.values), like.affine)


def _misfit(density: Array, labels: Array, oedema: float, core: float) -> float:
    near = (density > 0) & np.isfinite(labels)
    return misfit(density[near], *density_bounds(labels[near], oedema, core))


def _dice(fitted: Array, scan: Volume) -> float:
    """2|A ∩ B| / (|A| + |B|). A cavity, which is NaN, counts as neither."""
    fitted, seen = fitted & np.isfinite(scan.values), scan.values > 0
    return float(2 * np.count_nonzero(fitted & seen) / (fitted.sum() + seen.sum()))


def _ball_dice(borders: Borders) -> float:
    """The ball has the outline's volume, so this is the share of the outline inside it."""
    points = borders.whole.world(np.argwhere(borders.whole.values))
    return float(np.mean(np.linalg.norm(points - borders.centre, axis=1) <= borders.radius))
