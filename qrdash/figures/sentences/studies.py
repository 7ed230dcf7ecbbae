"""A study in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qrdash.arrays import Array
from qrdash.figures.numbers import moment, number, scientific
from qrdash.figures.sentences.lists import listed
from qrdash.figures.sentences.reconstructions import NO_BAND
from qrdash.inverse.qr.plan import Plan
from qrdash.model.catalogue import builtin_model
from qrdash.tasks.settings import PAPER_NOISE_LEVELS, StudySettings
from qrdash.tasks.study.published import is_paper_setup, published_errors
from qrdash.tasks.study.result import Run
from qrdash.tasks.warnings.kinds import WarningKind, kinds_of

MAX_LISTED = 3
ERRORS_TITLE = "The error of each sample"
# To count as clearly better than a baseline, an answer must halve its mean squared error. Damping
# alone gains a little on either, since it passes between the final data and zero.
_CLEAR_GAIN = 2
# A start below this share of its species' final peak is zero but for rounding.
_ROUNDING = 1e-9


def headline(run: Run) -> str:
    return f"With noise ε = {scientific(run.settings.eps)}, {_outcome(run)}."


def detail(run: Run) -> str:
    """The figures behind the headline."""
    compared = "" if failure(run, peaks(run)) else f"{baselines(run)} "
    return compared + _detail(run)


def baselines(run: Run) -> str:
    """The typical miss, beside those of the two guesses that need no method."""
    errors = np.sqrt([run.error, run.zero_error, run.data_error])
    errors[1, start_peaks(run) == 0] = 0
    shown = _listed_species(run)
    own, zero, data = (
        ", ".join(f"{run.model.names[i]} {number(row[i], 2)}" for i in shown) for row in errors
    )
    return (
        f"Typical (root-mean-square) miss: {own}. Guessing “nothing was there” misses by {zero}, "
        f"and “the final data as they are” by {data}."
    )


def recovers_nothing(run: Run) -> bool:
    """Whether no species is nearer to its start than both guesses are.

    Zero cannot be beaten where it is the true start, so there only the final data must be. An
    answer with no admissible mode fades whatever the data are: it counts only by a clear gain.
    """
    absent = start_peaks(run) == 0
    if run.settings.method == "qr" and WarningKind.NO_ADMISSIBLE_MODE in kinds_of(run.warnings):
        return not (_beats_baselines(run) & ~absent)[run.model.measured].any()
    best = np.minimum(np.where(absent, np.inf, run.zero_error), run.data_error)
    return not (run.error < best)[run.model.measured].any()


def _beats_baselines(run: Run) -> Array:
    return np.asarray(_CLEAR_GAIN * run.error <= np.minimum(run.zero_error, run.data_error))


def paper_loss(plan: Plan, time_unit: str) -> str:
    kept = {0: "No pattern is", 1: "Only the broadest pattern is"}.get(
        plan.modes, f"Only the {plan.modes:,} broadest patterns are"
    )
    stop = moment(plan.t_eval, time_unit)
    return f"{kept} run backwards, and finer ones fade. It stops at {stop}, short of the start."


def paper_limits(plan: Plan, time_unit: str) -> dict[str, str]:
    return {"What was lost": paper_loss(plan, time_unit), "The band": NO_BAND}


def peaks(run: Run) -> Array:
    """Each species' largest true value at the start or, since it may start at zero, at the end.

    The frames between are left out, because runs differ in which of them they store.
    """
    ends = np.stack([run.start, run.truth[-1]], axis=1)
    return np.asarray(np.abs(ends).reshape(len(ends), -1).max(axis=1))


def start_peaks(run: Run) -> Array:
    """Each species' largest true value at the start, which a miss is measured against."""
    largest = np.abs(run.start).reshape(len(run.start), -1).max(axis=1)
    return np.where(largest > _ROUNDING * peaks(run), largest, 0)


def errors_title(runs: Sequence[Run]) -> str:
    """Of the scatter of these runs. It names the paper's figure, where it is one of them."""
    levels = sorted((run.settings.eps for run in runs), reverse=True)
    papers = levels == list(PAPER_NOISE_LEVELS) and all(
        (run.settings.method, run.settings.samples) == ("qr", StudySettings.samples)
        and is_paper_setup(run.model, run.settings)
        for run in runs
    )
    for figure, test in enumerate(("test1", "test2"), 1):
        if papers and runs[0].model.species == builtin_model(test).species:
            return f"The paper’s Figure {figure}: each sample’s error"
    return ERRORS_TITLE


def failure(run: Run, sizes: Array) -> str:
    """Why the run's answer is worthless, if it is."""
    if WarningKind.DIVERGED in kinds_of(run.warnings):
        return "the backward run blew up"
    measured = run.model.measured
    sound = (np.sqrt(run.error[measured]) <= sizes[measured].max()).all()
    return "" if sound else "the error is larger than the densities"


def miss(error: float, peak: float) -> str:
    """The root of a mean squared error, as a share of the peak, or as it is if that is zero."""
    return _percent(error**0.5 / peak) if peak else number(error**0.5)


def _outcome(run: Run) -> str:
    if cause := failure(run, peaks(run)):
        return f"the start is not recovered: {cause}"
    if recovers_nothing(run):
        return "nothing was recovered: the answer is not clearly better than a guess"
    sizes, beats, shown = start_peaks(run), _beats_baselines(run), _listed_species(run)
    labels = [species.label or species.name for species in run.model.species]
    doubts = ["" if clear else ", not clearly better than a guess" for clear in beats]
    off = [f"{miss(run.error[i], sizes[i])} ({labels[i]}{doubts[i]})" for i in shown if sizes[i]]
    found = [
        f"{number(_farthest_from_zero(run.mean[run.readout, i]), 2)} ({labels[i]})"
        for i in shown
        if not sizes[i]
    ]
    claims = [f"is off by {listed(off)} of its true peak"] if off else []
    claims += [f"reaches {listed(found)} where there was nothing"] if found else []
    scored = sum(run.model.measured)
    worst = f"at worst among {scored} species, " if len(shown) < scored else ""
    return f"{worst}the recovered start {', and '.join(claims)}"


def _farthest_from_zero(values: Array) -> float:
    return float(values.flat[np.abs(values).argmax()])


def _listed_species(run: Run) -> list[int]:
    """Those measured. Of many, the worst that was there at the start and the worst that was not."""
    sizes, measured = start_peaks(run), np.array(run.model.measured)
    if measured.sum() <= MAX_LISTED:
        return [index for index, _ in run.model.measured_names]
    shares = np.sqrt(run.error) / np.where(sizes > 0, sizes, 1)
    groups = np.flatnonzero(measured & (sizes > 0)), np.flatnonzero(measured & (sizes == 0))
    return [int(group[shares[group].argmax()]) for group in groups if group.size]


def _detail(run: Run) -> str:
    count = run.settings.samples
    printed = published_errors(run.model, run.settings) or {}
    errors = [
        f"{name} {number(run.error[i], 4)}"
        + (f" (paper: {printed[name]:g})" if name in printed else "")
        for i, name in run.model.measured_names
    ]
    over = "one sample" if count == 1 else f"{count:,} samples"
    text = f"Mean squared error over {over}: {', '.join(errors)}."
    bias, total = (each[run.model.measured].sum() for each in (run.bias[run.readout], run.error))
    if count > 1 and 0 < total < np.inf:
        text += f" Of that, {_percent(bias / total)} is the method’s bias, not noise."
    return text


def _percent(share: float) -> str:
    if 0.99 < share <= 1 + 1e-9:
        return "over 99%"
    return f"{number(100 * share, 2)}%"
