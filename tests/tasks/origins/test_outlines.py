"""Origins from a segmentation, on tumours that an independent solver grew on a finer grid."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import plain_brain
import qrdash
from making import keys
from outline_cases import PLACE, grow, kinds, miss, outline, run
from phantom import Phantom
from qrdash import limits
from qrdash.domain.masked import Masked
from qrdash.errors import InputError
from qrdash.inverse.outlines.growth import Growth
from qrdash.inverse.tuning import outlines as tuning
from qrdash.tasks.anatomy.tissue import tissue_of
from qrdash.tasks.warnings.kinds import WarningKind as Kind

BRATS = Path(__file__).parents[4] / "shared/data/glioma/brats"
PAIR = [(108, -40, 7), (104, -65, 7)]


@pytest.fixture(scope="module")
def disc(tmp_path_factory):
    return Phantom(tmp_path_factory.mktemp("disc"), 2)


@pytest.mark.parametrize(("a", "b", "contrast"), [(1, 1, 1), (6, 1.5, 1), (3, 2, 0.5)])
def test_growth_agrees_with_the_independent_solver(disc, a, b, contrast):
    model = qrdash.load_model(disc.model())
    domain = Masked(tissue_of(model), 1)
    start, inside = plain_brain.seeds(disc.axes, [PLACE]), disc.labels >= 2
    diffusion = 0.15 * a * np.where(disc.labels == 3, 1, 1 / 3) ** contrast
    expected = plain_brain.grow(start, diffusion, inside, 1, 0.025 * b, 150)[inside]
    (found,) = Growth(model, domain).frames(start[inside][None], *np.array([[a], [b], [contrast]]))
    assert np.abs(found[0] - expected).max() < 0.06
    assert found.sum() == pytest.approx(expected.sum(), rel=0.06)


@pytest.mark.parametrize(("d_over_rho", "age"), [(1.0, 14), (3.0, 8), (9.0, 6)])
def test_the_origin_and_d_over_rho_are_found_with_no_rate_known(disc, d_over_rho, age):
    labels = outline(grow(disc, d_over_rho=d_over_rho, age=age))
    found = run(disc, labels)
    summary = found.to_dict()
    assert len(found.origins) == 1
    assert miss(found) < min(1, math.dist(found.centre_of_mass, PLACE), found.origins[0].radius)
    value, low, high = summary["d_over_rho"].values()
    assert low < d_over_rho < high
    assert 1 / 2 < value / d_over_rho < 2
    assert summary["dice"]["origins"] > max(0.96, summary["dice"]["ball"])
    fitted = np.count_nonzero(found.density > summary["thresholds"]["oedema"])
    assert fitted == pytest.approx(np.count_nonzero(labels), rel=0.04)


def test_the_band_lets_the_seed_lie_anywhere_within_its_radius(disc):
    found = run(disc, outline(grow(disc)), origins=1)
    table, (origin,) = found.to_frame(), found.origins
    distances = np.hypot(table.x - origin.position[0], table.y - origin.position[1])
    assert table.u_high[distances < origin.radius].min() == pytest.approx(tuning.SEED_PEAK)
    assert table.u_high[distances > origin.radius + 3 * origin.width].max() < 0.02 * table.u.max()
    assert table.u_low.max() < 0.1 * table.u.max()


def test_a_plot_shows_the_core_as_denser_than_the_oedema(disc):
    scan = run(disc, outline(grow(disc)), origins=1).plot().data[0]
    row = np.array(scan.z)[np.abs(np.array(scan.y) - PLACE[1]).argmin()]
    in_core, in_oedema = row[np.abs(np.array(scan.x) - PLACE[0]).argmin()], row[row > 0][0]
    assert in_core > in_oedema


def test_the_models_own_rates_and_age_change_nothing(disc):
    labels = outline(grow(disc))
    changes = ("D = 0.15", "D = 4"), ("r = 0.025", "r = 0.001"), ("duration = 150", "duration = 9")
    one, other = run(disc, labels), run(disc, labels, *changes)
    assert other.positions == pytest.approx(one.positions, abs=0.01)
    assert other.to_dict()["d_over_rho"] == pytest.approx(one.to_dict()["d_over_rho"], rel=0.01)


def test_a_stored_result_keeps_its_keys(disc):
    stored = json.loads((Path(__file__).parents[2] / "frozen/outline-1.json").read_text("utf-8"))
    assert keys(stored) <= keys(run(disc, outline(grow(disc)), origins=1).to_dict())


def test_one_given_threshold_is_held_and_the_other_stays_on_its_side(disc):
    labels = outline(grow(disc), core=0.2, oedema=0.05)
    thresholds = run(disc, labels, core=0.2, origins=1).to_dict()["thresholds"]
    assert thresholds["oedema"] < thresholds["core"] == 0.2


def test_one_border_leaves_d_over_rho_wide(disc):
    labels = outline(grow(disc))
    both, one = (run(disc, each, origins=1).to_dict() for each in (labels, 255 * (labels > 0)))
    assert one["thresholds"]["core"] is None
    ratios = [each["d_over_rho"]["high"] / each["d_over_rho"]["low"] for each in (both, one)]
    assert ratios[1] > 1.5 * ratios[0]


def test_a_wall_that_the_maps_lack_does_not_push_the_origin_away(disc, monkeypatch):
    tissue = (disc.labels >= 2) & (disc.axes[0] < PLACE[0] + 6)[:, None, None]
    labels = outline(grow(disc, tissue=tissue))
    with_walls = miss(run(disc, labels, origins=1))
    monkeypatch.setattr(tuning, "MIN_FRONT_SHARE", 1)
    assert with_walls < 0.8 * miss(run(disc, labels, origins=1))


def test_the_tumour_grows_where_the_maps_have_fluid(disc):
    hole = (96, -41, 7)
    found = run(disc, outline(grow(disc, [hole], tissue=disc.labels >= 1)))
    assert miss(found, hole) < 1
    assert found.density[0][disc.labels == 1].min() > 0.5


@pytest.mark.parametrize(("age", "merged"), [(7, True), (4.5, False)])
def test_two_origins_25_mm_apart_are_told_apart(disc, age, merged):
    found = run(disc, outline(grow(disc, PAIR, age=age), core=0.5))
    assert len(found.origins) == 2
    assert max(miss(found, place) for place in PAIR) < 2
    assert (Kind.CLOSE_ORIGINS in kinds(found)) == merged


def test_a_small_separate_tumour_gets_its_own_origin(disc):
    far = (80, -68, 7)
    found = run(disc, outline(np.maximum(grow(disc, age=7), grow(disc, [far], age=3.2))))
    assert len(found.origins) == 2
    assert max(miss(found), miss(found, far)) < 2


def test_uneven_rates_are_not_taken_for_a_second_origin(disc, monkeypatch):
    x, y, _ = np.ix_(*disc.axes)
    diffusion = 3 * np.exp(0.25 * np.cos(2 * np.arctan2(y - PLACE[1], x - PLACE[0])))
    start = plain_brain.seeds(disc.axes, [PLACE], 1.5, 0.3)
    labels = outline(plain_brain.grow(start, diffusion, disc.labels >= 2, 1, 1, 7))
    assert len(run(disc, labels).origins) == 1
    monkeypatch.setattr(tuning, "APART", 0.2)
    assert len(run(disc, labels).origins) > 1


@pytest.mark.parametrize("unseen", ["cavity", "missing", "cropped"])
def test_what_was_not_seen_is_no_border(disc, unseen):
    labels, options = outline(grow(disc)).astype("f4"), {}
    beyond = disc.axes[1] < PLACE[1] - 10
    if unseen == "cavity":
        labels[:, beyond] = 5 * (labels[:, beyond] > 0)
        options = {"labels": "core=1 oedema=2 cavity=5"}
    labels[:, beyond] = np.nan if unseen == "missing" else labels[:, beyond]
    affine = disc.affine.copy()
    if unseen == "cropped":
        labels, affine[1, 3] = labels[:, ~beyond], disc.axes[1][~beyond][0]
    found = qrdash.reconstruct(disc.model(), disc.save("scan.nii", labels, affine), **options)
    assert len(found.origins) == 1
    assert miss(found) < 1.5


@pytest.mark.parametrize(
    "changes",
    [
        [("max = 1\n", "")],
        [("D*((", "D*(0.9 + t/750)*((")],
        [
            ("r*u*(1 - u)", "2*r*u*(1 - u - v/2)"),
            ("[species.u]", '[species.v]\ndiffusion = 0.01\nreaction = "r*v*(1 - v - 2*u)"\n'),
            ('*u)"\n\n', '*u)"\ninitial = 1\nmax = 1\n[species.u]\n'),
        ],
    ],
    ids=["no max", "time", "two species"],
)
def test_other_models_find_the_origin_too(disc, changes):
    assert miss(run(disc, outline(grow(disc)), *changes, origins=1, cells=30)) < 2


def test_a_tumour_that_cannot_grow_is_refused(disc):
    with pytest.raises(InputError, match="does not grow"):
        run(disc, outline(grow(disc)), ("r = 0.025", "r = 0"))


def test_a_shape_that_no_seed_grows_is_warned_of(disc):
    x, y, _ = np.ix_(*disc.axes)
    ring = np.abs(np.hypot(x - 100, y + 50) - 25) < 3
    assert Kind.SCAN_MISFIT in kinds(run(disc, ring.astype("u1"), origins=1))


@pytest.mark.skipif(not BRATS.exists(), reason="the public glioma data are absent")
def test_the_largest_real_outline_runs_alone_within_a_small_hosts_limits():
    with limits.within(limits.HOSTED_JOB):
        found = qrdash.reconstruct("brain", BRATS / "Brats18_TCIA13_623_1_seg.nii.gz")
    summary = found.to_dict()
    assert summary["read"]["space"] == "sri24"
    assert summary["dice"]["origins"] > summary["dice"]["ball"] > 0.7
    assert summary["warning_kinds"] == ["outline_only"]
    # In these files the midline is at x = −120, and x runs to the right.
    assert ("on the right" if found.positions[0, 0] > -120 else "on the left") in summary["verdict"]
