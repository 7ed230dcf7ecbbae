"""The options of `reconstruct` on a masked domain, from Python and from the command line."""

import json

import nibabel as nib
import nrrd
import numpy as np
import pytest

import qrdash
from phantom import Phantom
from qrdash.api.origins import read_t1
from qrdash.cli import main
from qrdash.cli.arguments import parse
from qrdash.io.read_options import ReadOptions
from qrdash.io.scans import read_scan
from qrdash.report.reproduce import reconstruct_words
from qrdash.tasks.origins.settings import Labels, ScanSettings, parse_labels


@pytest.fixture
def disc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    disc = Phantom(tmp_path, 2)
    disc.model()
    disc.grown = disc.tumour([(104, -43, 7)])
    disc.outline = np.select([disc.grown > 0.6, disc.grown > 0.2], [1, 2]).astype("u1")
    disc.save("scan.nii.gz", disc.outline)
    return disc


def test_a_slicer_file_gives_what_nifti_gives(disc, capsys):
    plain = qrdash.reconstruct("model.toml", "scan.nii.gz", origins=1)
    first, last = (pick(np.argwhere(disc.outline), axis=0) for pick in (np.min, np.max))
    cropped = np.array([0, 2, 1], "u1")[disc.outline[tuple(map(slice, first, last + 1))]]
    extent = [end for size in disc.outline.shape for end in (0, size - 1)]
    grid = "".join(f"{value};" for value in (*disc.affine.ravel(), *extent))
    header = {
        "space": "left-posterior-superior",
        "space directions": np.diag([-1.0, -1, 1]),
        "space origin": (disc.affine[:3, 3] + first) * [-1, -1, 1],
        "Segmentation_ConversionParameters": f"Reference image geometry|{grid}|&",
    }
    for index, name in enumerate(("Edema", "Tumor")):
        header |= {f"Segment{index}_Name": name, f"Segment{index}_LabelValue": index + 1}
    nrrd.write("scan.seg.nrrd", cropped, header)
    assert (
        main(
            [
                "reconstruct",
                "model.toml",
                "scan.seg.nrrd",
                "--origins",
                "1",
                "--out",
                "a.nii",
                "--json",
            ]
        )
        == 0
    )
    summary = json.loads(capsys.readouterr().out)
    assert summary["origins"][0]["position"] == pytest.approx(plain.positions[0])
    assert summary["warning_kinds"] == plain.to_dict()["warning_kinds"]
    assert summary["read"]["labels"] == {"core": [2], "oedema": [1], "cavity": []}
    assert nib.load("a.nii").get_fdata() == pytest.approx(plain.initial[0])


def test_mirrored_files_are_each_named(disc):
    for name, values in (("scan.nii.gz", disc.grown), ("tissue.nii.gz", disc.labels)):
        image = nib.Nifti1Image(values, disc.affine)
        image.set_qform(disc.affine * [-1, 1, 1, 1], 1, update_affine=False)
        nib.save(image, name)
    found = qrdash.reconstruct("model.toml", "scan.nii.gz", t1="scan.nii.gz", method="qr")
    told = " ".join(str(each) for each in found.warnings if each.kind == "handedness")
    assert all(f"of the {what} disagree" in told for what in ("scan", "T1 image", "map tissue"))
    assert "right may be swapped" in found.verdict
    assert "handedness" in qrdash.simulate("model.toml").to_dict()["warning_kinds"]


@pytest.mark.parametrize(
    ("options", "field", "words"),
    [
        ({"density": "scan.nii.gz"}, "density", "would replace"),
        ({"density": "tissue.nii.gz"}, "density", "would replace"),
        ({"density": "a.nii", "out": "./a.nii"}, "density", "would replace"),
        ({"out": "tissue.nii.gz"}, "out", "would replace"),
        ({"out": "t1.nii", "t1": "t1.nii"}, "out", "would replace"),
        ({"density": "a.pdf"}, "density", "End the name"),
        ({"density": "nowhere/a.nii"}, "density", "does not exist"),
        ({"density": True}, "density", "not the name of a file"),
        ({"density": "a.nii", "method": "qr"}, "density", "no density"),
        ({"t1": "model.toml"}, "t1", "T1 image cannot be used. This is not a NIfTI"),
        ({"space": "talairach"}, "space", "'icbm152' or 'sri24'"),
    ],
)
def test_bad_options_are_refused_and_change_no_file(disc, options, field, words):
    before = {path: path.read_bytes() for path in disc.folder.iterdir()}
    with pytest.raises(qrdash.InputError, match=words) as caught:
        qrdash.reconstruct("model.toml", "scan.nii.gz", **options)
    assert caught.value.field == field
    assert {path: path.read_bytes() for path in disc.folder.iterdir()} == before


