"""A result or a preview, as changes to the page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from dash import html

from qrdash.figures.brain.packing import packed, packed_preview
from qrdash.figures.brain.slices import COLUMNS, rewind_drawing, slices_drawing
from qrdash.figures.brain.solid import solid_drawing
from qrdash.figures.brain.view import MARKS, Preview, View
from qrdash.figures.sentences.origins import counted, is_doubted, length
from qrdash.tasks.warnings.kinds import ResultWarning
from qrdash.web.forms.messages import warnings
from qrdash.web.forms.parsing import FormState
from qrdash.web.pages.brain import downloads, sentences
from qrdash.web.pages.brain.anatomy import anatomy_of
from qrdash.web.pages.brain.form import PLACING, in_use, tell
from qrdash.web.pages.brain.page import TITLES
from qrdash.web.wiring import Changes


def drawn(view: View, state: FormState) -> Changes:
    anatomy = anatomy_of(view)
    figures = {
        "slices": slices_drawing(view, anatomy),
        "solid": solid_drawing(view, anatomy),
        "rewind": rewind_drawing(view, anatomy),
    }
    strip = figures["rewind"]["layout"]["meta"]
    credit = " Anatomy: ICBM152 atlas, © Louis Collins, MNI, McGill." * (not view.backdrop.own)
    for name, figure in figures.items():
        owed = sentences.notes(view)[0] + credit
        figure["layout"]["meta"] = {"caption": [TITLES[name], owed], "credit": owed}
    uses = [each.name for each in in_use(state, view.outline)]
    uses += ["seeds"] * (state["source"] == "simulated")
    looks = [_kind(view), *(f"has-{name.partition('.')[0]}" for name in downloads.offered(view))]
    told = {"still": figures["slices"], "uses": uses, "looks": looks}
    facts = sentences.of_outline(view, state).items()
    words = sentences.headline(view), sentences.trust(view), sentences.setting(view, state)
    return _said(words, view.warnings) | {
        "scores.children": _scores(view),
        "fitted.children": [html.Div([html.Dt(name), html.Dd(text)]) for name, text in facts],
        "scene.data": packed(view, anatomy) | told,
        "solid.figure": figures["solid"],
        "rewind.figure": figures["rewind"],
        "rewind-words.children": f"Close up, in the axial slice z = {strip['z']:z.0f} mm.",
        "rewind-frame.style": {"aspectRatio": f"{COLUMNS} / {strip['rows'] + 0.2}"},
    }


def previewed(preview: Preview, awaited: bool = False) -> Changes:
    looks = ["previewing", _kind(preview) if preview.scan else "bare"]
    told = {"uses": PLACING if preview.scan else (), "looks": looks}
    return _said(sentences.of_preview(preview, awaited), preview.warnings) | {
        "scores.children": None,
        "fitted.children": None,
        "scene.data": packed_preview(preview, anatomy_of(preview)) | told,
    }


def _kind(shown: View | Preview) -> str:
    return "of-outline" if shown.outline else "of-density"


def _said(words: tuple[str, str, str], doubts: Sequence[ResultWarning]) -> Changes:
    headline, trust, setting = words
    summary = html.Summary(f"In detail: {counted(len(doubts), 'warning')}")
    return {
        "headline.children": headline,
        "trust.children": trust,
        "trust.className": "doubted" if is_doubted(doubts) else "",
        "setting.children": setting,
        "warnings.children": html.Details([summary, *warnings(doubts, tell)]) if doubts else None,
    }


def _scores(view: View) -> list[Any]:
    headings, rows = sentences.table(view)
    head = html.Thead(html.Tr([html.Th(heading) for heading in headings]))
    body = html.Tbody([html.Tr([html.Th(name), *map(html.Td, cells)]) for name, *cells in rows])
    lines = ["Bars show the worst miss."] * (len(view.seeds) > 1) + sentences.remarks(view)
    remarks = html.P(" ".join(lines), className="help")
    return [html.Table([head, body]), *([_bars(view)] if view.seeds else []), remarks]


def _bars(view: View) -> html.Div:
    worst = {kind: max(view.misses(kind)) for kind in (*view.origins, "centre")}
    longest, parts = max(*worst.values(), 1e-9), []
    for kind, miss in worst.items():
        bar = html.I(className=kind, style={"width": f"{miss / longest:.1%}"})
        parts += [html.Span(MARKS[kind][0]), bar, html.B(length(miss))]
    return html.Div(parts, className="bars")
