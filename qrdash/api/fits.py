"""`qrdash.fit`"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from qrdash import progress, solver
from qrdash.api import rate_options
from qrdash.api.fit_results import Fit, GroupFits, Inputs
from qrdash.api.fitted_files import given_text, group_paths, model_path
from qrdash.api.models import ModelSource, load_model
from qrdash.api.outputs import check_outputs, input_files, write_outputs
from qrdash.api.reports import check_report_name, source_of
from qrdash.errors import InputError, quoted
from qrdash.io.data import ReadOptions, Understood
from qrdash.io.series import read_groups, read_series
from qrdash.report.subjects import FitOrder
from qrdash.tasks.fit.task import require_rates
from qrdash.tasks.settings import FitSettings


def fit(
    model: ModelSource,
    data: Any,
    *,
    fit: str | Sequence[str] = (),
    by: str | None = None,
    out: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
    parameters: Mapping[str, float] | None = None,
    cells: int | None = None,
    column: Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, object] | None = None,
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
) -> Fit | GroupFits:
    """Find a model's rates from a series of snapshots, whose earliest is the start.

    Parameters
    ----------
    model : str, path or Model
        A built-in name, the path of a model file, or what `load_model` returned. The data's times
        replace its duration.
    data : str, path, list of them, pandas.DataFrame or array
        The measurements, at two times or more. A list of files, or a folder, has one for each time.
    fit : str or sequence of str
        The parameters to estimate, such as ``["D", "r"]``. The model's values are first guesses.
    by : str, optional
        The column that names conditions or wells. Each is fitted alone.
    out : str or path, optional
        A .toml file for the model with the fitted values and their uncertainty. It keeps the
        comments of a model that is given by name or path. With `by`, each group gets a file, with
        its name before the suffix. It may not be the model's own file.
    report : str or path, optional
        An HTML file to write, with the figures, the model and the settings.
    parameters : mapping of str to float, optional
        New values for the model's parameters, as in `load_model`. They go into `out` too.
    cells : int, optional
        Cells along the longest side of the solver's grid. By default it follows from the data.
    column : mapping, optional
        The column or columns of a species or coordinate, such as ``{"u": "AvgDens"}``.
    where : mapping, optional
        Keeps the rows that match, such as ``{"Well": "A1"}``.

    Returns
    -------
    Fit or GroupFits
        The rates with their 95% intervals. With `by`, the second holds a `Fit` for each group.

    Other Parameters
    ----------------
    sheet : str, optional
        The sheet of a workbook.
    variable : str or sequence of str, optional
        The array in an .npz or .mat file, or one for each species.
    frame : int or str, optional
        The last frame to fit, counted from 1, or "first". By default the last.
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
        The time between frames. By default what the file states.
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

    Raises
    ------
    InputError
        If the data or a setting cannot be used, or the work would pass the limits. With `by`,
        a group's own fault is raised only if no group can be fitted.

    Examples
    --------
    >>> import numpy as np, qrdash
    >>> x, t = np.tile(np.linspace(0.05, 1.95, 20), 3), np.repeat([0, 12, 24], 20)
    >>> even = 1 / (1 + 9 * np.exp(-0.03 * t))  # Logistic growth at r = 0.03.
    >>> result = qrdash.fit("wound", {"x": x, "t": t, "u": even}, fit="r")
    >>> round(result.parameters["r"].value, 3)
    0.03
    """
    loaded = load_model(model, parameters=parameters)
    settings = FitSettings(rate_options.words(fit), cells)
    require_rates(loaded, settings.fit, "fit")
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
    files = input_files(loaded, data, options.reference)
    check_outputs(files, [("out", out if by is None else None), ("report", report)])
    check_report_name(report)
    target = None if out is None else model_path(out)
    order = FitOrder(loaded, settings, source_of(data, options), None if by is None else str(by))
    inputs = Inputs(order, given_text(model, loaded, parameters or ()), files)
    result: Fit | GroupFits
    if order.by is None:
        result = _fit_series(read_series(data, loaded, options), inputs)
    else:
        groups = read_groups(data, loaded, options, order.by)
        paths = group_paths(target, groups).values() if target else ()
        check_outputs(files, [*(("out", path) for path in paths), ("report", report)])
        result = _fit_groups(groups, inputs)
    models = result._files(target) if target else []
    write_outputs(files, [*models, *result._report_files(report)])
    return result


def _with_facts(inputs: Inputs, read: Understood) -> Inputs:
    source = inputs.order.source._replace(facts=read.facts)
    return inputs._replace(order=inputs.order._replace(source=source))


def _fit_series(read: Understood, inputs: Inputs) -> Fit:
    inputs = _with_facts(inputs, read)
    order = inputs.order
    return Fit(solver.calibration(order.model, read.measurements, order.settings), read, inputs)


def _fit_groups(groups: Mapping[str, Understood | InputError], inputs: Inputs) -> GroupFits:
    def attempt(read: Understood | InputError) -> Fit | InputError:
        try:
            return read if isinstance(read, InputError) else _fit_series(read, inputs)
        except InputError as error:
            return error

    outcomes = dict(zip(groups, progress.each(attempt, list(groups.values())), strict=True))
    failures = [(name, one) for name, one in outcomes.items() if isinstance(one, InputError)]
    if len(failures) == len(outcomes):
        name, error = failures[0]
        cause = f"No group could be fitted. {quoted(name)}: {error.cause}".strip()
        raise InputError(cause, error.field, remedy=error.remedy)
    first = next(read for read in groups.values() if not isinstance(read, InputError))
    return GroupFits(outcomes, _with_facts(inputs, first))
