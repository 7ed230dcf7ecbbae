"""Where a tumour began, from one scan of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qrdash import limits, progress
from qrdash.domain.volume import Volume
from qrdash.inverse.seeds.forward_map import ForwardMap
from qrdash.inverse.seeds.gauss_newton import SeedFitter
from qrdash.inverse.seeds.model_selection import select_seeds
from qrdash.inverse.seeds.observations import PooledScan
from qrdash.inverse.tuning import seeds as tuning
from qrdash.model.model import Model
from qrdash.tasks.anatomy.spaces import place_atlas
from qrdash.tasks.anatomy.tissue import survey, tissue_of, with_cells
from qrdash.tasks.origins import warnings
from qrdash.tasks.origins.early_state import early_state, origins_of
from qrdash.tasks.origins.grids import ScanGrids
from qrdash.tasks.origins.outline import fit_outline
from qrdash.tasks.origins.qr import reverse
from qrdash.tasks.origins.result import Located, position
from qrdash.tasks.origins.scan import Scan
from qrdash.tasks.origins.settings import ScanSettings
from qrdash.tasks.settings import ReconstructSettings
from qrdash.tasks.simulate.masked import FILM_FRAMES, TumourHistory

# What a search usually takes.
_FINE_SOLVES, _COARSE_SOLVES, _CELL_STEP_SECONDS = 12, 700, 1e-7


def locate(
    model: Model, image: Volume, settings: ReconstructSettings, reading: ScanSettings
) -> Located:
    with progress.part(0, 0.15):
        placement = place_atlas(model, image, reading.space, reading.t1)
        model = with_cells(placement.model, settings.cells)
        whole = survey(tissue_of(model))
        scan = Scan(image, whole, reading, model.species[model.names.index(model.tumour)].max)
    with progress.part(0.15, 1):
        if settings.method == "qr":
            found = reverse(
                ScanGrids(model, whole, scan, settings.noise), settings, reading.origins
            )
        elif scan.outline:
            found = fit_outline(model, scan, reading)
        else:
            found = _fit_seeds(ScanGrids(model, whole, scan, settings.noise), reading.origins)
    return replace(found, placement=placement, warnings=(*placement.notes, *found.warnings))


def _fit_seeds(grids: ScanGrids, count: int | None) -> Located:
    model, scan = grids.model, grids.scan
    fine = ForwardMap(model, grids.fine, grids.peak)
    coarse = fine if grids.coarse is grids.fine else ForwardMap(model, grids.coarse, grids.peak)
    solves = (_FINE_SOLVES, fine), (_COARSE_SOLVES, coarse)
    work = sum(count * level.rest.size * len(level.steps()) for count, level in solves)
    limits.require(
        _CELL_STEP_SECONDS * work, grids.megabytes, "Use a larger spacing", "domain.spacing"
    )
    noise, floor = max(grids.noise, scan.pooled_noise), tuning.ERROR_FLOOR * grids.peak
    data = PooledScan(grids.voxels, grids.coarse, noise, floor)
    fitter = SeedFitter(data, fine, coarse, grids.diffusion_length)
    with progress.part(0, 0.95):
        selection = select_seeds(fitter, count)
    seeds, covariance = selection.best.seeds, selection.best.covariance
    history = fine.history(fitter.fine_start(seeds), *seeds.rate_factors, FILM_FRAMES)
    origins = origins_of(seeds, covariance, grids.fine)
    doubts = tuple(warnings.of_fit(selection, fitter, origins, history[-1], count))
    frames = [state[fine.tumour] for state in history]
    final, misfit = frames[-1], grids.misfit(frames[-1])
    del fitter, data, fine, coarse, history  # The images below are the peak of the memory.
    shown = scan.shown(grids.fine)
    start, *band = early_state(seeds, covariance, shown, grids.fine)
    times = np.linspace(0, model.duration, FILM_FRAMES)
    return Located(
        model_name=model.name,
        species=model.tumour,
        centre_of_mass=position(scan.centre),
        scan=shown,
        outline=False,
        noise=grids.noise,
        origins=origins,
        start=start,
        film=TumourHistory.of(grids.fine, times, frames),
        misfit=misfit,
        warnings=(
            *scan.notes,
            *doubts,
            *warnings.of_close_origins(origins, grids.diffusion_length),
        ),
        rival_counts=selection.rivals,
        rate_factors=seeds.rate_factors,
        band=tuple(band),
        density=grids.fine.interpolated(final, shown),
    )
