"""`qrdash.simulate` on a masked domain."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qrdash.api.json_values import by_name, versioned, warning_entries
from qrdash.api.notebook import Displayable, simulation_overview
from qrdash.api.origins import notes
from qrdash.api.outputs import InputFiles, as_path, write_outputs
from qrdash.arrays import Array, Points
from qrdash.domain.volume import Volume
from qrdash.io.model_file.maps import map_warnings
from qrdash.io.scans import is_nifti_name, scan_bytes
from qrdash.io.write.atomic import NewFile
from qrdash.io.write.fields import fields_bytes
from qrdash.model.model import Model
from qrdash.tasks.anatomy.tissue import tissue_of, with_cells
from qrdash.tasks.settings import SimulateSettings
from qrdash.tasks.simulate.masked import WindowedState, grow
from qrdash.tasks.warnings.kinds import ResultWarning
from qrdash.tasks.warnings.options import simulate_option_warnings

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from qrdash.report.document import Report


class Growth(Displayable):
    """The state at the start and at the end, as `simulate` returns it for a masked domain.

    Attributes
    ----------
    species : tuple of str
        The species' names, in the order of the arrays.
    axes : tuple of ndarray
        The cells' centres along each axis, in world millimetres.
    affine : ndarray, shape (4, 4)
        Takes a cell's indices to world millimetres.
    initial : ndarray, shape (species, *space)
        The mean over each cell at t = 0.
    final : ndarray, shape (species, *space)
        The same at the end, with the noise added over the whole volume.
    warnings : tuple of str
        Reasons to doubt the result. `to_dict` gives each one's kind.

    Examples
    --------
    >>> import qrdash
    >>> grown = qrdash.simulate("brain-slice")
    >>> grown.final.ndim, grown.affine.shape
    (3, (4, 4))
    """

    def __init__(self, model: Model, settings: SimulateSettings, inputs: InputFiles) -> None:
        self._input_files = inputs
        self._model, self._settings = with_cells(model, settings.cells), settings
        self._tissue = tissue_of(self._model)
        self._grown = grow(self._model, self._tissue)
        cells = self._tissue.cells(self._tissue.factor)
        self._inside = cells.values > 0
        self._shape = cells.shape[: model.dimension]
        self.species: tuple[str, ...] = model.names
        self.affine: Array = cells.affine
        self.axes: tuple[Array, ...] = cells.axes[: model.dimension]
        del cells
        self.final: Array = self._images(self._grown.final)
        random = np.random.default_rng(settings.seed)
        for image in self.final if settings.noise else ():
            for layer in image:
                layer += settings.noise * random.standard_normal(layer.shape)
        self.warnings: tuple[ResultWarning, ...] = (
            *map_warnings(model),
            *simulate_option_warnings(settings),
            *self._grown.warnings,
        )

    @cached_property
    def initial(self) -> Array:
        """(species, *space)"""
        return self._images(self._grown.initial)

    def to_dict(self) -> dict[str, Any]:
        """What `qrdash simulate --json` prints."""
        model, values = self._model, self.final.reshape(len(self.species), -1)
        summary = {
            "model": model.name,
            "time": model.duration,
            "cells": max(self._shape),
            "spacing": float(self.affine[0, 0]),
            "solved_spacing": self._grown.solved_spacing,
            "noise": self._settings.noise,
            "seed": self._settings.seed,
            "min": by_name(self.species, values.min(axis=1)),
            "max": by_name(self.species, values.max(axis=1)),
            "solver_error": by_name(self.species, self._grown.error),
            **warning_entries(self.warnings),
            "notes": notes(model),
        }
        return versioned(summary)

    def to_frame(self) -> pd.DataFrame:
        """The final state, one row for each cell that holds tissue. `reconstruct` reads it."""
        import pandas as pd

        return pd.DataFrame(self._points().table(self._fields()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the final state. NIfTI holds the tumour species alone, as a scan does."""
        file = as_path(path)
        if is_nifti_name(file):
            content = scan_bytes(file.name, self._tumour(self.final))
        else:
            content = fields_bytes(file.name, self._points(), self._fields())
        write_outputs(self._input_files, [NewFile(file, content)])

    def plot(self) -> go.Figure:
        """The tumour at the end beside its start."""
        from qrdash.figures.origins import slices_figure

        images = {"Start": self._tumour(self.initial), "End": self._tumour(self.final)}
        return slices_figure(self._model.tumour, images)

    def _images(self, state: WindowedState) -> Array:
        images = [state.image(k, self._tissue).values for k in range(len(self.species))]
        return (np.stack(images) if images[1:] else images[0]).reshape(-1, *self._shape)

    def _tumour(self, state: Array) -> Volume:
        return Volume(np.atleast_3d(state[self.species.index(self._model.tumour)]), self.affine)

    def _points(self) -> Points:
        return Points.grid(self.axes, self._inside.reshape(self._shape))

    def _fields(self) -> dict[str, Array]:
        return dict(zip(self.species, self.final, strict=True))

    def _overview(self) -> Report:
        return simulation_overview(self.to_dict())

    def __repr__(self) -> str:
        return f"<Growth of {self._model.name!r} at {self.affine[0, 0]:g} mm>"
