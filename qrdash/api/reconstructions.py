"""`qrdash.reconstruct`"""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from qrdash import solver
from qrdash.api import rate_options
from qrdash.api.json_values import (
    by_name,
    finite,
    rate_entries,
    read_entry,
    versioned,
    warning_entries,
)
from qrdash.api.models import ModelSource, load_model
from qrdash.api.origins import Origins, check_density, find_origins, read_t1
from qrdash.api.outputs import (
    Destination,
    InputFiles,
    as_path,
    check_outputs,
    input_files,
    write_outputs,
)
from qrdash.api.reports import Reportable, check_report_name, source_of
from qrdash.arrays import Array
from qrdash.errors import InputError, Option
from qrdash.inverse.rates.estimate import Rate
from qrdash.io.data import ReadOptions, Understood, read_understood
from qrdash.io.write.atomic import NewFile
from qrdash.io.write.fields import check_output, fields_bytes
from qrdash.model.model import Model
from qrdash.report.subjects import Provenance
from qrdash.tasks.origins.settings import LabelsSource, ScanKind, ScanSettings, Space, parse_labels
from qrdash.tasks.reconstruct.result import Reconstructed, Score, what_was_lost
from qrdash.tasks.settings import Method, PriorName, ReconstructSettings
from qrdash.tasks.snapshots import Clock
from qrdash.tasks.warnings.kinds import ResultWarning
from qrdash.units import Quantity

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from qrdash.report.document import Report


