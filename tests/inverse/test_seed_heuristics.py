"""Each heuristic of the search for origins is run on and off, on a case that needs it."""

import math

import pytest

import qrdash
from phantom import Phantom
from qrdash.inverse.tuning import seeds as tuning


def test_right_rates_do_not_drift_with_the_noise(tmp_path, monkeypatch):
    disc = Phantom(tmp_path, 2)
    scan = disc.save("scan.nii", disc.tumour([(104, -43, 7)], noise=0.03))

    def factors():
        return list(qrdash.reconstruct(disc.model(), scan).to_dict()["rate_factors"].values())

    assert factors() == pytest.approx([1, 1], abs=1e-3)
    monkeypatch.setattr(tuning, "FREE_RATE_SUPPORT", -math.inf)
    assert factors() != pytest.approx([1, 1], abs=1e-2)


def test_a_third_seed_is_found_past_a_rejected_second(tmp_path, monkeypatch):
    disc, places = Phantom(tmp_path, 2), [(104, -43, 7), (90, -64, 7), (115, -66, 7)]
    scan = disc.save("scan.nii", disc.tumour(places, noise=0.03))
    model = disc.model(("D = 0.15", "D = 0.3"))
    assert len(qrdash.reconstruct(model, scan).origins) == 3
    monkeypatch.setattr(tuning, "LOOK_AHEAD_MISFIT", math.inf)
    assert len(qrdash.reconstruct(model, scan).origins) < 3


@pytest.mark.parametrize(
    ("constant", "off", "seed"),
    [
        ("NEW_SEED_GUESSES", ("clusters",), 80),
        ("MODEL_ERROR_SHARE", 0, 27),
        ("OUTSIDE_PENALTY", 0, 13),
    ],
)
def test_a_random_tumour_needs_the_heuristic(tmp_path, monkeypatch, constant, off, seed):
    """benchmarks/seed_heuristics.py finds such cases."""
    disc = Phantom(tmp_path, 2)
    places, scan = disc.random_tumour(seed)

    def is_found():
        found = qrdash.reconstruct(disc.model(), disc.save("scan.nii", scan)).positions
        misses = [min(math.dist(place, one) for one in found) for place in places]
        return len(found) == len(places) and max(misses) < 3

    assert is_found()
    monkeypatch.setattr(tuning, constant, off)
    assert not is_found()


def test_k_means_splits_a_seed_that_stands_for_two(tmp_path, monkeypatch):
    disc, places = Phantom(tmp_path, 2), [(108, -49.5, 7), (108, -60.5, 7)]
    scan = disc.save("scan.nii", disc.tumour(places, days=300, noise=0.02))
    model = disc.model(("duration = 150", "duration = 300"))
    assert len(qrdash.reconstruct(model, scan).origins) == 2
    monkeypatch.setattr(tuning, "NEW_SEED_GUESSES", ("adjoint",))
    assert len(qrdash.reconstruct(model, scan).origins) == 1
