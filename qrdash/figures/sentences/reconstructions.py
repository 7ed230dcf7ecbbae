"""A reconstruction from measured data in words."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qrdash.figures.numbers import number
from qrdash.tasks.reconstruct.result import BAND_NOTE, Reconstructed, Score

NO_BAND = "The paper’s method gives none."
SCORE_HEADINGS = (
    "This reconstruction",
    "Final state as it is",
    "Undoing growth alone",
    "Inside the band",
    "Background taken off",
)
SCORES_NOTE = (
    "Errors are relative L² distances from the measurement, whose own noise they include. The band "
    "is for the true start, so noisy measurements fall outside it more often. If the rates were "
    "fitted to these same times, the scores flatter. So does a bright, flat background: the last "
    "column is this reconstruction’s error in what stands out from it."
)


def percent(share: float) -> str:
    return f"{number(100 * share, 2)}%" if np.isfinite(share) else "–"


def score_cells(score: Score, species: int) -> list[str]:
    """Under `SCORE_HEADINGS`."""
    errors = (score.error, score.late_error, score.growth_error)
    inside = "–" if score.coverage is None else f"{score.coverage[species]:.0%}"
    return [*(percent(e[species]) for e in errors), inside, percent(score.departure_error[species])]


def _each(result: Reconstructed, told: Iterable[str]) -> str:
    names = result.model.names
    return " and ".join(
        f"{words} ({name})" if len(names) > 1 else words
        for words, name, measured in zip(told, names, result.model.measured, strict=True)
        if measured
    )


def headline(result: Reconstructed) -> str:
    model, band = result.model, result.band
    ago = f"{number(model.duration - result.time)} {model.units.time or 'time units'}"
    if result.clock.at(0):
        ago += f" to the file’s {result.clock.told(result.time)}"
    first = next((score for score in result.scores if score.time == 0), None)
    if np.isnan(result.fitted).all():
        return "This start cannot be trusted: run forwards again, it blows up."
    if first and np.isfinite(first.error[model.measured]).all():
        sentence = f"Run back {ago}, the data give a start that is"
        sentence += f" {_each(result, map(percent, first.error))} off the one measured"
        if first.is_flattered[model.measured].any():
            departure = _each(result, map(percent, first.departure_error))
            sentence += f" ({departure} in what stands out from the background)"
        if (first.error >= np.fmin(first.late_error, first.growth_error))[model.measured].any():
            return f"{sentence}: no better than a simpler guess."
    elif band:
        typical = [np.mean(high - low) / 2 for low, high in zip(band.low, band.high, strict=True)]
        told = (f"±{number(width, 2)}" for width in typical)
        sentence = f"Run back {ago}, the data give this start to about {_each(result, told)}"
        if result.band_note == BAND_NOTE:
            sentence += " if the rates are right"
    else:
        sentence = f"The paper’s method runs the data back {ago}, and gives no band"
    count = len(result.warnings)
    return sentence + (f", but read the warning{'s' * (count > 1)}." if count else ".")


def check(result: Reconstructed) -> str:
    if np.isnan(result.fitted).all():
        return "Run forwards again, the start blows up."
    misfit, noise = (
        _each(result, (number(value, 2) for value in values))
        for values in (result.misfit, result.noise)
    )
    origin = "as you gave it" if result.settings.noise is not None else "as estimated"
    data, limit = (
        "data",
        "One snapshot cannot test the rates: wrong ones fit it from another start.",
    )
    if result.also_fitted:
        data, limit = "latest snapshot", "These snapshots cannot test the rates before the first."
    return (
        f"Run forwards, the start misses the {data} by {misfit}. One measurement’s noise is"
        f" {noise}, {origin}. A pattern in the residual means that the model does not fit. {limit}"
    )


def scored_times(result: Reconstructed) -> str:
    """What to call the snapshots that did not enter the fit."""
    later = any(score.time > result.model.duration for score in result.scores)
    return "the other times" if later else "the earlier times"
