"""`qrdash.study`"""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from qrdash import progress, solver
from qrdash.api.json_values import by_name, versioned, warning_entries
from qrdash.api.models import ModelSource, load_model
from qrdash.api.outputs import InputFiles, check_outputs, input_files
from qrdash.api.reports import Reportable, check_report_name
from qrdash.arrays import Array
from qrdash.errors import InputError
from qrdash.tasks.settings import PAPER_NOISE_LEVELS, Method, StudySettings
from qrdash.tasks.study.published import published_errors
from qrdash.tasks.study.refined import RefinedRun
from qrdash.tasks.study.result import Run
from qrdash.tasks.warnings.kinds import ResultWarning
from qrdash.tasks.warnings.options import study_option_warnings

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from qrdash.report.document import Report

_MAX_LEVELS = 50


class Study(Reportable):
    """The errors of many noisy reconstructions, as `study` returns them.

    Attributes
    ----------
    species : tuple of str
        The species' names, in the order of the arrays.
    axes : tuple of ndarray
        The nodes along each axis, walls included.
    eps : ndarray, shape (level,)
        The noise levels.
    error : ndarray, shape (level, species)
        The squared error of the answer against `truth`, averaged over nodes and samples.
        It is NaN for a species that is not measured, whose start is given and not recovered.
    sample_errors : ndarray, shape (level, sample, species)
        The same for each sample.
    truth : ndarray, shape (species, *space)
        The true state at t = 0.
    mean : ndarray, shape (level, species, *space)
        The answer, averaged over samples.
    warnings : tuple of str
        Reasons to doubt the result. `to_dict` gives each one's kind.

    Examples
    --------
    >>> import qrdash
    >>> qrdash.study("test1", eps=[1e-3, 1e-4], samples=20).sample_errors.shape
    (2, 20, 2)
    """

    def __init__(self, runs: Sequence[Run], inputs: InputFiles) -> None:
        self._runs, self._input_files = runs, inputs
        self.species: tuple[str, ...] = runs[0].model.names
        self.axes: tuple[Array, ...] = runs[0].axes
        self.eps: Array = np.array([run.settings.eps for run in runs])
        self.error: Array = np.array([_scores(run, run.error) for run in runs])
        self.sample_errors: Array = np.array([_scores(run, run.errors) for run in runs])
        self.truth: Array = np.array(runs[0].start)
        self.mean: Array = np.array([run.mean[run.readout] for run in runs])
        self.warnings: tuple[ResultWarning, ...] = tuple(
            ResultWarning(
                warning.kind, f"ε = {run.settings.eps:g}: {warning.cause}", warning.remedy
            )
            for run in runs
            for warning in run.warnings
        )

    def to_dict(self) -> dict[str, Any]:
        """What `qrdash study --json` prints."""
        return versioned({"model": self._runs[0].model.name, "runs": list(map(_entry, self._runs))})

    def to_frame(self) -> pd.DataFrame:
        """One row for each noise level and species."""
        import pandas as pd

        rows = []
        for entry in self.to_dict()["runs"]:
            shared = {k: v for k, v in entry.items() if k not in (*_BY_SPECIES, *_BY_WARNING)}
            for name in self.species:
                own = {key: (entry[key] or {}).get(name) for key in _BY_SPECIES if key in entry}
                rows.append({**shared, "species": name, **own})
        return pd.DataFrame(rows).astype(dict.fromkeys(own, float))

    def plot(self, view: Literal["errors", "answer"] = "errors") -> go.Figure:
        """Each sample's error, as in the paper's figures, or the answer at the first ε."""
        from qrdash.figures.study import answer_figure, error_scatter

        if view not in ("errors", "answer"):
            raise InputError('The view must be "errors" or "answer".', "view")
        return error_scatter(self._runs) if view == "errors" else answer_figure(self._runs[0])

    def _report(self) -> Report:
        from qrdash.report.studies import study_report

        return study_report(self._runs)

    def __repr__(self) -> str:
        levels = ", ".join(f"{eps:g}" for eps in self.eps)
        return f"<Study of {self._runs[0].model.name!r} at ε = {levels}>"


_BY_SPECIES = ("error", "bias", "noise", "published", "coverage", "resolution")
_BY_WARNING = ("warnings", "warning_kinds")


