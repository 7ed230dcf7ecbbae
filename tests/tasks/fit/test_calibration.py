"""Rates from a series whose first snapshot is the start."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import erfc

import assays
import series_cases
from making import make_model
from qrdash.errors import InputError
from qrdash.inverse.tuning import rates as tuning
from qrdash.io.data import ReadOptions, read_data
from qrdash.tasks.fit.task import calibrate
from qrdash.tasks.settings import FitSettings
from qrdash.tasks.warnings.kinds import kinds_of
from series_cases import fisher

X = (np.arange(60) + 0.5) / 60
TIMES = (0, 0.5, 1, 2)


def fitted(model, data, *names, **options):
    return calibrate(model, read_data(data, model, ReadOptions(**options)), FitSettings(names))


def linear(diffusion=0.03, growth=0.1, **more):
    parameters = {"D": diffusion, "r": growth, **more}
    return make_model(parameters=parameters, u={"diffusion": "D", "reaction": "r*u"})


def waves(noise=0.0, times=TIMES, clock=lambda t: t, growth=0.3):
    """The closed form for D = 0.01."""
    t, x = (a.ravel() for a in np.meshgrid(np.array(times, dtype=float), X, indexing="ij"))
    age = clock(t)
    u = np.exp(growth * age) * (
        1 + 0.5 * np.exp(-0.01 * 9 * np.pi**2 * age) * np.cos(3 * np.pi * x)
    )
    return {"x": x, "t": t, "u": u + noise}


def test_an_empty_background_does_not_hide_the_noise_of_a_colony():
    """Over half of each snapshot is exactly 0, as in a thresholded image."""
    scores = []
    for seed in range(12):
        case = series_cases.simulate(seed, "colony", times=(4, 10, 16), noise=0)
        clean = case.table["u"]
        noisy = clean * np.random.default_rng(seed).normal(1, 0.15, clean.shape)
        table = case.table | {"u": np.where(clean > 0.01, noisy, 0)}
        result = fitted(fisher(*case.guesses.values()), table, "D", "r")
        assert "model_misfit" not in kinds_of(result.warnings)
        rate = result.estimate.rates["r"]
        scores.append(math.log(rate.value / case.rates["r"]) / math.log(rate.high / rate.value))
    assert 0.2 < np.sqrt(np.mean(np.square(scores))) < 0.6  # 1/1.96 if the interval is exact.


def test_exact_data_give_the_rates_of_the_closed_form():
    result = fitted(linear(), waves(), "D", "r")
    assert result.estimate.values == pytest.approx({"D": 0.01, "r": 0.3}, rel=5e-3)
    assert result.model.duration == 2
    assert result.model.parameters == result.estimate.values
    np.testing.assert_allclose(result.fitted, result.measured, atol=5e-3)
    assert not result.warnings


def test_a_negative_rate_keeps_its_sign():
    rate = fitted(linear(growth=-1), waves(growth=-0.3), "D", "r").estimate.rates["r"]
    assert rate.low < rate.value == pytest.approx(-0.3, rel=5e-3)
    assert rate.value < rate.high < 0


def test_the_files_clock_and_units_do_not_change_the_fit():
    noisy = waves(0.02 * np.random.default_rng(0).standard_normal(240))
    plain = fitted(linear(), noisy, "D", "r").estimate
    other = {"x": noisy["x"], "t": 100 + 60 * noisy["t"], "u": 1e-4 * noisy["u"]}
    scaled = fitted(linear(0.03 / 60, 0.1 / 60), other, "D", "r")
    assert scaled.times.tolist() == [100, 130, 160, 220]
    for name, rate in scaled.estimate.rates.items():
        assert 60 * np.array(rate[:3]) == pytest.approx(plain.rates[name][:3], rel=1e-3)


def coverage(correlation):
    """The share of intervals that hold the truth, and their mean width over the actual error."""
    random, found = np.random.default_rng(1), []
    for _ in range(25):
        white = random.standard_normal((len(TIMES), 30 + len(X)))
        noise = lfilter([math.sqrt(1 - correlation**2)], [1, -correlation], white)[:, 30:]
        rates = fitted(linear(0.01, 0.3), waves(0.03 * noise.ravel()), "D", "r").estimate.rates
        for rate, true in zip(rates.values(), (0.01, 0.3), strict=True):
            found.append(math.log(rate.value / true) / math.log(rate.high / rate.value))
    return np.mean(np.abs(found) < 1), 1 / np.std(found)


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_intervals_hold_under_independent_and_correlated_noise(correlation):
    held, width = coverage(correlation)
    assert held >= 0.88
    assert width < 3  # It is 1.96 for an exact interval.


def test_without_the_autocovariance_correlated_noise_escapes_the_intervals(monkeypatch):
    monkeypatch.setattr(tuning, "CORRELATION_WINDOW", 0)
    assert coverage(0.7)[0] < 0.8


def test_a_dead_time_is_found_and_wins_by_aic():
    noise = 0.01 * np.random.default_rng(2).standard_normal(240)
    data = waves(noise, clock=lambda t: np.maximum(t - 0.35, 0))
    species = {"diffusion": "D*(t > lag)", "reaction": "r*(t > lag)*u"}
    model = make_model(parameters={"D": 0.03, "r": 0.1, "lag": 0.1}, u=species)
    late, prompt = fitted(model, data, "D", "r", "lag"), fitted(linear(), data, "D", "r")
    assert late.estimate.values == pytest.approx({"D": 0.01, "r": 0.3, "lag": 0.35}, rel=0.06)
    assert late.estimate.aic < prompt.estimate.aic - 100
    squares = np.square(late.measured - late.fitted)[1:]
    assert late.estimate.aic == pytest.approx(squares.size * np.log(squares.mean()) + 2 * 3)


@pytest.mark.parametrize("scattered", [False, True])
def test_two_species_of_different_sizes_in_two_dimensions(scattered):
    random = np.random.default_rng(3)
    grid = [a.ravel() for a in np.meshgrid(X[1::3], X[1::3])]
    x, y = random.uniform(0, 1, (2, 1500)) if scattered else grid
    t, x, y = np.repeat([0, 0.5, 1], len(x)), np.tile(x, 3), np.tile(y, 3)
    wave = 1 + 0.8 * np.exp(-0.04 * 2 * np.pi**2 * t) * np.cos(np.pi * x) * np.cos(np.pi * y)
    u, v = np.exp(-0.7 * t) * wave, 1e3 * (1.2 - np.exp(-0.7 * t)) * wave
    u, v = (w + 0.005 * w.max() * random.standard_normal(len(w)) for w in (u, v))
    model = make_model(
        [1, 1],
        parameters={"D": 0.1, "k": 0.2},
        u={"diffusion": "D", "reaction": "-k*u"},
        v={"diffusion": "D", "reaction": "1000*k*u"},
    )
    result = fitted(model, {"x": x, "y": y, "t": t, "u": u, "v": v}, "D", "k")
    assert result.estimate.values == pytest.approx({"D": 0.04, "k": 0.7}, rel=0.04)


def test_noise_in_empty_space_does_not_grow_into_cells(monkeypatch):
    def bias():
        cases = [series_cases.simulate(seed, "colony", (4, 28, 48)) for seed in range(4)]
        found = [
            fitted(fisher(*c.rates.values()), c.table, "D", "r").estimate.values for c in cases
        ]
        return abs(np.mean([f["r"] / c.rates["r"] for f, c in zip(found, cases, strict=True)]) - 1)

    cleared = bias()
    monkeypatch.setattr(tuning, "EMPTY_SDS", -math.inf)
    assert cleared < min(0.02, bias() / 1.4)


def test_rates_that_only_act_together_are_not_determined():
    species = {"diffusion": "D", "reaction": "r*s*u"}
    model = make_model(parameters={"D": 0.03, "r": 0.1, "s": 1}, u=species)
    result = fitted(model, waves(), "D", "r", "s")
    assert [rate.determined for rate in result.estimate.rates.values()] == [True, False, False]
    assert result.estimate.correlation[1, 2] < -0.99
    assert kinds_of(result.warnings) == ["rate_undetermined"] * 2


def test_a_guess_under_which_the_model_blows_up_is_slowed():
    t = np.repeat(TIMES, len(X))
    data = {"x": np.tile(X, len(TIMES)), "t": t, "u": 1 / (1 - 0.3 * t)}
    model = make_model(parameters={"r": 0.9}, u={"diffusion": 0.01, "reaction": "r*u^2"})
    assert fitted(model, data, "r").estimate.values["r"] == pytest.approx(0.3, rel=1e-3)


def test_intervals_allow_for_an_edge_that_lies_between_two_points():
    t, x = (a.ravel() for a in np.meshgrid(TIMES, X[::2], indexing="ij"))
    for edge in (0.245, 0.272):  # The nearest points are at 0.242 and 0.275.
        u = np.exp(0.3 * t) * erfc((x - edge) / np.sqrt(4 * 0.002 * t + 1e-12)) / 2
        rate = fitted(linear(0.002), {"x": x, "t": t, "u": u}, "r").estimate.rates["r"]
        assert rate.low < 0.3 < rate.high < 0.4


def test_a_guess_in_the_wrong_unit_runs_to_its_limit():
    result = fitted(linear(growth=1e-5), waves(), "D", "r")
    assert not result.estimate.rates["r"].determined
    assert "rate_at_limit" in kinds_of(result.warnings)


def test_a_model_that_cannot_follow_the_data_is_pointed_out():
    assert "model_misfit" in kinds_of(fitted(linear(), waves(growth=0.6), "D").warnings)


@pytest.mark.parametrize(
    ("model", "times", "name", "field", "words"),
    [
        (linear(), TIMES, "d", "fit", "Did you mean 'D'"),
        (linear(spare=1), TIMES, "spare", "fit", "uses the parameter spare"),
        (linear(growth=0), TIMES, "r", "parameters.r", "is 0"),
        (linear(), (1,), "r", "data", "single time"),
        (
            make_model(parameters={"r": 900}, u={"diffusion": 1, "reaction": "r*u^2"}),
            TIMES,
            "r",
            "fit",
            "blows up",
        ),
    ],
)
def test_bad_input_names_its_cause(model, times, name, field, words):
    with pytest.raises(InputError, match=words) as caught:
        fitted(model, waves(times=times), name)
    assert caught.value.field == field


@pytest.mark.parametrize("seeded", assays.SCRATCH)
def test_scratch_assays_give_the_published_rates(seeded, shared_data):
    diffusion, rate = assays.SCRATCH[seeded]
    path = shared_data / "scratch-assay" / f"CellDensity_{seeded}.csv"
    model, columns = fisher(3 * diffusion, rate / 3, 1.7e-3), {"x": "Position", "u": "AvgDens"}
    found = fitted(model, path, "D", "r", column=columns).estimate.rates
    assert found["D"].value == pytest.approx(diffusion, rel=0.08)
    assert found["r"].value == pytest.approx(rate, rel=0.03)
    assert found["D"].determined


def test_the_barrier_assay_gives_the_published_rates(shared_data):
    published = {"D": 1161, "r": 0.32, "K": 2306}
    guesses = {"D": 3 * 1161, "r": 0.32 / 3, "K": 3 * 2306}
    species = {"diffusion": "D", "reaction": "r*u*(1 - u/K)", "min": 0}
    model = make_model([150 * 29.2] * 2, parameters=guesses, u=species)
    path = shared_data / "barrier-assay" / "xy4_data.mat"
    result = fitted(
        model, path, *published, variable="density", missing="zero", frame_interval=1 / 3
    )
    assert result.estimate.values == pytest.approx(published, rel=0.05)
