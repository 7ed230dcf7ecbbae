"""The card of fitted rates: their intervals, which of them the start used, and the other models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from qrdash.figures.numbers import number
from qrdash.figures.sentences.lists import listed
from qrdash.figures.sentences.rates import RATES_NOTE, interval
from qrdash.inverse.rates.estimate import Rate, RateEstimate
from qrdash.web.forms.messages import warnings
from qrdash.web.forms.parsing import FormState
from qrdash.web.pages.data.analysis import Analysis, RatesAlone
from qrdash.web.pages.data.form import MODEL, tell
from qrdash.web.pages.data.ready_models import READY_MODELS, VARIANTS

# Burnham and Anderson's rules of thumb for a difference of AIC (Model Selection and Multimodel
# Inference, 2002): within 2 a model has substantial support, and past 10 essentially none.
_AS_GOOD, _CLEARLY_WORSE = 2, 10
_RANKING_NOTE = (
    "Ranked by AIC, which rewards a close fit and charges for each rate. ΔAIC is the distance from "
    "the best, divided by {inflation}, since neighbouring points do not err independently."
)


def contents(
    analysis: Analysis | RatesAlone, state: FormState, units: Mapping[str, str]
) -> list[Component]:
    calibrated, kind = analysis.calibrated, MODEL.text(state)
    result = analysis.result if isinstance(analysis, Analysis) else None
    used = "used for the recovered start"
    columns: list[tuple[list[Any], RateEstimate]] = []
    if calibrated:
        note = used if result and not result.rates else "for the fitted model file"
        columns.append((["From the whole series", html.Small(note)], calibrated.estimate))
    if result and result.rates:
        columns.append((["From the later times", html.Small(used)], result.rates))
    if not columns:
        return []
    ready = READY_MODELS[kind].numbers if kind in READY_MODELS else ()
    titles: dict[str, Any] = {
        each.keyword: [
            each.label,
            html.Small(f"{each.keyword}, {each.unit.format_map(units)}".strip(", ")),
        ]
        for each in ready
    }
    rows = [
        [html.Th(titles.get(name, name), scope="row"), *(_cell(e.rates[name]) for _, e in columns)]
        for name in columns[0][1].rates
    ]
    note = f"Below each value is its 95% interval. {RATES_NOTE} Type a rate to override it."
    parts = [_table(["Rate", *(head for head, _ in columns)], rows), html.P(note, className="help")]
    if calibrated and result:
        told = {str(each) for each in result.warnings}
        doubts = (f"Whole series: {tell(w)}" for w in calibrated.warnings if str(w) not in told)
        parts += warnings(doubts, str)
    return [*parts, *_ranking(analysis.ranking, kind)]


def _cell(rate: Rate) -> html.Td:
    if rate.determined:
        return html.Td([html.Strong(number(rate.value)), html.Small(interval(rate))])
    return html.Td(["Not determined", html.Small(interval(rate))], className="undetermined")


def _table(heads: Sequence[Any], rows: Sequence[Sequence[Component]]) -> html.Table:
    head = html.Thead(html.Tr([html.Th(words, scope="col") for words in heads]))
    return html.Table([head, html.Tbody([html.Tr(list(cells)) for cells in rows])])


def distances(ranking: Mapping[str, RateEstimate | str]) -> tuple[dict[str, float], float]:
    """Each fitted variant's ΔAIC, the best first, and the variance inflation that it allows for.

    That is the best model's, since a worse one's residuals are correlated by its own faults too.
    """
    fits = {kind: fit for kind, fit in ranking.items() if isinstance(fit, RateEstimate)}
    order = sorted(fits, key=lambda kind: fits[kind].aic)
    best = fits[order[0]]
    inflation = max(1, best.variance_inflation)
    return {kind: (fits[kind].aic - best.aic) / inflation for kind in order}, inflation


def verdict(behind: Mapping[str, float]) -> str:
    best, *others = (VARIANTS[kind] for kind in behind)
    if not others:
        return "No other model could be set against this one."
    if close := [VARIANTS[kind] for kind, distance in behind.items() if distance <= _AS_GOOD][1:]:
        return f"These data cannot choose between {listed([best, *close])}."
    if sorted(behind.values())[1] > _CLEARLY_WORSE:
        return f"{best} describes these data clearly best."
    return f"{best} describes these data best, but not by enough to rule out {others[0]}."


def _standing(distance: float) -> str:
    if distance <= _AS_GOOD:
        return "About as good" if distance else "Best"
    return "Clearly worse" if distance > _CLEARLY_WORSE else "Somewhat worse"


def _ranking(ranking: Mapping[str, RateEstimate | str], chosen: str) -> list[Component]:
    if not ranking:
        return []
    behind, inflation = distances(ranking)
    rows = []
    for kind in [*behind, *(kind for kind in ranking if kind not in behind)]:
        fit = ranking[kind]
        standing: Any = fit
        if isinstance(fit, RateEstimate):
            remark = f"ΔAIC {behind[kind]:,.1f}" + ", but its fit did not settle" * (
                not fit.converged
            )
            standing = [_standing(behind[kind]), html.Small(remark)]
        named: dict[str, Any] = {"aria-label": f"Use {VARIANTS[kind]}"}
        switch = html.Button("Use", {"variant": kind}, className="button", **named)
        title = html.Th([READY_MODELS[kind].name, html.Small(VARIANTS[kind])], scope="row")
        rows.append([title, html.Td(standing), html.Td("In use" if kind == chosen else switch)])
    return [
        html.H3("Would another model do better?"),
        html.P(verdict(behind)),
        _table(["Model", "Its fit", "Switch"], rows),
        html.P(_RANKING_NOTE.format(inflation=number(inflation, 2)), className="help"),
    ]
