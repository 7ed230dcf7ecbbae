"""Which rates are fitted, from which snapshots, and how well the others are known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from qrdash.errors import InputError
from qrdash.figures.sentences.lists import listed
from qrdash.model.equations import used_parameters
from qrdash.model.model import Model
from qrdash.tasks.snapshots import AT_START
from qrdash.web.forms.parsing import FormState
from qrdash.web.forms.settings import ChoiceSetting
from qrdash.web.pages.data.file_summary import FileSummary
from qrdash.web.pages.data.form import FIT, KNOWN, USE, model_numbers, typed_values
from qrdash.web.pages.data.ready_models import READY_MODELS, Scales

_EXACT, _AS_FILED = "1", "file"
_USUAL = "2"
"""Rates from a paper or another dish are often this far off: replicate wells differ as much."""


class Unanswered(InputError):
    """A number that the visitor has yet to give. It is put as a question, and is no mistake."""


class Timing(NamedTuple):
    later: tuple[float, ...]
    """The times of the snapshots after the start that may enter the reconstruction."""
    from_start: bool
    """Whether the earliest snapshot is at the start."""


def units(seen: FileSummary) -> dict[str, str]:
    """For the units of a ready model's numbers."""
    return {"length": "length", "time": "time", "value": "as in the data", **seen.context.units}


def model_units(seen: FileSummary, model: Model | str) -> dict[str, str]:
    """Those in which the model counts. One that it leaves open is the file's."""
    own = {} if isinstance(model, str) else {"length": model.units.length, "time": model.units.time}
    return {**seen.context.units, **{kind: unit for kind, unit in own.items() if unit}}


def use_setting(seen: FileSummary) -> ChoiceSetting:
    """It offers every time but the first, if the file gives times."""
    times = [] if seen.time is None else [seen.time - age for age in seen.ages[1:]]
    unit = seen.context.units.get("time", "")
    return replace(USE, choices={f"{time:.12g}": f"{time:g} {unit}".strip() for time in times})


def chosen_times(state: FormState, seen: FileSummary) -> tuple[float, ...]:
    """A choice outlives its file, so a time that this one lacks is left out."""
    return tuple(sorted({float(time) for time in use_setting(seen).chosen(state)}))


def elapsed(state: FormState, seen: FileSummary) -> float | None:
    """From the file's first time to the latest that is used."""
    if (times := chosen_times(state, seen)) and seen.time is not None:
        return seen.ages[0] - (seen.time - times[-1])
    return seen.context.duration


def timing(seen: FileSummary, use: tuple[float, ...], duration: float) -> Timing:
    times = [duration * (1 - age) if seen.time is None else seen.time - age for age in seen.ages]
    start, slack = (use or times)[-1] - duration, AT_START * duration
    later = tuple(float(f"{time:.12g}") for time in use or times if time > start + slack)
    return Timing(later, abs(times[0] - start) <= slack)


def _rates(model: Model | str) -> list[str]:
    """Those that a fit or a band can vary, which it does by factors."""
    if isinstance(model, str):
        return [each.keyword for each in READY_MODELS[model].numbers]
    # One that is a formula follows the others.
    used = used_parameters(model).difference(dict(model.parameter_formulas))
    return [name for name, value in model.parameters.items() if value and name in used]


def fittable(state: FormState, seen: FileSummary, model: Model | str) -> list[str]:
    """The rates that are fitted unless they are typed."""
    wanted = isinstance(model, str) or FIT.text(state) == "empty"
    return _rates(model) if wanted and seen.is_series else []


def model_values(
    state: FormState, seen: FileSummary, model: Model | str, example: bool
) -> tuple[dict[str, float], tuple[str, ...]]:
    """The numbers for the model file, by their settings' names, and the rates to fit."""
    values, mistakes = typed_values(state, example, model_units(seen, model))
    if mistakes:
        raise mistakes[0]
    empty = [each for each in model_numbers(state, example) if each.name not in values]
    allowed = fittable(state, seen, model)
    free = tuple(each.keyword for each in empty if each.keyword in allowed)
    if not isinstance(model, str):
        return values, free
    duration = values.get("duration", elapsed(state, seen))
    asked = [each.label.lower() for each in empty if each.keyword not in free]
    asked += ["time elapsed"] * (duration is None)
    if asked or duration is None:
        raise Unanswered(
            f"What {'are' if asked[1:] else 'is'} the {listed(asked)}? The file cannot tell."
        )
    span = duration if seen.time is None else seen.ages[0]
    scales = Scales(max(seen.context.size), span, seen.peak if seen.peak > 0 else 1)
    numbers = (each for each in READY_MODELS[model].numbers if each.keyword in free)
    guesses = {each.name: float(f"{each.guess(scales):.2g}") for each in numbers}
    return values | guesses | {"duration": duration}, free


def uncertainty_settings(model: Model | str, example: bool) -> dict[str, ChoiceSetting]:
    """By rate. Only the example's rates open as exact, since it was simulated with them."""
    filed = {} if isinstance(model, str) else dict(model.uncertainty)
    menus = {}
    for name in _rates(model):
        menu = replace(KNOWN, name=f"{KNOWN.name}.{name}", omitted=_EXACT)
        if name in filed:
            choices = {_AS_FILED: f"To a factor of {filed[name]:.3g}, as filed", **KNOWN.choices}
            menus[name] = replace(menu, omitted=_AS_FILED, choices=choices)
        else:
            menus[name] = replace(menu, opening=_EXACT if example else _USUAL)
    return menus


def factors(
    state: FormState,
    model: Model | str,
    example: bool,
    values: Mapping[str, float],
    free: tuple[str, ...],
) -> tuple[tuple[str, float], ...]:
    """For `uncertain`: where a rate that is not fitted is known otherwise than its model says."""
    zero = {name.partition(".")[2] for name, value in values.items() if value == 0}
    return tuple(
        (name, float(menu.text(state)))
        for name, menu in uncertainty_settings(model, example).items()
        if name not in (*free, *zero) and menu.text(state) != menu.omitted
    )
