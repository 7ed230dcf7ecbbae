"""What `qrdash.fit` returns."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from qrdash.api.fitted_files import fitted_text, group_paths, model_path
from qrdash.api.json_values import (
    by_name,
    file_times,
    finite,
    rate_entries,
    read_entry,
    versioned,
    warning_entries,
)
from qrdash.api.outputs import Destination, InputFiles, write_outputs
from qrdash.api.reports import Reportable
from qrdash.arrays import Array
from qrdash.errors import InputError, quoted
from qrdash.inverse.rates.estimate import Rate
from qrdash.io.data import Understood
from qrdash.io.write.atomic import NewFile
from qrdash.model.model import Model
from qrdash.report.subjects import FitOrder
from qrdash.tasks.fit.result import Calibrated
from qrdash.tasks.warnings.kinds import ResultWarning, WarningKind

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from qrdash.report.document import Report


class Inputs(NamedTuple):
    order: FitOrder
    text: str
    """Of the model file, with the first guesses."""
    files: InputFiles


class Fit(Reportable):
    """The rates that one series gives, as `fit` returns them.

    Attributes
    ----------
    parameters : dict of str to named tuple
        Each fitted parameter's `value`, the ends `low` and `high` of its 95% interval, and whether
        the data `determined` it.
    correlation : ndarray, shape (parameters, parameters)
        Of their logarithms. Near ±1, one can make up for the other.
    aic : float
        Akaike's criterion. Of several models of the same data, the lowest is best.
    model : Model
        With the fitted values and their uncertainty, for `reconstruct`. Its duration is unchanged.
    species : tuple of str
        The species' names, in the order of the arrays.
    times : ndarray
        Of the snapshots that were fitted.
    axes : tuple of ndarray
        A grid's coordinates along each axis, or the coordinates of each scattered point.
    data, fitted : ndarray, shape (times, species, *points)
        The snapshots, and the model run forwards from the first.
    warnings : tuple of str
        Reasons to doubt the result. `to_dict` gives each one's kind.

    Examples
    --------
    >>> import numpy as np, qrdash
    >>> x, t = np.tile(np.linspace(0.05, 1.95, 20), 3), np.repeat([0, 12, 24], 20)
    >>> even = 1 / (1 + 9 * np.exp(-0.03 * t))  # Logistic growth at r = 0.03.
    >>> result = qrdash.fit("wound", {"x": x, "t": t, "u": even}, fit="r")
    >>> list(result.to_frame())
    ['parameter', 'value', 'low', 'high', 'determined']
    """

    def __init__(self, result: Calibrated, read: Understood, inputs: Inputs) -> None:
        self._result, self._read, self._inputs = result, read, inputs
        self._input_files, given = inputs.files, inputs.order.model
        self.parameters: dict[str, Rate] = dict(result.estimate.rates)
        self.correlation: Array = result.estimate.correlation
        self.aic: float = result.estimate.aic
        self.model: Model = dataclasses.replace(
            result.model, duration=given.duration, file=given.file
        )
        self.species: tuple[str, ...] = result.model.names
        self.times: Array = result.times
        self.axes: tuple[Array, ...] = (result.data.file_points or result.data.points).axes
        self.data: Array = result.measured
        self.fitted: Array = result.fitted
        self.warnings: tuple[ResultWarning, ...] = result.warnings

    def to_dict(self) -> dict[str, Any]:
        """What `qrdash fit --json` prints."""
        return versioned({"model": self.model.name, **self._summary()})

    def _summary(self) -> dict[str, Any]:
        result, names = self._result, list(self.parameters)
        rows = zip(names, self.correlation, strict=True)
        return {
            "parameters": rate_entries(result.estimate),
            "correlations": {name: by_name(names, row) for name, row in rows},
            "aic": finite(self.aic),
            "misfit": by_name(self.species, result.misfit),
            "converged": result.estimate.converged,
            "cells": result.cells,
            "used": file_times(self.times[-1], (self.times[-1] - self.times).tolist()),
            "read": read_entry(self._read),
            "notes": [*self._notes()],
            **warning_entries(self.warnings),
        }

    def _notes(self) -> Iterator[str]:
        from qrdash.figures.sentences.rates import RATES_NOTE

        yield RATES_NOTE
        span, kept = f"{self._result.model.duration:g}", f"{self.model.duration:g}"
        if span != kept:
            yield (
                f"The series spans {span}. The fitted model keeps its own duration, {kept}, which "
                "is how far `reconstruct` goes back with it."
            )

    def to_frame(self) -> pd.DataFrame:
        """One row a parameter."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def _rows(self) -> list[dict[str, Any]]:
        entries = rate_entries(self._result.estimate)
        return [{"parameter": name, **entry} for name, entry in entries.items()]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file with the fitted values and an `[uncertainty]` table."""
        write_outputs(self._input_files, self._files(path))

    def _files(self, path: Destination) -> list[NewFile]:
        return [NewFile(model_path(path), fitted_text(self._inputs.text, self._result).encode())]

    def plot(self) -> go.Figure:
        """The fit over the data."""
        from qrdash.figures.rates import fit_drawing
        from qrdash.figures.theme import as_figure

        return as_figure(fit_drawing(self._result))

    def _report(self) -> Report:
        from qrdash.report.fits import fit_report

        return fit_report(self._result, self._inputs.order)

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {rate.value:.3g}" for name, rate in self.parameters.items())
        return f"<Fit of {self.model.name!r}: {values}>"


class GroupFits(Reportable):
    """The rates of each condition or well, as `fit` returns them with `by`.

    Attributes
    ----------
    groups : dict of str to Fit
        Those that could be fitted, in the order of the file.
    failed : dict of str to str
        The others, each with the reason.
    species : tuple of str
        The species' names.
    warnings : tuple of str
        Those of all groups, each with the group's name.

    Examples
    --------
    >>> import numpy as np, qrdash
    >>> x, t = np.tile(np.linspace(0.05, 1.95, 20), 4), np.tile(np.repeat([0, 24], 20), 2)
    >>> well, r = np.repeat(["A1", "A2"], 40), np.repeat([0.03, 0.06], 40)
    >>> table = {"well": well, "x": x, "t": t, "u": 1 / (1 + 9 * np.exp(-r * t))}
    >>> list(qrdash.fit("wound", table, fit="r", by="well").groups)
    ['A1', 'A2']
    """

    def __init__(self, outcomes: dict[str, Fit | InputError], inputs: Inputs) -> None:
        self._names, self._inputs, self._input_files = list(outcomes), inputs, inputs.files
        self.groups = {name: one for name, one in outcomes.items() if isinstance(one, Fit)}
        self.failed = {name: str(one) for name, one in outcomes.items() if name not in self.groups}
        self.species: tuple[str, ...] = inputs.order.model.names
        self.warnings: tuple[ResultWarning, ...] = tuple(
            warning for name, one in outcomes.items() for warning in _named_warnings(name, one)
        )

    def to_dict(self) -> dict[str, Any]:
        """What `qrdash fit --by HEADER --json` prints."""
        order = self._inputs.order
        groups = {name: one._summary() for name, one in self.groups.items()}
        summary = {"model": order.model.name, "by": order.by, "groups": groups}
        return versioned(summary | {"failed": dict(self.failed), **warning_entries(self.warnings)})

    def to_frame(self) -> pd.DataFrame:
        """One row for each group and parameter."""
        import pandas as pd

        groups = self.groups.items()
        return pd.DataFrame([{"group": name, **row} for name, one in groups for row in one._rows()])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file for each group: fitted-A1.toml and so on, for fitted.toml."""
        write_outputs(self._input_files, self._files(path))

    def _files(self, path: Destination) -> list[NewFile]:
        paths = self._paths(model_path(path))
        return [file for name, own in paths.items() for file in self.groups[name]._files(own)]

    def _paths(self, path: str | os.PathLike[str]) -> dict[str, Path]:
        """A group's file has the same name whether or not the others could be fitted."""
        return {n: file for n, file in group_paths(path, self._names).items() if n in self.groups}

    def plot(self) -> go.Figure:
        """Each parameter with its interval, group by group."""
        from qrdash.figures.rates import groups_drawing
        from qrdash.figures.theme import as_figure

        return as_figure(groups_drawing(self._results()))

    def _results(self) -> dict[str, Calibrated]:
        return {name: one._result for name, one in self.groups.items()}

    def _report(self) -> Report:
        from qrdash.report.fits import groups_report

        return groups_report(self._results(), self.warnings, self._inputs.order)

    def __repr__(self) -> str:
        return f"<Fits of {self._inputs.order.model.name!r} to {list(self.groups)}>"


def _named_warnings(name: str, outcome: Fit | InputError) -> list[ResultWarning]:
    if isinstance(outcome, InputError):
        cause = f"{quoted(name)} could not be fitted. {outcome.cause}".strip()
        return [ResultWarning(WarningKind.GROUP_NOT_FITTED, cause, outcome.remedy)]
    return [
        ResultWarning(each.kind, f"{quoted(name)}: {each.cause}".strip(), each.remedy)
        for each in outcome.warnings
    ]