@pytest.mark.parametrize("flag", ["space sri24", "t1 a.nii", "labels core=1", "density a.nii"])
def test_a_box_refuses_them(flag, capsys, tmp_path):
    assert main(["reconstruct", "wound", "a.csv", f"--out={tmp_path}/b.csv", *f"--{flag}".split()])
    assert f"such as brain. Choose one, or leave --{flag.split()[0]} out" in capsys.readouterr().err


def test_the_command_of_a_report_repeats_them(disc):
    labels = Labels((1, 4), (2,), (5,))
    t1 = read_t1(disc.save("my t1.nii", disc.labels))
    words = reconstruct_words(
        "scan.nii", "a.nii", ScanSettings(space="sri24", t1=t1, labels=labels)
    )
    options = parse(["reconstruct", "brain", *words])
    assert (options["space"], options["t1"]) == ("sri24", "my t1.nii")
    assert parse_labels(options["labels"]) == labels
    options = parse(
        ["reconstruct", "--labels", "core=1,", "4", "edema=2", "brain", "a.nii", "--out", "b.nii"]
    )
    assert (parse_labels(options["labels"]), options["data"]) == (Labels((1, 4), (2,)), "a.nii")


def test_an_outlines_fit_is_printed_and_its_density_written(disc, capsys):
    flipped = disc.affine * [-1, 1, 1, 1]
    flipped[0, 3] = disc.axes[0][-1]
    disc.save("scan.nii.gz", disc.outline[::-1], flipped)
    options = ["--origins=1", "--core=0.6", "--oedema=0.2", "--out=a.nii", "--density=b.nii"]
    assert main(["reconstruct", "model.toml", "scan.nii.gz", *options]) == 0
    text = capsys.readouterr().out
    assert text.index("The scan points to") < text.index("radius") < text.index("D/ρ in white")
    assert "core 0.60, oedema 0.20" in text
    today = nib.load("b.nii")
    assert today.affine == pytest.approx(flipped)
    assert np.abs(today.get_fdata()[::-1] - disc.grown).max() < 0.2


def test_a_table_brings_the_doubts_of_its_reading(disc):
    table = qrdash.simulate("model.toml").to_frame().set_axis(["a (px)", "b (px)", "u"], axis=1)
    found = qrdash.reconstruct("model.toml", table, method="qr", noise=0.01, corner=5)
    doubts = {"columns_read_by_order", "length_units_differ", "read_option_unused"}
    assert doubts <= set(found.to_dict()["warning_kinds"])


def test_a_table_is_converted_to_millimetres_though_the_model_states_no_unit(disc):
    model = qrdash.load_model("model.toml")
    table = {"x (cm)": np.tile([10, 10.2, 10.4], 3), "y (cm)": np.repeat([0, 0.2, 0.4], 3)}
    image = read_scan(table | {"u": np.ones(9)}, model, ReadOptions())[0]
    assert not model.units.length
    assert image.affine[0] == pytest.approx([2, 0, 0, 100])


def test_a_folder_or_a_list_may_hold_one_scan(disc, tmp_path):
    (tmp_path / "case").mkdir()
    disc.save("case/seg.nii.gz", disc.outline)
    model = qrdash.load_model("model.toml")
    for data in ("case", ["case/seg.nii.gz"]):
        assert read_scan(data, model, ReadOptions())[0].values.sum() == disc.outline.sum()
    disc.save("case/t1.nii.gz", disc.grown)
    with pytest.raises(qrdash.InputError, match="takes one scan, and these are 2 files"):
        qrdash.reconstruct(model, "case")
