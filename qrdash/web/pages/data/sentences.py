"""What the page says of a file and of a result. All of it is shown as text."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress

import numpy as np
from dash import html
from dash.development.base_component import Component

from qrdash.figures.axes import species_titles
from qrdash.figures.numbers import file_moment, number
from qrdash.figures.sentences import reconstructions as said
from qrdash.figures.sentences.lists import listed
from qrdash.figures.sentences.rates import rates_sentence
from qrdash.figures.sentences.reconstructions import SCORE_HEADINGS, SCORES_NOTE
from qrdash.tasks.reconstruct.result import Reconstructed, what_was_lost
from qrdash.web.forms.messages import warnings
from qrdash.web.pages.data.analysis import Analysis, RatesAlone, Recipe
from qrdash.web.pages.data.form import tell

_TYPED = "These measurements never enter the fit, so they put it to the test."


def facts(found: Mapping[str, str]) -> list[Component]:
    return [part for topic, fact in found.items() for part in (html.Dt(topic), html.Dd(fact))]


def headline(analysis: Analysis) -> str:
    flattered = analysis.result.scores and not analysis.is_blind
    return said.headline(analysis.result) + " This is no blind test." * bool(flattered)


def summary(analysis: Analysis, source: str) -> list[Component]:
    """`source` names the file."""
    result = analysis.result
    notes = [f"From {source}.", *_rates_used(analysis)]
    if result.band:
        notes += [what_was_lost(result.model, result.band.resolution), result.band_note]
    else:
        stop = file_moment(result.clock.at(result.time), result.clock.unit)
        notes.append(f"The paper’s method stops at {stop}, short of the start.")
    return [html.H1(headline(analysis)), html.P(" ".join(notes)), *warnings(result.warnings, tell)]


def rates_summary(rates: RatesAlone, source: str) -> list[Component]:
    note = f"From {source}. The start was not recovered, and step 3 says why."
    headline = html.H1(rates_sentence(rates.calibrated.estimate))
    return [headline, html.P(note), *warnings(rates.calibrated.warnings, tell)]


def _rates_used(analysis: Analysis) -> list[str]:
    result = analysis.result
    if result.rates:
        names, origin = result.rates.rates, "the snapshots after the start"
    elif analysis.calibrated:
        names, origin = analysis.calibrated.estimate.rates, "the whole series"
    else:
        return []
    values = [f"{name} = {number(result.model.parameters[name])}" for name in names]
    return [f"It uses {listed(values)}, as fitted to {origin}."]


def captions(analysis: Analysis) -> dict[str, str]:
    """The words above each figure."""
    result = analysis.result
    count = 1 + len(result.also_fitted)
    origin = f"{count} snapshots after the start" if count > 1 else "one snapshot"
    blind = (
        "These measurements enter neither the start nor its rates, so they put both to the test."
    )
    borrowed = "The rates were fitted to these measurements, so they are no blind test."
    return {
        "start": f"It is computed from {origin}"
        + ("." if analysis.is_blind else ", with the rates of the whole series."),
        "check": said.check(result),
        "earlier": (blind if result.rates else _TYPED) if analysis.is_blind else borrowed,
    }


def repeat(recipe: Recipe) -> str:
    files = "both model files" if recipe.borrows_rates else "the model file"
    lent = "Load the fitted model file with a sister experiment to lend it these rates. "
    return lent * bool(recipe.calibrated) + f"To repeat this, put {files} beside your data and run:"


def scores(result: Reconstructed) -> list[Component]:
    model, several = result.model, len(result.model.names) > 1
    heads = ["Measured at", *["Species"] * several, *SCORE_HEADINGS]
    rows = []
    for score in result.scores:
        for i, title in compress(enumerate(species_titles(model)), model.measured):
            errors = [score.error[i], score.late_error[i], score.growth_error[i]]
            least = min((error for error in errors if np.isfinite(error)), default=None)
            best = {rank for rank, error in enumerate(errors) if error == least}
            names = [result.clock.told(score.time), *[title] * several]
            cells = [
                html.Td(words, className="best" * (rank in best))
                for rank, words in enumerate(said.score_cells(score, i))
            ]
            rows.append(html.Tr([*(html.Th(name, scope="row") for name in names), *cells]))
    head = html.Thead(html.Tr([html.Th(words, scope="col") for words in heads]))
    note = f"{SCORES_NOTE} The least error is bold."
    return [html.Table([head, html.Tbody(rows)]), html.P(note, className="help")]
