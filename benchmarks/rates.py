"""Fitted and uncertain rates: errors and coverage on simulated series and on the public assays.

    python benchmarks/rates.py [FOLDER OF THE ASSAYS]

With lmfit installed, it also times `fit` beside lmfit round SciPy's solve_ivp, at the same answer.
"""

import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from measure import seconds, show
from scipy.integrate import solve_ivp

import qrdash

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import assays
from making import make_model
from series_cases import LENGTH, fisher, simulate

CASES = 30
KINDS = ("scratch", "bumps")


def coverage(result, start):
    return np.mean((result.low - 1e-9 <= start) & (start <= result.high + 1e-9))


def unknown_rates():
    rows = []
    for seed in range(100, 100 + CASES):
        case = simulate(seed, KINDS[seed % 2])
        result = qrdash.reconstruct(fisher(*case.guesses.values()), case.table, fit=["D", "r"])
        found = [(result.to_dict()["parameters"][name], true) for name, true in case.rates.items()]
        rows.append(
            [abs(rate["value"] / true - 1) for rate, true in found]
            + [np.linalg.norm(result.initial - case.start) / np.linalg.norm(case.start)]
            + [rate["low"] <= true <= rate["high"] for rate, true in found]
            + [coverage(result, case.start)]
        )
    medians, means = np.median(rows, axis=0), np.mean(rows, axis=0)
    print(f"{CASES} series of three snapshots, 2% noise, guesses three times off")
    for i, (name, most) in enumerate([("D", 0.06), ("r", 0.02), ("the start", 0.16)]):
        show(f"  {name}: median relative error", medians[i], at_most=most)
        show("    share inside its interval or band", means[3 + i], at_least=0.88)
    for i, kind in enumerate(KINDS):
        show(f"  D from {kind} alone: median relative error", np.median(np.array(rows)[i::2, 0]))


def wrong_growth():
    rows = []
    for seed in range(100, 110):
        case = simulate(seed, KINDS[seed % 2], times=(48,))
        model = fisher(case.rates["D"], 1.6 * case.rates["r"])
        results = (
            qrdash.reconstruct(model, case.table, uncertain=u) for u in ({}, {"r": 2, "D": 2})
        )
        rows.append([coverage(result, case.start) for result in results])
    sure, unsure = np.mean(rows, axis=0)
    show("r 1.6 times too high: coverage if it is taken as exact", sure)
    show("  with r and D uncertain by a factor of 2", unsure, at_least=0.85)


def scratch_assays(folder):
    print("scratch assay: D and r over the published; from 24 h on, error and coverage")
    options = {"fit": ["D", "r"], "column": {"x": "Position", "u": "AvgDens"}}
    for seeded, published in assays.SCRATCH.items():
        path = folder / "scratch-assay" / f"CellDensity_{seeded}.csv"
        model = fisher(3 * published[0], published[1] / 3, 1.7e-3)
        rates = qrdash.fit(model, path, **options).to_dict()["parameters"].values()
        score = assays.first_score(qrdash.reconstruct(model, path, use=[24, 36, 48], **options))
        ratios = [rate["value"] / value for rate, value in zip(rates, published, strict=True)]
        print(
            f"  {seeded},000:", *(f"{v:.3f}" for v in (*ratios, score["error"], score["coverage"]))
        )


def beside_lmfit():
    """Both start from the same interpolated snapshot, and solve to the same accuracy of D."""
    import lmfit

    case = simulate(0, "scratch", times=(6, 12, 24, 36, 48))
    x, times = np.unique(case.table["x"]), np.unique(case.table["t"])
    values = case.table["u"].reshape(len(times), -1)
    centres = (np.arange(3 * len(x)) + 0.5) * LENGTH / (3 * len(x))
    start, spacing = np.interp(centres, x, values[0]), centres[1] - centres[0]

    def residual(parameters, options):
        def change(_, u):
            curvature = np.diff(u, 2, prepend=u[0], append=u[-1]) / spacing**2
            return parameters["D"].value * curvature + parameters["r"].value * u * (1 - u)

        solved = solve_ivp(change, times[[0, -1]], start, t_eval=times[1:], rtol=1e-6, **options)
        return (np.array([np.interp(x, centres, u) for u in solved.y.T]) - values[1:]).ravel()

    model, ours = fisher(*case.guesses.values()), []
    own = seconds(
        lambda: ours.append(qrdash.fit(model, case.table, fit=["D", "r"])), clock=time.process_time
    )
    show("a 1D fit of D and r: seconds", own)
    guesses = lmfit.create_params(**{n: {"value": v, "min": 0} for n, v in case.guesses.items()})
    banded = {"method": "LSODA", "lband": 1, "uband": 1}
    for name, options in (("its default method", {}), ("banded LSODA", banded)):
        began = time.process_time()
        theirs = lmfit.minimize(residual, guesses, args=(options,), epsfcn=1e-6)
        show(
            f"  lmfit and solve_ivp, {name}: times as long",
            (time.process_time() - began) / own,
            at_least=10,
        )
        show(
            "    its D over ours",
            theirs.params["D"].value / ours[0].to_dict()["parameters"]["D"]["value"],
        )


def barrier_assay(folder):
    """All 77 frames, from guesses three times off. Its start is the longest wait in qrdash."""
    published = {"D": 1161, "r": 0.32, "K": 2306}
    film = folder / "barrier-assay" / "xy4_data.mat"
    reading = {"variable": "density", "missing": "zero", "frame_interval": 1 / 3}
    species = {"diffusion": "D", "reaction": "r*u*(1 - u/K)", "min": 0}

    def model(**factors):
        rates = {name: value * factors.get(name, 1) for name, value in published.items()}
        return make_model([150 * 29.2] * 2, duration=76 / 3, parameters=rates, u=species)

    began = time.perf_counter()
    fitted = qrdash.fit(model(D=3, r=1 / 3, K=3), film, fit=list(published), **reading)
    show("barrier assay: seconds to fit D, r and K", time.perf_counter() - began)
    for name, rate in fitted.to_dict()["parameters"].items():
        show(f"  {name} over the published", rate["value"] / published[name])
    began = time.perf_counter()
    start = qrdash.reconstruct(model(D=3, r=1 / 3), film, fit=["D", "r"], **reading)
    show(
        "  seconds for its start, with D and r, from all later frames", time.perf_counter() - began
    )
    score = assays.first_score(start)
    show("  that start's error", score["error"])
    show("  its coverage", score["coverage"])


if __name__ == "__main__":
    if find_spec("lmfit"):
        beside_lmfit()
    unknown_rates()
    wrong_growth()
    data = (
        Path(sys.argv[1])
        if sys.argv[1:]
        else Path(__file__).resolve().parents[2] / "shared" / "data"
    )
    if data.is_dir():
        scratch_assays(data)
        barrier_assay(data)
