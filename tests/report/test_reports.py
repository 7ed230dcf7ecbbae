"""Reports from the command and the API: what they say, what they repeat, and what they refuse."""

import base64
import json
import re
import shlex

import numpy as np
import pytest

import qrdash
from phantom import Phantom
from qrdash import solver
from qrdash.cli import main
from qrdash.figures.fields import FieldAxes, Layer, field_drawing
from qrdash.figures.sentences.studies import headline
from qrdash.io.model_file.loader import parse_model
from qrdash.model.catalogue import MASKED_NAMES, builtin_names
from qrdash.model.latex import equations_latex
from qrdash.report.markup import mathml
from qrdash.report.models import model_file
from qrdash.report.plots import as_json
from qrdash.tasks.settings import StudySettings
from reporting import MARKUP, MARKUP_MODEL, Parsed, marked_up_data


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def repeated(capsys, report):
    """Do as the report says."""
    command, model = report.listings
    with open("qrdash-model.toml", "w", encoding="utf-8") as file:
        file.write(model)
    return printed(capsys, *shlex.split(command)[1:])


@pytest.mark.parametrize("name", [*builtin_names(), *MASKED_NAMES])
def test_a_model_is_written_back_whole_and_typeset(name):
    model = qrdash.load_model(name)
    assert parse_model(model_file(model)) == model
    for latex in equations_latex(model):
        assert mathml(latex).startswith("<math")
        assert "\\" not in mathml(latex)


def test_diffusion_that_follows_a_map_is_typeset_as_a_divergence():
    assert r"\nabla\cdot" in equations_latex(qrdash.load_model("brain"))[0]


@pytest.mark.parametrize(
    "words",
    [
        "test1 --eps 1e-3 2e-4 --samples 3 --seed 4 --cutoff printed --set b_u=1.5",
        "test1 --eps 1e-3 --samples 1 --method refined",
        "spheroid --eps 1e-3 --samples 1 --cells 8 --steps 10",
    ],
)
def test_a_study_is_told_and_repeats(capsys, tmp_path, words):
    summary = printed(capsys, "study", *words.split(), "--report", "r.html")
    report = Parsed(tmp_path / "r.html")
    for run in summary["runs"]:
        assert all(f"{error:.4g}" in report.text for error in run["error"].values() if error > 1e-4)
        assert all(warning in report.text for warning in run["warnings"])
    assert all(part in report.text for part in (qrdash.__version__, "Tuan", "What was lost"))
    assert repeated(capsys, report) == summary


def test_the_papers_study_opens_on_its_figure_and_says_what_the_page_says(tmp_path):
    qrdash.study("test1", eps=[1e-5, 1e-4, 1e-3], report="r.html")
    text = Parsed(tmp_path / "r.html").text
    with_history = solver.study(qrdash.load_model("test1"), StudySettings(eps=1e-5))
    assert headline(with_history) in text
    assert text.index("The paper’s Figure 1") < text.index("against the truth, at ε = 10⁻⁵")


@pytest.mark.parametrize("method", ["refined", "qr"])
def test_users_text_stays_text_and_the_command_repeats(capsys, tmp_path, method):
    data = marked_up_data(tmp_path)
    (tmp_path / "m.toml").write_text(MARKUP_MODEL)
    reading = ["--column", f"u={MARKUP}", "--corner", "-1", "--method", method]
    words = ["m.toml", data, *reading, "--out", "o.csv", "--report", "r.html"]
    summary = printed(capsys, "reconstruct", *words)
    report = Parsed(tmp_path / "r.html")
    assert report.text.count(MARKUP) > 4
    assert data.name in report.text
    assert str(tmp_path) not in report.text
    assert "img" not in report.tags
    assert len(report.scripts) == 2
    assert len(report.figures) == 2
    assert "<img" not in json.dumps(report.figures)
    assert all(address.startswith("data:") for address in report.addresses)
    assert repeated(capsys, report) == summary


@pytest.mark.parametrize("method", ["refined", "qr"])
def test_origins_are_told_with_the_notice_and_repeat(capsys, tmp_path, method):
    phantom = Phantom(tmp_path, 2)
    scan = phantom.save("scan.nii.gz", phantom.tumour([(108, -45, 7)], noise=0.02))
    found = qrdash.reconstruct(phantom.model(), scan, method=method, origins=1)
    found.report("r.html")
    report = Parsed(tmp_path / "r.html")
    assert f"at ({found.positions[0, 0]:.0f}, " in report.text
    assert "not for diagnosis" in report.text
    assert "ICBM152" not in report.text
    assert repeated(capsys, report) == found.to_dict()
    assert ("95% band" in str(report.figures)) == (method == "refined")


def test_an_outlines_report_names_its_parts_and_claims_no_size_of_its_seed(tmp_path):
    phantom = Phantom(tmp_path, 2)
    grown = phantom.tumour([(104, -43, 7)])
    scan = phantom.save("scan.nii.gz", np.select([grown > 0.6, grown > 0.2], [1, 2]).astype("u1"))
    qrdash.reconstruct(phantom.model(), scan, origins=1).report("r.html")
    report = Parsed(tmp_path / "r.html")
    assert "95%" not in str([figure["layout"]["annotations"] for figure in report.figures])
    assert "Seed’s" not in report.text
    labels = report.figures[1]["data"][0]
    ranks = np.frombuffer(base64.b64decode(labels["z"]["bdata"]), "<f4")
    drawn = [np.count_nonzero(ranks == rank) for rank in labels["colorbar"]["tickvals"]]
    assert labels["colorbar"]["ticktext"] == ["None", "Oedema", "Core"]
    assert drawn[2] / sum(drawn[1:]) == pytest.approx(
        (grown > 0.6).sum() / (grown > 0.2).sum(), abs=0.02
    )


@pytest.mark.parametrize(
    "name", ["missing/r.html", "folder.html", "o.csv", "x" * 300 + ".html", "data.html", "r\0.html"]
)
def test_a_bad_destination_is_refused_before_the_data_are_read(tmp_path, name):
    (tmp_path / "folder.html").mkdir()
    for kept in ("o.csv", "data.html"):
        (tmp_path / kept).write_text("kept")
    with pytest.raises(qrdash.InputError) as refusal:
        qrdash.reconstruct("test1", "data.html", out="o.csv", report=name)
    assert refusal.value.field == "report"
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["kept"] * 2


def test_bad_input_leaves_an_earlier_report(tmp_path):
    (tmp_path / "r.html").write_text("kept")
    assert main(["study", "test1", "--eps", "-1", "--report", "r.html"]) == 2
    assert main(["reconstruct", "test1", "none.csv", "--out", "o.csv", "--report", "r.html"]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_a_large_image_is_thinned_onto_its_own_coordinates():
    x, y = np.arange(2000.0), np.arange(900.0)
    drawn = field_drawing(FieldAxes([x, y], ["u"]), [Layer("u", np.add.outer(x, 2 * y)[None])])
    text = as_json(drawn)
    assert len(text) < 500_000
    trace = json.loads(text)["data"][0]
    across, up, values = (np.frombuffer(base64.b64decode(trace[k]["bdata"]), "<f4") for k in "xyz")
    assert across[-1] > 1980
    assert np.array_equal(values, np.add.outer(2 * up, across).ravel())


def test_no_string_of_a_figure_can_end_its_script():
    text = as_json({"data": [], "layout": {"meta": MARKUP}})
    assert not re.search("[<>]", text)
    assert json.loads(text)["layout"]["meta"] == MARKUP
