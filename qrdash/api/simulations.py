"""`qrdash.simulate`"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qrdash import solver
from qrdash.api.json_values import by_name, versioned, warning_entries
from qrdash.api.masked_simulations import Growth
from qrdash.api.models import ModelSource, load_model
from qrdash.api.notebook import Displayable, simulation_overview
from qrdash.api.outputs import InputFiles, as_path, check_outputs, input_files, write_outputs
from qrdash.arrays import Array, Points
from qrdash.io.write.atomic import NewFile
from qrdash.io.write.fields import check_output, fields_bytes
from qrdash.tasks.settings import SimulateSettings
from qrdash.tasks.simulate.box import Simulated
from qrdash.tasks.warnings.kinds import ResultWarning
from qrdash.tasks.warnings.options import simulate_option_warnings

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from qrdash.report.document import Report


class Simulation(Displayable):
    """A model's state at the start and at the end, as `simulate` returns it for a box.

    Attributes
    ----------
    species : tuple of str
        The species' names, in the order of the arrays.
    axes : tuple of ndarray
        The nodes along each axis, walls included.
    initial : ndarray, shape (species, *space)
        The state at t = 0.
    final : ndarray, shape (species, *space)
        The state at the end, with the noise.
    warnings : tuple of str
        Reasons to doubt the result. `to_dict` gives each one's kind.

    Examples
    --------
    >>> import qrdash
    >>> late = qrdash.simulate("wound", cells=24)
    >>> late.final.shape
    (1, 25)
    >>> bool(late.final.sum() > late.initial.sum())
    True
    """

    def __init__(self, result: Simulated, inputs: InputFiles) -> None:
        self._result, self._input_files = result, inputs
        self.species: tuple[str, ...] = result.model.names
        self.axes: tuple[Array, ...] = result.axes
        self.initial: Array = np.array(result.initial)
        self.final: Array = np.array(result.final)
        self.warnings: tuple[ResultWarning, ...] = (
            *simulate_option_warnings(result.settings),
            *result.warnings,
        )

    def to_dict(self) -> dict[str, Any]:
        """What `qrdash simulate --json` prints."""
        result = self._result
        values = result.final.reshape(len(self.species), -1)
        summary = {
            "model": result.model.name,
            "time": result.model.duration,
            "cells": result.cells,
            "solved_cells": result.solved_cells,
            "noise": result.settings.noise,
            "seed": result.settings.seed,
            "min": by_name(self.species, values.min(axis=1)),
            "max": by_name(self.species, values.max(axis=1)),
            "solver_error": by_name(self.species, result.error),
            **warning_entries(self.warnings),
        }
        return versioned(summary)

    def to_frame(self) -> pd.DataFrame:
        """The final state, one row a point. `reconstruct` reads it."""
        import pandas as pd

        return pd.DataFrame(Points.grid(self.axes).table(self._fields()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the final state, in the format that the suffix names."""
        file = as_path(path)
        content = fields_bytes(file.name, Points.grid(self.axes), self._fields())
        write_outputs(self._input_files, [NewFile(file, content)])

    def plot(self) -> go.Figure:
        """The start beside the end."""
        from qrdash.figures.simulation import simulation_figure

        return simulation_figure(self._result)

    def _fields(self) -> dict[str, Array]:
        return dict(zip(self.species, self.final, strict=True))

    def _overview(self) -> Report:
        return simulation_overview(self.to_dict())

    def __repr__(self) -> str:
        return f"<Simulation of {self._result.model.name!r} on {self._result.cells} cells>"


def simulate(
    model: ModelSource,
    *,
    out: str | os.PathLike[str] | None = None,
    cells: int | None = None,
    noise: float = 0.0,
    seed: int = 0,
) -> Simulation | Growth:
    """Run a model forwards from its `initial` or `exact` state to the end of its duration.

    Parameters
    ----------
    model : str, path or Model
        A built-in name, the path of a model file, or what `load_model` returned.
    out : str or path, optional
        A file for the final state. Its suffix sets the format.
    cells : int, optional
        Cells along the longest side. By default 128, 64 or 32 in one, two or three dimensions,
        or the model's `spacing` on a masked domain.
    noise : float, default 0
        The standard deviation of the normal noise that is added to each final value.
    seed : int, default 0
        The seed of that noise.

    Returns
    -------
    Simulation or Growth
        The first for a box, and the second for a masked domain.

    Raises
    ------
    InputError
        If a setting is bad, the solve blows up, or the work would pass the limits.

    Examples
    --------
    >>> import qrdash
    >>> late = qrdash.simulate("wound", cells=24, noise=0.01)
    >>> list(late.to_frame())
    ['x', 'u']
    """
    loaded, settings = load_model(model), SimulateSettings(cells, noise, seed)
    inputs = input_files(loaded)
    check_outputs(inputs, [("out", out)])
    if out is not None:
        check_output(Path(out).name, loaded.names)
    result: Simulation | Growth
    if loaded.masking is not None:
        result = Growth(loaded, settings, inputs)
    else:
        result = Simulation(solver.simulation(loaded, settings), inputs)
    if out is not None:
        result.save(out)
    return result
