"""Each heuristic of the fit to an outline, on a case that is clearly worse without it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import plain_brain
from outline_cases import PLACE, grow, kinds, miss, outline, run
from phantom import Phantom
from qrdash import solver
from qrdash.inverse.outlines.fit import SHARED, OutlineFit
from qrdash.inverse.outlines.model_selection import support
from qrdash.inverse.tuning import outlines as tuning
from qrdash.tasks.warnings.kinds import WarningKind as Kind


@pytest.fixture(scope="module")
def disc(tmp_path_factory):
    return Phantom(tmp_path_factory.mktemp("disc"), 2)


@pytest.fixture
def on_and_off(disc, monkeypatch):
    """The results with a constant as it is, and with another value."""

    def both(labels, constant, off, **options):
        solver.cache.clear()
        with_it = run(disc, labels, **options)
        solver.cache.clear()
        with monkeypatch.context() as patch:
            patch.setattr(tuning, constant, off)
            return with_it, run(disc, labels, **options)

    yield both
    solver.cache.clear()


def factor_off(found, d_over_rho):
    return math.exp(abs(math.log(found.to_dict()["d_over_rho"]["value"] / d_over_rho)))


def holds(found, place=PLACE):
    return miss(found, place) < found.origins[0].radius


def with_speck(disc, size=1):
    labels = outline(grow(disc))
    labels[14 : 14 + size, 42 : 42 + size] = 2
    return labels


def gyrus(disc):
    return (disc.labels >= 2) & (np.abs(disc.axes[1] - PLACE[1]) < 4)[:, None]


@pytest.mark.parametrize("size", [1, 5])
def test_a_stray_piece_does_not_steepen_the_front(disc, size):
    assert factor_off(run(disc, with_speck(disc, size), origins=1), 3) < 1.6


def test_a_speck_is_no_origin(disc, on_and_off):
    found = on_and_off(with_speck(disc), "MIN_ISLAND_SHARE", 1e-9)
    assert [len(each.origins) for each in found] == [1, 2]


def test_a_finger_of_oedema_hardly_drags_the_origin(disc, on_and_off):
    x, y, _ = np.ix_(*disc.axes)
    labels = outline(grow(disc, age=6))
    labels[(labels == 0) & (np.abs(y - PLACE[1]) < 2) & (x > 85) & (x < PLACE[0])] = 2
    soft, squared = on_and_off(labels, "SOFT_DISTANCE", 1e9, origins=1)
    assert miss(soft) < 0.8 * miss(squared)


def test_the_contrast_between_tissues_is_fitted(disc, on_and_off):
    diffusion = 3 * np.where(disc.labels == 2, 0.05, 1)
    start = plain_brain.seeds(disc.axes, [(126, -50, 7)], 1.5, 0.3)
    labels = outline(plain_brain.grow(start, diffusion, disc.labels >= 2, 1, 1, 8))
    found = on_and_off(labels, "CONTRAST_SD", 0, origins=1)
    fitted, held = (1 - each.to_dict()["dice"]["origins"] for each in found)
    assert fitted < 0.8 * held


def test_the_thresholds_are_fitted(disc, on_and_off):
    labels = outline(grow(disc), core=0.85, oedema=0.08)
    fitted, held = on_and_off(labels, "LOGIT_THRESHOLD_SD", 0, origins=1)
    assert factor_off(fitted, 3) < 0.8 * factor_off(held, 3)


def test_a_thin_rim_keeps_the_thresholds_apart(disc, on_and_off):
    labels = outline(grow(disc), core=0.2, oedema=0.199)
    found = on_and_off(labels, "MIN_LOGIT_GAP", -9, origins=1, core=0.2)
    apart, free = (each.to_dict()["thresholds"]["oedema"] for each in found)
    assert apart < 0.19 < free


def test_along_a_gyrus_the_origin_stays_near_the_middle(disc, on_and_off):
    drawn, free = on_and_off(outline(grow(disc, tissue=gyrus(disc))), "CENTRE_SD", 100, origins=1)
    assert miss(drawn) < 0.5 * miss(free)
    assert Kind.UNCERTAIN_POSITION in kinds(drawn)


@pytest.mark.parametrize(
    ("constant", "cells"), [("CORRECTIONS", 60), ("MIN_SEED_WIDTH_IN_CELLS", 20)]
)
def test_a_coarse_grid_does_not_bias_d_over_rho(disc, on_and_off, monkeypatch, constant, cells):
    monkeypatch.setattr(tuning, "COARSE_CELLS", cells)
    labels = outline(grow(disc, [(111, -51, 7)], d_over_rho=2, age=9))
    with_it, without = on_and_off(labels, constant, 0, origins=1)
    assert factor_off(with_it, 2) < 0.8 * factor_off(without, 2)


def test_a_tumour_at_a_wall_is_regrown_to_its_own_volume(disc, on_and_off):
    tissue = (disc.labels >= 2) & (disc.axes[0] < PLACE[0] + 6)[:, None, None]
    labels = outline(grow(disc, tissue=tissue))
    matched, unmatched = (
        np.count_nonzero(each.density > each.to_dict()["thresholds"]["oedema"])
        for each in on_and_off(labels, "VOLUME_ITERATIONS", 1, origins=1)
    )
    assert matched < 1.1 * np.count_nonzero(labels) < unmatched


def test_the_faint_spread_of_a_diffuse_tumour_is_not_cut_off(disc, on_and_off):
    density = grow(disc, d_over_rho=9, age=6)
    faint = (density > 0.01) & (density < 0.02)
    found = on_and_off(outline(density, 0.5, 0.3), "MARGIN_IN_LENGTHS", 0, origins=1)
    wide, narrow = (np.count_nonzero(each.density > 0.01) for each in found)
    assert wide > narrow + faint.sum() / 2


def test_near_seeds_that_halve_the_error_are_two_origins(disc, on_and_off):
    labels = outline(grow(disc, [(104, -51, 7), (104, -61, 7)], d_over_rho=1, age=14))
    two, one = on_and_off(labels, "SURE_GAIN", math.inf)
    assert (len(two.origins), len(one.origins)) == (2, 1)
    assert Kind.RIVAL_COUNTS in kinds(two)


def test_a_far_seed_that_gains_little_is_no_origin(monkeypatch):
    def fit(error, *places):
        rows = np.pad(places, ((0, 0), (0, 1)))
        return OutlineFit(np.append(np.zeros(SHARED), rows), error, np.zeros(0))

    fits = SimpleNamespace(radius=20), fit(2.0, (0, 0, 0)), fit(1.9, (0, 0, 0), (60, 0, 0))
    assert support(*fits) < 1
    monkeypatch.setattr(tuning, "MAX_APART_CREDIT", math.inf)
    assert support(*fits) > 1


def test_the_radius_holds_an_origin_that_lopsided_growth_hides(disc, on_and_off):
    faster = np.exp(0.01 * (disc.axes[0] - PLACE[0]))[:, None, None]
    start = plain_brain.seeds(disc.axes, [PLACE], 1.5, 0.3)
    labels = outline(plain_brain.grow(start, 3 * faster, disc.labels >= 2, 1, faster, 7))
    assert list(map(holds, on_and_off(labels, "UNSEEN", 0, origins=1))) == [True, False]


@pytest.mark.parametrize(("constant", "off"), [("UNSEEN_PER_ERROR", 0), ("LAPLACE_FACTOR", 1)])
def test_the_radius_holds_an_origin_near_a_gyrus_end(disc, on_and_off, constant, off):
    place = (PLACE[0] + 7, *PLACE[1:])
    tissue = gyrus(disc) & (disc.axes[0] < PLACE[0] + 12)[:, None, None]
    found = on_and_off(outline(grow(disc, [place], tissue=tissue)), constant, off, origins=1)
    assert [holds(each, place) for each in found] == [True, False]
