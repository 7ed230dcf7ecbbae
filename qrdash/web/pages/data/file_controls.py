"""The controls that follow the file and the model. assets/data.js copies changes into the state."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from dash import html
from dash.development.base_component import Component

from qrdash import units
from qrdash.figures.numbers import number
from qrdash.io.model_file.parameters import parameter_notes
from qrdash.model.model import Model
from qrdash.model.words import shape_words
from qrdash.web.forms.controls import Controls
from qrdash.web.forms.parsing import FormState
from qrdash.web.forms.settings import ChoiceSetting, Setting
from qrdash.web.pages.data import rate_choices
from qrdash.web.pages.data.file_summary import FileSummary
from qrdash.web.pages.data.form import (
    BIN,
    DURATION,
    FIT,
    FORM,
    IMAGE,
    MODEL,
    NO_REFERENCE,
    OBJECTS,
    READING,
    REFERENCE,
    TIMES,
    WIDTH,
    column,
    file_time,
    model_numbers,
)
from qrdash.web.pages.data.ready_models import CAPACITY, FRAP, OWN, own_text

_EMPTY_IS_FITTED = "Rates left empty are fitted to the series."
_NO_REFERENCE = "Is there a frame from before the bleach? Dividing by it evens out the light."
_ONE_SNAPSHOT = "One snapshot cannot give the rates. What are they, and how well do you know each?"

# `given` is what a control holds while the state says nothing.
CONTROLS = Controls(
    "setting",
    "mistake",
    lambda setting: {"given": setting.default},
    lambda name: f"data-field-{name.replace('.', '-')}",
)


def question(words: str, answers: Iterable[str]) -> list[Component]:
    buttons = (
        html.Button(label, {"answer": index}, className="button")
        for index, label in enumerate(answers)
    )
    return [html.P(words), *buttons]


def reading_fields(
    state: FormState, seen: FileSummary, species: tuple[str, ...]
) -> list[Component]:
    files, parts = seen.files, list[Component]()
    if len(files.files) > 1:
        unit = files.unit or seen.context.units.get("time", "")
        boxes = (
            replace(file_time(f.place, f.name), placeholder=f"{f.suggested:.10g} {unit}".strip())
            for f in files.files
        )
        legend = html.Legend([TIMES, html.Small(" Grey ones are suggested by the names.")])
        parts.append(html.Fieldset([legend, *CONTROLS.fields(boxes, state)], className="times"))
    parts += CONTROLS.fields(_values_settings(seen), state)
    if "image" in seen.found.choices or files.reference:
        names = {name: name for name in (*files.names, files.reference) if name}
        choices = {NO_REFERENCE: "none"} | (names if len(names) > 1 else {})
        menu = replace(REFERENCE, choices=choices, placeholder=files.reference or "none")
        parts.append(CONTROLS.field(menu, state, _add_reference()))
    return [*parts, *CONTROLS.fields(_reading_settings(state, seen, species), state)]


def _add_reference() -> html.Button:
    return html.Button("Add a reference image…", className="button add-reference")


def _values_settings(seen: FileSummary) -> Iterator[Setting]:
    """What the file's values are: measured densities, single cells, or a micrograph."""
    found, counted = seen.found, "bin" in seen.found.choices
    if "objects" in found.choices or seen.options.objects:
        label = "Each label is" if "axes" in found.choices else OBJECTS.label
        yield replace(OBJECTS, label=label, placeholder="one cell" if counted else "a value")
    if counted:
        unit = seen.context.units.get("length", "")
        yield replace(BIN, unit=unit, placeholder=found.chosen.get("bin", "auto"))
        yield replace(WIDTH, unit=unit, placeholder="none")
    elif "image" in found.choices or seen.options.image:
        yield replace(IMAGE, placeholder=IMAGE.choices["intensity"])


