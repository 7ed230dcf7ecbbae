"""Each heuristic of the refined method, on a case that is clearly worse without it.

benchmarks/heuristics.py finds such cases, and shows what each costs on the others.
"""

import math
from unittest.mock import patch

import numpy as np
import pytest

import qrdash
import random_cases
import series_cases
from making import make_model
from qrdash import solver
from qrdash.forward.integrator import SolveError
from qrdash.inverse.objective import Objective
from qrdash.inverse.solvers.lbfgs import Lbfgs
from qrdash.inverse.tuning import field as tuning
from qrdash.inverse.tuning import sheets
from qrdash.tasks.simulate.true_solution import true_solution


def error(seed, dimension=1):
    return lambda: random_cases.outcome(seed, dimension).error


def uncovered(seed, dimension=1):
    return lambda: 1.01 - random_cases.outcome(seed, dimension).coverage


def solves(work):
    def count():
        with patch.object(Objective, "solve", autospec=True, side_effect=Objective.solve) as solve:
            work()
        return solve.call_count

    return count


def field_alone(loss):
    """For a case near saturation, where a sheet's wide band would hide what the field's does."""
    return patch.object(sheets, "ERASED_DECAY", (math.inf, math.inf))(loss)


def band_width():
    case = series_cases.simulate(0, "scratch", times=(48,))
    result = qrdash.reconstruct(series_cases.fisher(*case.rates.values()), case.table)
    return np.mean(result.high - result.low)


def bistable_on_many_cells():
    start = "0.2 + 0.45*exp(-((x - 0.5)/0.1)^2)"
    model = make_model(
        u={"diffusion": 0.01, "reaction": "12*u*(1 - u)*(u - 0.3)", "initial": start}
    )
    made = qrdash.simulate(model, cells=40, noise=0.003)
    found = qrdash.reconstruct(model, made.to_frame(), cells=tuning.MAX_DENSE_CELLS + 8)
    return np.linalg.norm(found.initial - made.initial)


def absent_species():
    """The paper's v starts at zero."""
    return qrdash.study("test1", eps=1e-3, samples=2, method="refined").error[0, 1]


def wrong_diffusion():
    """Noisy data, run back with a diffusion and a growth that are both off."""

    def model(diffusion, growth):
        start = "0.05 + 0.35*(abs(x - 0.5) > 0.15)"
        species = {"diffusion": diffusion, "reaction": f"{growth}*u*(1 - u)", "initial": start}
        return make_model(u=species | {"min": 0})

    truth, errors = model(0.004, "(2 + 0.7*sin(17*x))"), []
    for seed in range(3):
        made = qrdash.simulate(truth, cells=40, noise=0.03, seed=seed)
        found = qrdash.reconstruct(model(0.008, 2), made.to_frame())
        errors.append(np.linalg.norm(found.initial - made.initial))
    return np.mean(errors)


def film():
    """A colony that invades empty space, with a texture that the model lacks."""
    start, times = "0.8*(hypot(x - 0.5, y - 0.5) < 0.2)", [0.025, 0.05, 0.075, 0.1, 0.3, 0.6, 1]
    model = make_model(
        [1, 1], u={"diffusion": 0.002, "reaction": "8*u*(1 - u)", "initial": start, "min": 0}
    )
    truth = true_solution(model, 64, np.array([0, *times]))
    t, x, y = np.meshgrid(times, *truth.box.axes, indexing="ij")
    texture = (1 + 0.3 * np.sin(9 * x + 20 * t) * np.cos(11 * y)) * (truth.frames[1:, 0] > 0.02)
    u = truth.frames[1:, 0] * texture * np.random.default_rng(0).normal(1, 0.1, t.shape)
    table = dict(zip("txyu", map(np.ravel, (t, x, y, u)), strict=True))
    with patch.object(tuning, "JACOBIAN_ROWS", (60, 60)):
        qrdash.reconstruct(model, table, use=times, cells=64)


def first_steps_on_a_fine_grid():
    """So many data make the second round's prior far smoother than the first's."""
    wave, tent = "cos(3*pi*x)*cos(2*pi*y)", "max(0, 1 - hypot(x - 0.3, y - 0.4)/0.2)"
    u = {"diffusion": "0.002*(1 + integral(u))", "reaction": "u*(1 - u - 0.7*v)"}
    v = {"diffusion": "0.003*(1 + 0.5*cos(pi*x))", "reaction": "1.5*v*(1 - v - 0.4*u)"}
    model = make_model(
        [1, 1], u=u | {"initial": f"0.5 + 0.3*{wave}"}, v=v | {"initial": f"0.1 + 0.6*{tent}"}
    )
    made = qrdash.simulate(model, cells=128, noise=0.01)
    with patch.object(Lbfgs, "max_rounds", 2):
        return np.linalg.norm(qrdash.reconstruct(model, made.to_frame()).initial - made.initial)


@pytest.mark.parametrize(
    ("constant", "off", "loss"),
    [
        ("KINKED_SMOOTHNESS", tuning.SMOOTHNESS, error(18)),
        ("MAX_NONLINEAR_AMPLITUDE", math.inf, error(13)),
        ("SMALL_AMPLITUDE_POWER", 0, field_alone(uncovered(14))),
        ("RELATIVE_LOSS_POWER", 0, error(58)),
        ("ABSENT_AMPLITUDE", 1e-9, absent_species),
        ("SAME_TRACE_COSINE", 2, error(53)),
        ("MAX_MASKED_VARIANCE", 0, wrong_diffusion),
        ("MAX_MODEL_ERROR", math.inf, error(119)),
        ("LARGE_AMPLITUDE_PENALTY", 0, band_width),
        ("ENVELOPE_FLOOR", 1e9, uncovered(9)),
        ("RELINEARISE_MOVE", math.inf, bistable_on_many_cells),
        ("SUSPECT_RATIO", math.inf, error(29)),
        ("GUESS_BLUR_CELLS", 0, uncovered(13)),
        ("BAND_TAIL_START", 1e9, uncovered(0, dimension=2)),
        ("MAX_PRIOR_SDS", 1e30, first_steps_on_a_fine_grid),
        ("ROW_SUM_SHARE", 0, solves(film)),
        ("MIN_NODAL_VARIANCE", 0, solves(error(4, dimension=2))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_heuristic_earns_its_place(constant, off, loss, monkeypatch):
    with_it = loss()
    solver.cache.clear()
    monkeypatch.setattr(tuning, constant, off)
    without = loss()
    solver.cache.clear()
    assert without > 1.15 * with_it


def test_scaled_data_are_a_first_guess_where_the_reaction_cannot_be_undone(monkeypatch):
    """v is too stiff to undo, and the final u would blow up."""
    model = make_model(
        u={"diffusion": 0.003, "reaction": "u^2", "initial": "0.55 + 0.1*cos(2*pi*x)"},
        v={"diffusion": 0.003, "reaction": "25*(1 - v)", "initial": "0.5"},
    )
    made = qrdash.simulate(model, cells=40, noise=0.01)
    found = qrdash.reconstruct(model, made.to_frame())
    assert found.initial[0] == pytest.approx(made.initial[0], abs=0.01)
    solver.cache.clear()
    monkeypatch.setattr(tuning, "GUESS_FACTORS", ())
    with pytest.raises(SolveError, match="blows up"):
        qrdash.reconstruct(model, made.to_frame())