def _scores(run: Run, values: Array) -> Array:
    """(…, species), with NaN for each that is not scored."""
    return np.where(run.model.measured, values, np.nan)


def _entry(run: Run) -> dict[str, Any]:
    settings, plan, names = run.settings, run.plan, run.model.names
    entry = {
        "method": settings.method,
        "eps": settings.eps,
        "theta": settings.theta,
        "p": settings.p,
        "samples": settings.samples,
        "seed": settings.seed,
        "cells": plan.cells,
        "steps": plan.steps,
        "cutoff": plan.cutoff,
        "diffusion_bound": plan.diffusion_bound,
        "n": plan.n,
        "modes": plan.modes,
        "t_eps": plan.t_eps,
        "t_eval": float(run.times[run.readout]),
        "error": by_name(names, _scores(run, run.error)),
        "bias": by_name(names, _scores(run, run.bias[run.readout])),
        "noise": by_name(names, _scores(run, run.noise[run.readout])),
        "published": published_errors(run.model, settings),
        **warning_entries(run.warnings),
    }
    if isinstance(run, RefinedRun):
        entry["coverage"] = by_name(names, _scores(run, run.coverage))
        entry["resolution"] = by_name(names, _scores(run, run.resolution))
    return entry


def study(
    model: ModelSource,
    *,
    eps: float | Sequence[float] | Array = PAPER_NOISE_LEVELS,
    theta: float = StudySettings.theta,
    p: float = StudySettings.p,
    samples: int = StudySettings.samples,
    seed: int = StudySettings.seed,
    cells: int | None = None,
    steps: int | None = None,
    cutoff: float | Literal["printed"] | None = None,
    method: Method = "qr",
    report: str | os.PathLike[str] | None = None,
) -> Study:
    """Run the paper's experiment: observe a known solution with noise, and recover its start.

    Parameters
    ----------
    model : str, path or Model
        A built-in name, the path of a model file, or what `load_model` returned.
        It needs a box, and an `initial` or `exact` state.
    eps : float or sequence of float, default (1e-3, 1e-4, 1e-5)
        The noise levels ε: the standard deviation of each observed coefficient.
    theta : float, default 0.3
        The ε^(−2θ) lowest coefficients of the final state are observed. Between 0 and 1.
    p : float, default 1
        The smoothness that is assumed of the final state. Above 0.
    samples : int, default 100
        Noisy samples at each level.
    seed : int, default 0
        The seed of the noise.
    cells, steps : int, optional
        Cells along the longest side, and time steps. By default they follow from the model.
    cutoff : float or "printed", optional
        The reaction sees each species clipped to ±cutoff. By default that is well above the
        solution. "printed" applies the rule in the paper's text.
    method : {"qr", "refined"}, default "qr"
        The paper's method answers at t^ε. The refined one sees the same data, and answers at 0.
    report : str or path, optional
        An HTML file to write, with the figures, the model and the settings.

    Returns
    -------
    Study
        The errors at each noise level.

    Raises
    ------
    InputError
        If a setting is bad, or the work would pass the limits.

    Examples
    --------
    >>> import qrdash
    >>> result = qrdash.study("test1", eps=1e-3)
    >>> round(float(result.error[0, 0]), 3)  # The paper prints 0.01224 for u.
    0.012
    """
    loaded = load_model(model)
    inputs = input_files(loaded)
    check_outputs(inputs, [("report", report)])
    check_report_name(report)
    levels: list[Any] = [eps] if isinstance(eps, str) or not np.iterable(eps) else list(eps)
    if not 1 <= len(levels) <= _MAX_LEVELS:
        raise InputError(f"Give 1 to {_MAX_LEVELS} noise levels, not {len(levels)}.", "eps")
    settings = [
        StudySettings(level, theta, p, samples, seed, cells, steps, cutoff, method)
        for level in levels
    ]
    first, *rest = progress.each(lambda one: solver.study(loaded, one, history=False), settings)
    told = (*study_option_warnings(settings[0]), *first.warnings)
    result = Study([dataclasses.replace(first, warnings=told), *rest], inputs)
    if report is not None:
        result.report(report)
    return result
