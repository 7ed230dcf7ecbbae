"""The report of Explore: the Reconstruction tab, and the open tab's figures."""

from __future__ import annotations

import dataclasses
from contextlib import nullcontext, suppress

from qrdash import cache
from qrdash.errors import InputError
from qrdash.figures.comparison import PAPER
from qrdash.figures.film import HeatmapFilm
from qrdash.figures.sentences.lists import listed
from qrdash.report.document import Facts, Plot, Report, ReportBlock
from qrdash.report.studies import study_report
from qrdash.web.pages.explore import refined_sentences, sentences
from qrdash.web.pages.explore.cards import CARDS, sweep
from qrdash.web.pages.explore.form import recorded
from qrdash.web.pages.explore.paper_runs import all_levels, is_costly
from qrdash.web.pages.explore.study_view import StudyView, shown_view


def report(shown: object) -> Report:
    stale = "stale" in str(recorded(shown, "drawn").get("results.className"))
    if stale or not recorded(shown, "state"):
        raise InputError("The result is not ready yet. Ask again once the page shows it.")
    view = shown_view(shown)
    if view is None:
        raise cache.NotCachedError
    view = dataclasses.replace(view, columns=None)  # A phone gets the same report.
    run, refined, runs = view.run, view.refined, [view.run]
    # Quick runs may lie in another web worker's memory, so they are solved again.
    with cache.on_miss("refuse") if is_costly(run) else nullcontext():
        figures = _figures(view)
        with suppress(cache.NotCachedError, InputError):
            runs = all_levels(run)
    chosen = refined or run
    others = [each for each in (*runs, *view.levels.runs) if each is not chosen]
    made = study_report([chosen, *others], figures)
    if refined is None:
        return made
    said = refined_sentences.summary(run, refined)
    unsaid = [text for text in made.warnings if not any(map(text.endswith, said.warnings))]
    return dataclasses.replace(
        made,
        headline=said.headline,
        summary=[said.detail, Facts(said.facts)],
        warnings=[*said.warnings, *unsaid],
    )


def _figures(view: StudyView) -> list[ReportBlock]:
    blocks: list[ReportBlock] = []
    missing = []
    # Four panels abreast are too many for a sheet of paper.
    narrow = dataclasses.replace(view, columns=1)
    for name, card in CARDS.items():
        if not card.applies(view) or card.tab not in ("result", view.tab):
            continue
        try:
            drawn = card.draw(narrow if name == "pair" else view)
        except (cache.NotCachedError, InputError):
            missing.append(f"“{card.title}”")
            continue
        note = card.help.partition(" Click ")[0]
        if view.sample is not None and "sample" in card.follows:
            note += f" Sample {view.sample + 1} is shown."
        if "field" in card.follows and view.field != "regularized":
            note += f" The field shown is “{view.field}”."
        figure = drawn.drawing() if isinstance(drawn, HeatmapFilm) else drawn
        blocks.append(Plot(card.heading(view), note, figure))
    if view.tab == "convergence":
        with suppress(cache.NotCachedError, InputError):
            swept = sweep(view)
            named = f"{PAPER}. " if view.refined else ""
            blocks += [named + sentences.convergence(view.run.model, swept), *swept.warnings]
    if missing:
        blocks.append(f"Left out, since the runs were not ready: {listed(missing)}.")
    return blocks + list(filter(None, [refined_sentences.levels_note(view.levels)]))