class Reconstruction(Reportable):
    """The recovered start, as `reconstruct` returns it for a box.

    In the shapes, *points is a grid's shape, or the number of scattered points.

    Attributes
    ----------
    species : tuple of str
        The species' names, in the order of the arrays. One with ``measured = false`` has its
        known start in `initial`, and NaN in `data`.
    axes : tuple of ndarray
        A grid's coordinates along each axis, or the coordinates of each scattered point.
    initial : ndarray, shape (species, *points)
        The recovered start.
    low, high : ndarray of the same shape, or None
        Its 95% band. The method "qr" gives none.
    data : ndarray, shape (species, *points)
        The latest snapshot that was used.
    fitted : ndarray, shape (species, *points)
        `initial` run forwards again, to compare with `data`.
    noise : float
        The standard deviation of one measured value, given or estimated, pooled over species.
    misfit : float
        The root mean square of `data − fitted`. After a good fit it is close to `noise`.
    parameters : dict of str to named tuple
        For each parameter in `fit`: its `value`, `low`, `high` and `determined`.
    warnings : tuple of str
        Reasons to doubt the result. `to_dict` gives each one's kind.

    Examples
    --------
    >>> import qrdash
    >>> late = qrdash.simulate("wound", cells=24, noise=0.01)
    >>> result = qrdash.reconstruct("wound", late.to_frame())
    >>> list(result.to_frame())
    ['x', 'u', 'u_low', 'u_high']
    """

    def __init__(
        self,
        result: Reconstructed,
        source: Provenance,
        given: Model,
        read: Understood,
        inputs: InputFiles,
    ) -> None:
        self._input_files = inputs
        self._source, self._given, self._read = source, given, read
        self._result, band = result, result.band
        self.species: tuple[str, ...] = result.model.names
        self._points = result.data.file_points or result.data.points
        self.axes: tuple[Array, ...] = self._points.axes
        self.initial: Array = result.start
        self.low: Array | None = band.low if band else None
        self.high: Array | None = band.high if band else None
        self.data: Array = result.data.values
        self.fitted: Array = result.fitted
        self.noise = _pooled(result.noise[result.model.measured])
        self.misfit = _pooled(result.misfit[result.model.measured])
        self.parameters: dict[str, Rate] = dict(result.rates.rates) if result.rates else {}
        self.warnings: tuple[ResultWarning, ...] = result.warnings

    def to_dict(self) -> dict[str, Any]:
        """What `qrdash reconstruct --json` prints."""
        result, band, plan = self._result, self._result.band, self._result.plan
        summary: dict[str, Any] = {
            "model": result.model.name,
            "method": result.settings.method,
            "time": result.time,
            "file_time": result.clock.at(result.time),
            "duration": result.model.duration,
            "cells": result.cells,
            "noise": finite(self.noise),
            "noise_given": result.settings.noise is not None,
            "misfit": finite(self.misfit),
            "species": {name: _species(result, i) for i, name in enumerate(self.species)},
            "scores": [_score(result, score) for score in result.scores],
            "used": _used(result),
            "read": read_entry(self._read),
            **warning_entries(self.warnings),
        }
        if result.rates:
            summary["parameters"] = rate_entries(result.rates)
        if result.factors:
            summary["uncertain"] = dict(result.factors)
        if band:
            notes = [what_was_lost(result.model, band.resolution), result.band_note]
            summary |= {"converged": band.converged, "notes": notes}
        if plan:
            summary |= {"theta": result.settings.theta, "p": result.settings.p, "n": plan.n}
            summary |= {"modes": plan.modes, "t_eps": plan.t_eps, "t_eval": plan.t_eval}
        return versioned(summary)

    def to_frame(self) -> pd.DataFrame:
        """One row a point: the coordinates, and each species with its band."""
        import pandas as pd

        return pd.DataFrame(self._points.table(self._result.fields()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write that table, in the format that the suffix names."""
        write_outputs(self._input_files, self._files(path))

    def _files(self, path: Destination) -> list[NewFile]:
        file, fields = as_path(path), self._result.fields()
        return [
            NewFile(file, fields_bytes(file.name, self._points, fields, self._result.data.affine))
        ]

    def plot(self, view: Literal["start", "check"] = "start") -> go.Figure:
        """The start with its band, or that start run forwards over the data."""
        from qrdash.figures.reconstruction import check_figure, start_figure

        if view not in ("start", "check"):
            raise InputError('The view must be "start" or "check".', "view")
        return (start_figure if view == "start" else check_figure)(self._result)

    def _report(self) -> Report:
        from qrdash.report.reconstructions import reconstruction_report

        return reconstruction_report(self._result, self._source, self._given)

    def __repr__(self) -> str:
        return f"<Reconstruction of {self._result.model.name!r}, misfit {self.misfit:.3g}>"


def _used(result: Reconstructed) -> list[float]:
    """In the file's times, or the model's where it gives none."""
    times = [*(snapshot.time for snapshot in result.also_fitted), result.model.duration]
    return [*map(result.clock.at, times)]


def _pooled(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _species(result: Reconstructed, index: int) -> dict[str, float | None]:
    values = {"noise": result.noise[index], "misfit": result.misfit[index]}
    values |= dict(zip(("min", "max"), result.bounds[index], strict=True))
    if band := result.band:
        prior = band.priors[index]
        values |= {"working_noise": band.working_noise[index], "resolution": band.resolution[index]}
        values |= {"smoothness": prior.smoothness, "detail": prior.length}
        values |= {"variation": prior.amplitude}
    return by_name(values, (np.nan if each is None else each for each in values.values()))


def _score(result: Reconstructed, score: Score) -> dict[str, Any]:
    names = result.model.names
    return {
        "time": score.time,
        "file_time": result.clock.at(score.time),
        "error": by_name(names, score.error),
        "late_state_error": by_name(names, score.late_error),
        "growth_only_error": by_name(names, score.growth_error),
        "departure_error": by_name(names, score.departure_error),
        "coverage": None if score.coverage is None else by_name(names, score.coverage),
    }


def reconstruct(
    model: ModelSource,
    data: Any,
    *,
    out: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
    method: Method = "refined",
    use: float | str | Sequence[float | str] | None = None,
    fit: str | Sequence[str] | None = None,
    uncertain: Mapping[str, float] | str | Sequence[str] | None = None,
    prior: PriorName = "smooth",
    noise: float | None = None,
    theta: float = ReconstructSettings.theta,
    p: float = ReconstructSettings.p,
    column: Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, object] | None = None,
    cells: int | None = None,
    smoothness: float | None = None,
    detail: float | None = None,
    variation: float | None = None,
    min: float | None = None,
    max: float | None = None,
    scan: ScanKind | None = None,
    core: float | None = None,
    oedema: float | None = None,
    origins: int | None = None,
    sheet: str | None = None,
    variable: str | Sequence[str] | None = None,
    frame: int | str | None = None,
    channel: int | str | Sequence[int | str] | None = None,
    missing: Literal["unobserved", "zero"] | None = None,
    layout: Literal["long", "wide", "matrix"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    axes: str | None = None,
    frame_interval: float | str | None = None,
    pixel_size: float | str | Sequence[float | str] | None = None,
    corner: float | Sequence[float] | Literal["auto"] | None = None,
    times: float | str | Sequence[float | str] | None = None,
    objects: bool = False,
    bin: float | str | None = None,
    width: float | str | None = None,
    reference: Any = None,
    image: Literal["intensity", "coverage"] | None = None,
    labels: LabelsSource | None = None,
    space: Space | None = None,
    t1: str | os.PathLike[str] | None = None,
    density: str | os.PathLike[str] | None = None,
) -> Reconstruction | Origins:
    """Recover the start from a measured final state, or from several snapshots.

    Parameters
    ----------
    model : str, path or Model
        A built-in name, the path of a model file, or what `load_model` returned.
    data : str, path, list of them, pandas.DataFrame or array
        The measurements. A list of files, or a folder, has one for each time.
        The snapshots that are not used only score the result.
    out : str or path, optional
        A file for the start. Its suffix sets the format.
    report : str or path, optional
        An HTML file to write, with the figures, the model and the settings.
    method : {"refined", "qr"}, default "refined"
        A Bayesian fit with a 95% band, or the paper's quasi-reversibility method.
    use : float, str or sequence of them, optional
        The times of the snapshots to fit, as the file gives them. The start lies the model's
        duration before the latest. By default the last alone, or with `fit` all after the start.
    fit : str or sequence of str, optional
        The parameters to estimate along with the start. The model's values are first guesses.
    uncertain : mapping of str to float, optional
        ``{"r": 2}`` says that r is within a factor of 2 of its value, with 95% probability. The
        band carries that. It overrides the model's `[uncertainty]` table.
    prior : {"smooth", "edges"}, default "smooth"
        Whether the start changes gradually, or has sharp edges as a scratch or a colony does.
    noise : float, optional
        The standard deviation of one measured value. By default it is estimated.
    theta, p : float, default 0.3 and 1
        For the method "qr", as in `study`.
    column : mapping, optional
        The column or columns of a species or coordinate, such as ``{"u": "AvgDens"}``.
    where : mapping, optional
        Keeps the rows that match, such as ``{"Time": 48}``.
    cells : int, optional
        Cells along the longest side of the solver's grid. By default it follows from the data.
    smoothness, detail, variation : float, optional
        The Matérn prior's smoothness ν, correlation length and standard deviation. By default
        they are chosen from the data.
    min, max : float, optional
        Bounds on every species, in place of the model's.

    Returns
    -------
    Reconstruction or Origins
        The first for a box. On a masked domain, the second holds a tumour's origins.

    Other Parameters
    ----------------
    scan : {"density", "segmentation"}, optional
        What a scan on a masked domain holds. By default whole numbers are BraTS labels.
    core, oedema : float, optional
        The densities at the outlines of a segmentation's core and oedema. By default, fitted.
    origins : int, optional
        The number of a tumour's origins. By default it is chosen from the data.
    sheet : str, optional
        The sheet of a workbook.
    variable : str or sequence of str, optional
        The array in an .npz or .mat file, or one for each species.
    frame : int or str, optional
        The frame to invert, counted from 1, or "first". By default the last.
    channel : int, str or sequence of them, optional
        An image's channel, by name or counted from 1, or one for each species.
    missing : {"unobserved", "zero"}, optional
        What an empty cell or NaN means. By default it is unobserved.
    layout : {"long", "wide", "matrix"}, optional
        Whether a table has a row for each point, a column for each time, or a cell for each point.
    decimal : {"point", "comma"}, optional
        The decimal mark of a text file.
    axes : str, optional
        An array's axes, such as "yxt", with t for frames, c for channels and r for replicates.
    frame_interval : float or str, optional
        The time between frames. By default the first frame is the start.
    pixel_size : float, str or sequence of them, optional
        One length, or one for each axis. By default the pixels fill the domain.
    corner : float, sequence of float or "auto", optional
        The domain's low corner in the file's coordinates. "auto" centres the data.
    times : sequence of float or str, optional
        The time of each file, such as ``[0, 18, 36]`` or ``"0 20 40 min"``. By default their names
        give them. Here and in other lengths and times, a plain number is in the model's unit.
    objects : bool, default False
        Each row, or each label of a label image, is one cell. They are counted into a density.
    bin : float or str, optional
        The side of the bins in which cells are counted. By default it follows from their number.
    width : float or str, optional
        The extent that a 1D model leaves out, so that the density of cells is per area.
    reference : str, path or array, optional
        An image to divide by: the frame before a bleach, or a flat field.
    image : {"intensity", "coverage"}, optional
        Pixel values as they are, or the share of a phase-contrast image that cells cover.
    labels : mapping or str, optional
        What a segmentation's labels mean, such as ``{"core": [1, 4], "oedema": 2, "cavity": 5}``
        or ``"core=1,4 oedema=2"``. By default its segments' names say, or else BraTS's numbers.
    space : {"icbm152", "sri24"}, optional
        Where the scan lies, so that the built-in atlas is placed on it. By default it is
        recognised.
    t1 : str or path, optional
        A skull-stripped T1 image in the scan's space, by which the atlas is aligned to it.
    density : str or path, optional
        A file for the fitted tumour's density today. NIfTI gets the scan's own grid.

    Raises
    ------
    InputError
        If the data or a setting cannot be used, or the work would pass the limits.

    Examples
    --------
    >>> import qrdash
    >>> late = qrdash.simulate("test1", cells=50, noise=1e-3)
    >>> result = qrdash.reconstruct("test1", late.to_frame(), noise=1e-3)
    >>> bool(abs(result.initial - late.initial).max() < 0.1)
    True
    """
    loaded = load_model(model)
    snapshots = rate_options.times(use)
    settings = ReconstructSettings(
        method,
        noise,
        theta,
        p,
        cells,
        smoothness,
        detail,
        variation,
        min,
        max,
        tuple(time for time in snapshots if not isinstance(time, Quantity)),
        rate_options.words(fit),
        rate_options.factors(uncertain),
        prior,
    )
    outlines = ScanSettings(scan, core, oedema, origins, space, labels=parse_labels(labels))
    if loaded.masking is None:
        _refuse_scan_options(vars(outlines) | {"t1": t1, "density": density})
    options = ReadOptions(
        column=column,
        where=where,
        sheet=sheet,
        variable=variable,
        frame=frame,
        channel=channel,
        missing=missing,
        layout=layout,
        decimal=decimal,
        axes=axes,
        frame_interval=frame_interval,
        pixel_size=pixel_size,
        corner=corner,
        times=times,
        objects=objects,
        bin=bin,
        width=width,
        reference=reference,
        image=image,
    )
    inputs = input_files(loaded, data, options.reference, t1)
    check_outputs(inputs, [("out", out), ("density", density), ("report", report)])
    check_report_name(report)
    if out is not None:
        check_output(Path(out).name, [loaded.tumour] if loaded.masking else loaded.names)
    result: Reconstruction | Origins
    if loaded.masking is not None:
        if density is not None:
            check_density(density, loaded.tumour, method)
        outlines = dataclasses.replace(outlines, t1=read_t1(t1))
        result = find_origins(loaded, data, settings, outlines, options, inputs)
    else:
        read = read_understood(data, loaded, options)
        measured = read.measurements
        if out is not None:
            check_output(Path(out).name, loaded.names, measured.points)
        typed = tuple(map(Clock.of(loaded, measured).typed, snapshots))
        settings = dataclasses.replace(settings, use=typed)
        solved = solver.reconstruction(loaded, measured, settings)
        result = Reconstruction(solved, source_of(data, options, read), loaded, read, inputs)
    files = [] if out is None else result._files(out)
    if density is not None and isinstance(result, Origins):
        files.append(result._density_file(density))
    write_outputs(inputs, [*files, *result._report_files(report)])
    return result


def _refuse_scan_options(options: Mapping[str, object]) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(
                "This model is a box, and scans need a model with a masked domain, such as brain.",
                "model",
                remedy=["Choose one, or leave ", Option(name), " out."],
            )
