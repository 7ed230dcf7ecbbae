"""The report of rates that were fitted to a series, or to each group of one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qrdash.figures.measured import MASK_NOTE, mask_drawing
from qrdash.figures.numbers import number
from qrdash.figures.rates import fit_drawing, groups_drawing
from qrdash.figures.sentences import rates as said
from qrdash.figures.sentences.lists import listed
from qrdash.inverse.rates.estimate import RateEstimate
from qrdash.report.document import Facts, Plot, Report, ReportBlock, ReportTable, Section
from qrdash.report.models import model_section
from qrdash.report.reproduce import fitting, options, reading_section, repeat_section
from qrdash.report.subjects import FitOrder
from qrdash.tasks.fit.result import Calibrated
from qrdash.tasks.measurements import Measurements

_KIND = "Rates from data"
_MAX_DRAWN = 12
"""Groups whose fit is drawn. A whole plate would make the file too large to pass on."""


def fit_report(result: Calibrated, order: FitOrder) -> Report:
    estimate, count = result.estimate, len(result.warnings)
    facts = {
        "Data": order.source.told,
        "Snapshots": said.snapshot_times(
            result.times, result.data.file_units.time or result.model.units.time
        ),
        "AIC": f"{estimate.aic:.1f}. Of several models of the same data, the lowest is best.",
    }
    figure = _figure("The fit over the data", result)
    settings = {
        "Cells": f"{result.cells} along the longest side",
        "The fit": "Converged" if estimate.converged else "Stopped before it converged",
    }
    return Report(
        kind=_KIND,
        title=result.model.name,
        headline=said.rates_sentence(estimate)
        + f" Read the warning{'s' * (count > 1)}." * (count > 0),
        summary=[Facts(facts)],
        warnings=result.warnings,
        sections=[
            Section("Figures", [figure, *mask_figures(result.data)]),
            Section("Numbers", rate_tables(estimate)),
            model_section(result.model),
            *_closing(order, settings),
        ],
    )


def groups_report(
    groups: Mapping[str, Calibrated], warnings: Sequence[str], order: FitOrder
) -> Report:
    names, count = order.settings.fit, len(groups)
    note = "A hollow dot is a rate that the data do not determine."
    figures: list[ReportBlock] = [Plot("The groups compared", note, groups_drawing(groups))]
    figures += [
        _figure(f"The fit of {name}", result) for name, result in list(groups.items())[:_MAX_DRAWN]
    ]
    if count > _MAX_DRAWN:
        figures.append(f"Only the fits of the first {_MAX_DRAWN} groups are drawn.")
    rows = [[group, *row] for group, one in groups.items() for row in said.rate_rows(one.estimate)]
    rows.sort(key=lambda row: names.index(row[1]))
    table = ReportTable("The fitted rates", ["Group", *said.RATE_HEADINGS], rows, said.RATES_NOTE)
    model = model_section(order.model)
    return Report(
        kind=_KIND,
        title=order.model.name,
        headline=f"{count} group{'s' * (count > 1)}, each fitted alone for {listed(names)}.",
        summary=[Facts({"Data": order.source.told, "Groups": f"By the column {order.by}"})],
        warnings=warnings,
        sections=[
            Section("Figures", figures),
            Section("Numbers", [table]),
            model._replace(title="The model, with its first guesses"),
            *_closing(order, {}),
        ],
    )


def mask_figures(data: Measurements) -> list[Plot]:
    if not data.masks:
        return []
    return [Plot("Where cells were found", MASK_NOTE, mask_drawing(data))]


def _figure(title: str, result: Calibrated) -> Plot:
    drawn = fit_drawing(result)
    if result.model.dimension > 1:  # Three maps abreast are smaller on a sheet than on the page.
        drawn["layout"]["height"] *= 0.8
    return Plot(title, said.fit_check(result), drawn)


def rate_tables(estimate: RateEstimate) -> list[ReportBlock]:
    rows = said.rate_rows(estimate)
    tables: list[ReportBlock] = [
        ReportTable("The fitted rates", said.RATE_HEADINGS, rows, said.RATES_NOTE)
    ]
    if pairs := [[f"{a} and {b}", f"{value:+.2f}"] for a, b, value in said.correlations(estimate)]:
        note = "Near ±1, a change of one makes up for a change of the other."
        tables.append(ReportTable("Their correlations", ["Parameters", "Correlation"], pairs, note))
    return tables


def _closing(order: FitOrder, settings: dict[str, str]) -> list[Section]:
    guesses = (f"{name} = {number(order.model.parameters[name], 6)}" for name in order.settings.fit)
    facts = {
        "First guesses": ", ".join(guesses),
        "Reading of the data": " ".join(options(order.source.reading)) or "As the data suggest",
    }
    steps = fitting(order.model, order.source, order.settings, order.by)
    return [
        *reading_section(order.source),
        Section("Settings", [Facts(facts | settings)]),
        repeat_section(order.model, steps),
    ]
