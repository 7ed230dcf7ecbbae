"""A reconstruction from measured data: the start with its band, and the checks against the data."""

from __future__ import annotations

import plotly.graph_objects as go

from qrdash.arrays import Points
from qrdash.figures import profiles, round_pictures
from qrdash.figures.axes import Panels, species_titles
from qrdash.figures.numbers import file_moment
from qrdash.figures.series import Snapshot, residuals_below, series_drawing, time_colour, titled
from qrdash.figures.shapes import shape_of
from qrdash.figures.theme import GREY, INK, Spec, as_figure, plain, species_colour
from qrdash.figures.tiles import Tile, span, tile_drawing
from qrdash.tasks.reconstruct.result import Reconstructed

_MEASURED_START = "Measured start, not fitted"


def start_figure(result: Reconstructed) -> go.Figure:
    return as_figure(start_drawing(result))


def check_figure(result: Reconstructed) -> go.Figure:
    return as_figure(check_drawing(result))


def start_drawing(result: Reconstructed, narrow: bool = False) -> Spec:
    """The start with its band, and the measured start where there is one."""
    model, band = result.model, result.band
    measured = next((score.measured for score in result.scores if score.time == 0), None)
    name = "Recovered start"
    if result.time or result.clock.at(0):
        name = f"Recovered at {_time_name(result, result.time)}"
    given = name.replace("Recovered", "Model’s") if result.time else "Start, as given"
    if model.dimension > 1:
        rows = []
        for i, start in enumerate(result.start):
            known = [] if measured is None else [measured[i]]
            scale = span(start, *known)
            rows.append([Tile(titled(result.model, i, name), start, scale)])
            if not model.measured[i]:
                rows[i] = [Tile(titled(model, i, given), start, scale)]
                continue
            rows[i] += [Tile(_MEASURED_START, values, scale) for values in known]
            if band:
                width = band.high[i] - band.low[i]
                rows[i].append(Tile("Width of the 95% band", width, (0, span(width)[1]), "width"))
        # The shorter rows come last, so that each of the others starts a line.
        return _maps(result, sorted(rows, key=len, reverse=True), narrow)
    x, panels = _points(result).axes[0], _panels(result, narrow)
    for i, start in enumerate(result.start):
        own, banded = (name, band) if model.measured[i] else (given, None)
        traces = [profiles.band(x, banded.low[i], banded.high[i], i)] if banded else []
        traces.append(profiles.dots(x, result.data.values[i], "Final data", "#a5b0bc"))
        if measured is not None:
            traces.append(profiles.dots(x, measured[i], _MEASURED_START, INK, "diamond-open"))
        traces.append(profiles.curve(x, start, own, species_colour(i)))
        profiles.fill(panels, i, traces, _length_unit(result))
        round_pictures.add_beside(panels, [i], result.data.points.axes[0], {own: start})
    return profiles.finished(panels, 200, narrow)


def check_drawing(result: Reconstructed, narrow: bool = False) -> Spec:
    """The start run forwards over the data, and what is left over."""
    data, name = result.data.values, "The start, run forwards"
    if result.also_fitted:
        last = (result.model.duration, data, result.fitted)
        series = [Snapshot(result.clock.at(t), a, b) for t, a, b in (*result.also_fitted, last)]
        return series_drawing(result.model, result.data, series, narrow)
    if result.model.dimension > 1:
        rows = []
        for i, _ in result.model.measured_names:
            values, fitted = data[i], result.fitted[i]
            scale, residual = span(values), values - fitted
            reach = max(map(abs, span(residual)))
            left = Tile("Residual", residual, (-reach, reach), "signed")
            rows.append([Tile(titled(result.model, i, "Final data"), values, scale)])
            rows[-1] += [Tile(name, fitted, scale), left]
        return _maps(result, rows, narrow)
    x, panels = _points(result).axes[0], _panels(result, narrow)
    for i, (values, fitted) in enumerate(zip(data, result.fitted, strict=True)):
        traces = [
            profiles.dots(x, values, "Final data", GREY),
            profiles.curve(x, fitted, name, species_colour(i)),
        ]
        profiles.fill(panels, i, traces, _length_unit(result))
        if result.model.measured[i]:
            dots = profiles.dots(x, values - fitted, "Residual", species_colour(i))
            residuals_below(panels, i, [dots])
    return profiles.finished(panels, 200, narrow)


def earlier_drawing(result: Reconstructed, narrow: bool = False) -> Spec:
    """Each earlier measurement that was scored, with the reconstruction at its time."""
    model, scores = result.model, result.scores
    times = [_time_name(result, score.time) for score in scores]
    if model.dimension > 1:
        rows: list[list[Tile]] = []
        # More than three maps in a row are too small to compare.
        picks = sorted({0, len(scores) // 2, len(scores) - 1})
        for i, _ in model.measured_names:
            scale = span(*(score.measured[i] for score in scores))
            recovered, measured = [], []
            for k in picks:
                title = titled(result.model, i, f"Recovered, {times[k]}")
                recovered.append(Tile(title, scores[k].reconstructed[i], scale))
                measured.append(Tile(f"Measured, {times[k]}", scores[k].measured[i], scale))
            pairs = [list(pair) for pair in zip(recovered, measured, strict=True)]
            rows += pairs if narrow else [recovered, measured]
        return _maps(result, rows, narrow, planes=1)
    x, panels = _points(result).axes[0], _panels(result, narrow)
    for i in range(len(model.names)):
        traces = []
        for rank, (time, score) in enumerate(zip(times, scores, strict=True)):
            colour = time_colour(rank, len(scores))
            dots = profiles.dots(x, score.measured[i], f"Measured, {time}", colour, "diamond-open")
            curve = profiles.curve(x, score.reconstructed[i], time, colour, 2)
            # One entry of the legend tells what all the diamonds are.
            traces += [dots | ({"showlegend": False} if rank else {"name": "Measured"}), curve]
        profiles.fill(panels, i, traces[::-1], _length_unit(result))
    return profiles.finished(panels, 200, narrow)


def _time_name(result: Reconstructed, time: float) -> str:
    return plain(file_moment(result.clock.at(time), result.clock.unit))


def _points(result: Reconstructed) -> Points:
    return result.data.file_points or result.data.points


def _length_unit(result: Reconstructed) -> str:
    return result.data.file_units.length or result.model.units.length


def _panels(result: Reconstructed, narrow: bool) -> Panels:
    shape = shape_of(result.model)
    return Panels(species_titles(result.model), 1 if narrow else shape.columns, 0.1, shape)


def _maps(result: Reconstructed, rows: list[list[Tile]], narrow: bool, planes: int = 3) -> Spec:
    unit, columns = _length_unit(result), 1 if narrow else None
    return tile_drawing(_points(result), rows, unit, result.start, columns, planes, 290)
