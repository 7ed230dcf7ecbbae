"""A card's figure as the browser gets it: packed, captioned, and fitted to a phone."""

from __future__ import annotations

from typing import Any

from qrdash.errors import InputError
from qrdash.figures.axes import LEGEND_LINE
from qrdash.figures.film import HeatmapFilm
from qrdash.figures.numbers import number, scientific
from qrdash.figures.symbols import values_markup
from qrdash.figures.theme import Spec, for_browser, notice, plain
from qrdash.web.pages.explore.cards import CARDS
from qrdash.web.pages.explore.study_view import StudyView

_MAX_CAPTIONED = 8
"""Parameters. More would run off an image's one line."""


def notice_changes(name: str, text: str) -> dict[str, Any]:
    """Words in place of the card's figure."""
    return {f"{name}.figure": notice(text)} | _title_changes(name, CARDS[name].title)


def _title_changes(name: str, title: str) -> dict[str, Any]:
    return {f"{name}-title.children": title} if CARDS[name].retitle else {}


def figure_changes(name: str, view: StudyView) -> dict[str, Any]:
    """The card's figure, or its frames, keyed by "component.property"."""
    try:
        drawn = CARDS[name].draw(view)
    except InputError:  # A figure may need more runs than the one that was allowed.
        text = "Too much work for this server.<br>Use fewer samples, cells or steps."
        return notice_changes(name, text)
    if isinstance(drawn, HeatmapFilm):
        packed = drawn.packed()
        sent, changes = packed["figure"], {f"{name}-frames.data": packed}
    else:
        sent = for_browser(drawn)
        changes = {f"{name}.figure": sent}
    sent["layout"]["meta"] = {"caption": _caption(name, view)}
    if view.columns:
        _fit_to_phone(sent)
    return changes | _title_changes(name, CARDS[name].heading(view))


def _fit_to_phone(sent: Spec) -> None:
    """A drag must scroll the page, and a legend along the foot wraps to a line an entry."""
    layout = sent["layout"]
    layout["dragmode"] = False
    if layout.get("legend", {}).get("y") == 0:
        entries = sum(trace.get("showlegend", True) for trace in sent["data"])
        layout["margin"]["b"] += LEGEND_LINE * (entries - 1)


def _caption(name: str, view: StudyView) -> list[str]:
    """The heading of a downloaded image: what it shows, and how it was made."""
    card, settings, plan = CARDS[name], view.run.settings, view.run.plan
    title = [card.heading(view), plain(view.run.model.name)]
    if "field" in card.follows:
        title.append(view.field)
    if "sample" in card.follows and view.sample is not None:
        title.append(f"sample {view.sample + 1}")
    cutoff = plan.cutoff if isinstance(plan.cutoff, str) else number(plan.cutoff)
    made = (
        f"θ = {settings.theta:g}, p = {settings.p:g}, seed {settings.seed}, "
        f"M = {plan.cells}, K = {plan.steps}, cut-off {cutoff}"
    )
    if first := list(view.run.model.parameters.items())[:_MAX_CAPTIONED]:
        made += f", {values_markup(first)}"
    if card.tab == "result":
        fewer = f" ({view.refined.settings.samples:,} refined)" if view.refined else ""
        made = f"ε = {scientific(settings.eps)}, {settings.samples:,} samples{fewer}, {made}"
    return [f"<b>{' · '.join(title)}</b>", made]