def _reading_settings(
    state: FormState, seen: FileSummary, species: tuple[str, ...]
) -> Iterator[Setting]:
    """All that can be said about this file. A placeholder tells what was understood."""
    found, own = seen.found, MODEL.text(state) == OWN
    at_fault = seen.problem.field if seen.problem else None

    def menu(setting: Setting, choices: dict[str, str], read: str, **more: Any) -> Setting:
        return replace(setting, placeholder=read, **{"choices": choices, **more})

    def applies(option: str) -> bool:
        return option in found.choices or option == at_fault or bool(getattr(seen.options, option))

    for setting in READING.group("part"):
        if len(names := found.choices.get(setting.keyword, ())) > 1:
            several = setting.keyword != "sheet" and len(species) > 1
            read = found.chosen.get(setting.keyword, "Choose…")
            yield menu(setting, {name: name for name in names}, read, several=several)
    headers = {name: name for name in found.choices.get("column", ())}
    if headers and (found.columns or at_fault in ("column", "where", "data")):
        counted = "bin" in found.choices and len(species) == 1
        for role in (*(() if counted else species), *"xyzt"):
            absent = "Choose…" if role in species else "automatic"
            read = ", ".join(found.columns.get(role, [absent if seen.problem else "none"]))
            yield menu(column(role), headers, read)
    if frames := found.choices.get("frame"):
        unit = seen.context.units.get("time", "")
        times = [f"{time:g} {unit}".strip() for time in found.times]
        named = dict(zip(frames, times or [f"frame {n}" for n in frames], strict=False))
        yield menu(
            READING["read.frame"], named, named.get(found.chosen.get("frame", ""), "the last")
        )
    used = {header for group in found.columns.values() for header in group}
    rows = {
        json.dumps([header, value]): f"{header} = {value}"
        for header, values in found.filters.items()
        for value in values
        if header not in used
    }
    if rows := rows | {json.dumps(pair): " = ".join(pair) for pair in seen.options.where}:
        yield menu(READING["read.where"], rows, "all rows")
    for setting in READING.group("fixed"):
        option = setting.keyword
        if isinstance(setting, ChoiceSetting) and (option == "missing" or applies(option)):
            usual = "unobserved" if option == "missing" else found.chosen.get(option, "")
            yield replace(setting, placeholder=setting.choices.get(usual, "automatic"))
    for setting in READING.group("typed"):
        corner = setting.keyword == "corner"
        if setting.text(state) or (own if corner else applies(setting.keyword)):
            read = found.chosen.get(setting.keyword, "" if own and corner else "auto")
            yield replace(setting, placeholder=read)
    for setting in () if own else FORM.group("units"):
        stated = found.units.get(setting.keyword, "")
        unit = seen.context.units.get(setting.keyword, "")
        if unit == setting.text(state) or not ((known := units.unit(unit)) and known.size):
            yield replace(setting, placeholder=stated or "none")
    yield from FORM.group("reading")


def model_fields(
    state: FormState, seen: FileSummary, model: Model | str, example: bool
) -> list[Component]:
    numbers = model_numbers(state, example)
    lead: list[Component]
    if isinstance(model, Model):
        notes = parameter_notes(own_text(state))
        numbers = [replace(each, help=notes.get(each.label, "")) for each in numbers]
        about = f"{model.name}: {', '.join(model.names)}. {shape_words(model)}."
        elapsed = replace(DURATION, placeholder=f"{model.duration:g}", unit=model.units.time)
        lead = [html.P(about, className="help"), *CONTROLS.fields([FIT] * seen.is_series, state)]
    else:
        named = rate_choices.units(seen)
        numbers = [replace(each, unit=each.unit.format_map(named)) for each in numbers]
        elapsed = replace(DURATION, help="How far back the start lies.", unit=named["time"])
        if known := rate_choices.elapsed(state, seen):
            help_text = "Back to the file’s first time."
            elapsed = replace(elapsed, help=help_text, placeholder=f"{known:g}")
        lead = [html.P(_EMPTY_IS_FITTED, className="help")] * seen.is_series
    if model == FRAP and not (seen.files.reference or example):
        lead.append(html.Div([html.P(_NO_REFERENCE), _add_reference()], className="question"))
    if not (seen.is_series or seen.problem):
        lead.append(html.P(_ONE_SNAPSHOT, className="question"))
    fittable = rate_choices.fittable(state, seen, model)
    menus = rate_choices.uncertainty_settings(model, example)
    rates = [_rate(each, state, seen, each.keyword in fittable, menus) for each in numbers]
    return [*lead, *rates, CONTROLS.field(elapsed, state)]


def _rate(
    setting: Setting,
    state: FormState,
    seen: FileSummary,
    fittable: bool,
    menus: Mapping[str, ChoiceSetting],
) -> Component:
    """The stylesheet hides how well a rate is known while it is left to the fit."""
    if fittable:
        setting = replace(setting, placeholder="fitted", look="fittable")
    elif setting.name == CAPACITY.name and seen.peak > 0:
        hint = f"Try {number(seen.peak, 2)} if your densest part is full, and more if it is not."
        setting = replace(setting, help=f"{setting.help} {hint}")
    if (menu := menus.get(setting.keyword)) is None:
        return CONTROLS.field(setting, state)
    named = replace(menu, label=f"{setting.label}: how well it is known")
    return CONTROLS.field(setting, state, CONTROLS.choice(named, state, className="known"))
