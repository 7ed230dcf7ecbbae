"""What the page says about the refined method, set against the paper's."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qrdash.arrays import Array
from qrdash.figures.numbers import number, scientific
from qrdash.figures.sentences import studies as said
from qrdash.figures.sentences.lists import listed
from qrdash.tasks.reconstruct.result import BAND_NOTE, what_was_lost
from qrdash.tasks.study.refined import RefinedRun
from qrdash.tasks.study.result import Run
from qrdash.tasks.warnings.kinds import ResultWarning, WarningKind
from qrdash.web.pages.explore.refined_runs import Levels
from qrdash.web.pages.explore.sentences import ResultText

# Ratios nearer to 1 than this are within what a few samples can tell apart.
_CLEAR_RATIO = 1.15
_POOR_COVERAGE = 0.8


def summary(run: Run, refined: RefinedRun) -> ResultText:
    """The gain in one sentence, then the errors, the loss, the band, and any warnings."""
    facts = {
        "Typical miss": _misses(run, refined),
        "What was lost": _loss(refined),
        "The 95% band": f"It held {_coverage(refined)} of the true values. {BAND_NOTE}",
    }
    headline = f"With noise ε = {scientific(run.settings.eps)}, {_gain(run, refined)}."
    return ResultText(headline, _detail(run, refined), facts, _warnings(run, refined))


def levels_note(levels: Levels) -> str:
    notes = []
    if levels.awaited:
        notes.append(f"Still to be refined: ε = {_noises(levels.awaited)}.")
    if levels.left_out:
        notes.append(f"Not refined: ε = {_noises(levels.left_out)}. {levels.reason}")
    return " ".join(notes)


def convergence(levels: Levels) -> str:
    text = "The four smaller plots are of the paper’s method alone."
    if len(levels.runs) > 1:
        first, best = levels.runs[0], min(levels.runs, key=lambda run: run.error.sum())
        trend = "does not fall"
        if first.error.sum() > _CLEAR_RATIO * best.error.sum() > 0:
            fold = number(first.error.sum() / best.error.sum(), 2)
            trend = f"falls {fold}-fold by ε = {scientific(best.settings.eps)}"
        counts = sorted({run.settings.samples for run in levels.runs})
        each = f"{' or '.join(map(str, counts))} sample{'s' * (counts != [1])} a point"
        start = f"From ε = {scientific(first.settings.eps)}, its error {trend}"
        text = f"{start} ({each}). {text}"
    return f"{text} {levels_note(levels)}"


def _gain(run: Run, refined: RefinedRun) -> str:
    if said.failure(refined, said.peaks(run)):
        return "the refined method does not recover the start"
    if said.recovers_nothing(refined):
        return "nothing was recovered by the refined method: it is not clearly better than a guess"
    if said.failure(run, said.peaks(run)):
        return "the refined method gives an answer where the paper’s breaks down"
    # Species have their own units, so each miss counts as a share of its species' peak.
    scale = np.where(said.peaks(run) > 0, said.peaks(run), 1) ** 2
    shares = ((one.error / scale)[run.model.measured] for one in (run, refined))
    before, after = (float(np.sqrt(each.sum())) for each in shares)
    if before > _CLEAR_RATIO * after:
        times = f"{number(before / after, 2)} times " if after > 1e-9 * before else "far "
        return f"the refined method comes {times}closer to the true start than the paper’s"
    if after > _CLEAR_RATIO * before:
        return "the paper’s method comes closer to the true start than the refined one"
    return "both methods come about equally close to the true start"


def _misses(run: Run, refined: RefinedRun) -> str:
    peaks, sizes = said.start_peaks(run), said.peaks(run)
    scales = np.where(peaks > 0, peaks, np.where(sizes > 0, sizes, np.inf))
    chosen = _listed_species(run, np.sqrt(refined.error) / scales)
    after, before = ([said.miss(one.error[i], peaks[i]) for i in chosen] for one in (refined, run))
    species = [run.model.species[i] for i in chosen]
    named = [
        f"{miss} {'of the true peak' if peaks[i] else 'from a true zero'} ({s.label or s.name})"
        for i, miss, s in zip(chosen, after, species, strict=True)
    ]
    worst = "At worst " if len(chosen) < sum(run.model.measured) else ""
    text = f"{worst}{listed(named)}."
    if said.failure(run, sizes):
        return text
    return f"{text} The paper’s method: {listed(before)}."


def _loss(refined: RefinedRun) -> str:
    model = refined.model
    lost = what_was_lost(model, refined.resolution)
    # A length without a unit needs something to be set against.
    scale = "" if model.units.length else f" The domain is {max(model.domain.size):.3g} long."
    return lost + scale


def _coverage(refined: RefinedRun) -> str:
    chosen = _listed_species(refined, -refined.coverage)
    shares = [f"{refined.coverage[i]:.0%} ({refined.model.names[i]})" for i in chosen]
    return ("at least " if len(chosen) < sum(refined.model.measured) else "") + listed(shares)


def _listed_species(run: Run, badness: Array) -> list[int]:
    """All measured species, or of many only the worst. The others' start is given."""
    scored = [index for index, _ in run.model.measured_names]
    return [scored[int(np.argmax(badness[scored]))]] if len(scored) > said.MAX_LISTED else scored


def _detail(run: Run, refined: RefinedRun) -> str:
    errors = [
        f"{name} {number(refined.error[i])} against {number(run.error[i])}"
        for i, name in run.model.measured_names
    ]
    used, asked = refined.settings.samples, run.settings.samples
    samples = "Both methods saw the same noisy data."
    if used < asked:
        samples = f"To save time, the refined method used {used:,} of the {asked:,} samples."
    return f"Mean squared error: {', '.join(errors)}. {samples} {said.baselines(refined)}"


def _warnings(run: Run, refined: RefinedRun) -> list[str]:
    narrow = [
        ResultWarning(
            WarningKind.BAND_MISSES_TRUTH,
            f"The band of {name} is too narrow here: it held only {refined.coverage[i]:.0%} of "
            "the true values.",
        )
        for i, name in run.model.measured_names
        if refined.coverage[i] < _POOR_COVERAGE
    ]
    theirs = [
        ResultWarning(each.kind, f"Paper’s method: {each.cause}", each.remedy)
        for each in run.warnings
        if each not in refined.warnings
    ]
    return [*refined.warnings, *narrow, *theirs]


def _noises(levels: Iterable[float]) -> str:
    return listed([scientific(eps) for eps in sorted(levels, reverse=True)])
