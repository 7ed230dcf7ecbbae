"""The report of a start that was recovered from measured data on a box."""

from __future__ import annotations

from itertools import compress

import numpy as np

from qrdash.figures import reconstruction as drawn
from qrdash.figures.axes import species_titles
from qrdash.figures.numbers import number
from qrdash.figures.sentences import reconstructions as said
from qrdash.figures.sentences.rates import rates_sentence, snapshot_times
from qrdash.figures.sentences.studies import paper_loss
from qrdash.inverse.qr.plan import Plan
from qrdash.model.model import Model
from qrdash.report.document import Facts, Plot, Report, ReportBlock, ReportTable, Section
from qrdash.report.fits import mask_figures, rate_tables
from qrdash.report.models import known_within, measured, model_section
from qrdash.report.reproduce import options, reading_section, reconstructing, repeat_section
from qrdash.report.studies import METHODS
from qrdash.report.subjects import Provenance
from qrdash.tasks.reconstruct.result import Reconstructed, what_was_lost
from qrdash.tasks.settings import ReconstructSettings


def reconstruction_report(
    result: Reconstructed, source: Provenance, given: Model | None = None
) -> Report:
    """Where rates were fitted, only the model as it was `given` repeats the result exactly."""
    given = given or result.model
    model, facts = result.model, {"Data": source.told}
    clock = result.clock
    if result.also_fitted or result.settings.use:
        times = [*(snapshot.time for snapshot in result.also_fitted), model.duration]
        facts["Snapshots used"] = snapshot_times([*map(clock.at, times)], clock.unit)
    if clock.at(0):
        facts["Times"] = f"The start lies at {clock.told(0)} in the file’s times."
    if result.rates:
        facts["Fitted rates"] = rates_sentence(result.rates)
    if result.factors:
        facts["Rates known beforehand"] = known_within(result.factors.items())
    if result.band:
        facts["What was lost"] = what_was_lost(model, result.band.resolution)
        facts["The band"] = result.band_note
    elif result.plan:
        facts["What was lost"] = paper_loss(result.plan, model.units.time)
        facts["The band"] = said.NO_BAND
    numbers = [*(rate_tables(result.rates) if result.rates else ()), _fit(result)]
    steps = reconstructing(given, source, "qrdash-start.csv", result.settings)
    return Report(
        kind="Reconstruction from data",
        title=model.name,
        headline=said.headline(result),
        summary=[Facts(facts)],
        warnings=result.warnings,
        sections=[
            Section("Figures", _figures(result)),
            Section("Numbers", [*numbers, *([_scores(result)] if result.scores else [])]),
            *reading_section(source),
            model_section(model),
            Section("Settings", _settings(result, source)),
            repeat_section(given, steps),
        ],
    )


def _figures(result: Reconstructed) -> list[ReportBlock]:
    thinned = "Large data are drawn on fewer points. The numbers use them all."
    note = thinned if max(result.data.points.shape) > 150 else ""
    check = drawn.check_drawing(result)
    if result.model.dimension > 1:  # Three maps abreast are smaller on a sheet than on the page.
        check["layout"]["height"] *= 0.8
    figures: list[ReportBlock] = [
        Plot("The recovered start", note, drawn.start_drawing(result)),
        Plot("Does it explain the data?", said.check(result), check),
    ]
    if result.scores:
        note = "These measurements did not enter the fit."
        figures.append(
            Plot(f"Against {said.scored_times(result)}", note, drawn.earlier_drawing(result))
        )
    return [*figures, *mask_figures(result.data)]


def _fit(result: Reconstructed) -> ReportTable:
    columns = {
        "Species": species_titles(result.model),
        "Values observed": [f"{np.count_nonzero(~np.isnan(v)):,}" for v in result.data.values],
        "Noise of one value": [*map(number, result.noise)],
        "Misfit": [*map(number, result.misfit)],
    }
    if band := result.band:
        unit = result.model.units.length
        columns["Noise with the model’s error"] = [*map(number, band.working_noise)]
        columns["Finest detail"] = [f"{number(size, 2)} {unit}" for size in band.resolution]
    note = "The misfit is the root mean square of the data less the start run forwards."
    rows = list(compress(zip(*columns.values(), strict=True), result.model.measured))
    return ReportTable("The fit", list(columns), rows, note)


def _scores(result: Reconstructed) -> ReportTable:
    header = ["Measured at", "Species", *said.SCORE_HEADINGS]
    rows = [
        [result.clock.told(score.time), name, *said.score_cells(score, i)]
        for score in result.scores
        for i, name in result.model.measured_names
    ]
    return ReportTable(
        f"Errors against {said.scored_times(result)}", header, rows, said.SCORES_NOTE
    )


def _settings(result: Reconstructed, source: Provenance) -> list[ReportBlock]:
    settings = result.settings
    facts = {
        "Method": METHODS[settings.method],
        "Reading of the data": " ".join(options(source.reading)) or "As the data suggest",
        "Noise": noise_setting(settings),
        "Cells": f"{result.cells} along the longest side, {_origin(settings.cells)}",
    }
    if result.plan:
        facts |= paper_settings(settings, result.plan, result.model.units.time)
    if result.band is None:
        return [Facts(facts)]
    facts["The fit"] = "Converged" if result.band.converged else "Stopped before it converged"
    header = ["Species", "Bounds"]
    if settings.prior == "edges":
        facts["The start"] = "Assumed to have sharp edges"
        rows = [[name, _bounds(*result.bounds[i])] for i, name in result.model.measured_names]
        return [Facts(facts), ReportTable("What was assumed of the start", header, rows)]
    header += [
        f"{name.title()}, {_origin(getattr(settings, name))}"
        for name in ("smoothness", "detail", "variation")
    ]
    rows = [
        [name, _bounds(*bounds), *map(_chosen, (prior.smoothness, prior.length, prior.amplitude))]
        for name, bounds, prior in compress(
            zip(result.model.names, result.bounds, result.band.priors, strict=True),
            result.model.measured,
        )
    ]
    return [Facts(facts), ReportTable("What was assumed of the start", header, rows)]


def noise_setting(settings: ReconstructSettings) -> str:
    return "Estimated from the data" if settings.noise is None else f"{settings.noise:g}, as given"


def paper_settings(settings: ReconstructSettings, plan: Plan, time_unit: str) -> dict[str, str]:
    return {
        "θ and p": f"{settings.theta:g} and {settings.p:g}",
        "Modes": f"{plan.n:,} observed, {plan.modes:,} admissible",
        "Read at": f"t = {measured(plan.t_eval, time_unit)}, of {plan.steps:,} steps in all",
    }


def _origin(given: object) -> str:
    return "as estimated" if given is None else "as given"


def _chosen(value: float | None) -> str:
    return "–" if value is None else number(value)


def _bounds(low: float, high: float) -> str:
    ends = {"at least": low, "at most": high}
    return ", ".join(f"{k} {v:g}" for k, v in ends.items() if np.isfinite(v)) or "None"
