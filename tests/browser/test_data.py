"""From upload to download on the page "Your data", in a real browser."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import Keys

import position_lists
from auditing import violations
from driving import address, box, enter, eventually, plotted
from qrdash.cli import main
from qrdash.io.model_file.loader import parse_model
from reporting import opened_report, saved_report

EXAMPLES = Path(__file__).parents[2] / "examples"
MARKUP = "<img src=x> $a$"


@pytest.fixture
def data(page):
    page.open("/data")
    page.wait_for_contains_text("#data-summary", "simulated example")
    return page


def upload(page, path):
    page.find_element("#data-file").send_keys(str(path))
    page.wait_for_contains_text("#data-name", path.name)
    page.settle()


def pick(page, name, value):
    page.find_element(f"#data-field-{name} button").click()
    page.wait_for_element(f'.dash-dropdown-content label:has([value="{value}"])').click()
    page.driver.switch_to.active_element.send_keys(Keys.ESCAPE)
    page.settle()


def save(page, label, name):
    next(b for b in page.find_elements(".saves button") if b.text == label).click()
    return page.wait_for_download(name)


def test_a_table_and_then_an_image_from_upload_to_download(data, monkeypatch, tmp_path):
    check_a_table(data, monkeypatch)
    check_an_image(data, tmp_path)


def test_a_series_gives_its_rates_with_no_number_typed(data):
    upload(data, EXAMPLES / "simulated-scratch-assay.csv")
    eventually(data, lambda: box(data, "number.D").get_property("value") == "")
    data.find_element("#data-go").click()
    data.wait_for_contains_text("#data-rates", "From the whole series")
    data.wait_for_element("#data-series .js-plotly-plot")
    fitted = parse_model(save(data, "Fitted model file", "qrdash-fitted.toml").read_text("utf-8"))
    assert fitted.parameters == pytest.approx({"D": 400, "r": 0.045, "K": 1800}, rel=0.15)

    data.find_element('[aria-label="Use Porous-Fisher"]').click()
    data.wait_for_element('[aria-label="Use Fisher–KPP"]')
    assert "crowding" in data.find_element("#data-field-model").text
    assert "model=porous" in address(data, "porous")


def test_a_radius_is_offered_a_sphere_whose_walls_ask_for_their_numbers(data, tmp_path):
    radii = np.arange(0.1, 4, 0.2)
    rows = pd.DataFrame({"Radius (mm)": radii, "Signal": np.exp(-(radii**2))})
    rows.to_csv(tmp_path / "spheroid.csv", index=False)
    upload(data, tmp_path / "spheroid.csv")
    data.find_elements("#data-read-question button")[1].click()
    data.wait_for_contains_text("#data-facts", "a sphere of radius 4 mm")
    data.wait_for_contains_text("#data-field-shape", "Sphere")
    assert not data.find_element("#data-field-right").is_displayed()
    assert not box(data, "level").is_displayed()
    pick(data, "walls", "bath")
    eventually(data, box(data, "level").is_displayed)
    assert "shape=sphere" in address(data, "walls=bath")


def test_three_position_lists_dropped_together_give_rates_with_none_typed(data):
    lists = position_lists.scratch_lists()
    drop(data, {f"well <b>A2_{time}h.csv": lists[time] for time in (36, 0, 18)})
    data.wait_for_contains_text("#data-name", "well <b>A2_0h.csv and 2 more")
    data.wait_for_element("#data-read-question button").click()
    data.wait_for_contains_text("#data-facts", "counted in bins")
    data.settle()
    assert [box(data, f"time.{n}").get_attribute("placeholder") for n in (1, 2, 3)] == [
        "0 h",
        "18 h",
        "36 h",
    ]
    assert "Cells" in plotted(data, "data-measured", "plot.data.map((trace) => trace.name)")
    enter(data, "width", str(position_lists.WIDTH))
    data.wait_for_contains_text("#data-facts", "over a width")
    data.settle()
    data.find_element("#data-go").click()
    data.wait_for_contains_text("#data-rates", "From the whole series")
    fitted = parse_model(save(data, "Fitted model file", "qrdash-fitted.toml").read_text("utf-8"))
    assert fitted.parameters["D"] == pytest.approx(position_lists.D, rel=0.35)
    assert fitted.parameters["r"] == pytest.approx(position_lists.GROWTH, rel=0.35)
    assert not data.count("#data-page b")
    assert "well" not in address(data, "objects=yes", "width=1200")
    assert not violations(data, "#data-understood")

    # A corrected time holds for these files, and not for the next.
    enter(data, "time.3", "2 d")
    data.wait_for_contains_text("#data-facts", "48")
    drop(data, {f"next_{time}h.csv": lists[time] for time in lists})
    data.wait_for_contains_text("#data-name", "next_0h.csv")
    data.settle()
    assert box(data, "time.3").get_property("value") == ""
    data.find_element("#data-delete").click()
    data.wait_for_contains_text("#data-name", "Simulated example")


def drop(page, files):
    script = """
    const dataTransfer = new DataTransfer();
    for (const [name, text] of arguments[0]) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    """
    page.driver.execute_script(script, list(files.items()))


def check_a_table(data, monkeypatch):
    rows = pd.read_csv(EXAMPLES / "simulated-scratch-assay.csv")
    rows.columns = ["X (µm)", "Time (h)", MARKUP, "area", "weight"]
    sheet = data.downloads / "my <i>dish.csv"
    rows.to_csv(sheet, sep=";", decimal=",", index=False, encoding="cp1252")
    upload(data, sheet)
    data.wait_for_contains_text("#data-read-question", "not clear which column")
    pick(data, "column-u", MARKUP)
    data.wait_for_contains_text("#data-facts", MARKUP)
    titles = "[...plot?.querySelectorAll('.annotation') ?? []].map((a) => a.textContent).join()"
    eventually(data, lambda: MARKUP in plotted(data, "data-measured", titles))

    enter(data, "number.D", "400")
    enter(data, "number.r", "0.045")
    box(data, "number.K").send_keys("1800")  # The button must take a number that is not entered.
    data.find_element("#data-go").click()
    data.wait_for_contains_text("#data-summary", sheet.name)
    assert not data.count("#data-page :is(img, i)")

    downloaded = pd.read_csv(save(data, "CSV", "qrdash-start.csv"))
    drawn = "Array.from(plot?._fullData?.find((t) => t.name == 'Recovered start').y ?? [0])"
    eventually(data, lambda: np.allclose(plotted(data, "data-start", drawn), downloaded["u"]))
    save(data, "Model file", "qrdash-model.toml")
    monkeypatch.chdir(data.downloads)
    Path("qrdash-start.csv").unlink()
    assert main(shlex.split(data.find_element("#data-command").text)[1:]) == 0
    pd.testing.assert_frame_equal(pd.read_csv("qrdash-start.csv"), downloaded)

    empty = data.downloads / "empty.csv"
    empty.touch()
    upload(data, empty)
    data.wait_for_contains_text("#data-read-problem", "is empty")
    assert box(data, "number.D").get_attribute("value") == "400"
    assert sheet.name in data.find_element("#data-summary").text
    upload(data, sheet)
    data.wait_for_contains_text("#data-facts", MARKUP)
    assert not data.find_element("#data-old").is_displayed()


def check_an_image(data, tmp_path):
    """It is reconstructed by a job."""
    x = (np.arange(16) + 0.5) / 16
    wave = np.outer(np.cos(np.pi * x), np.cos(np.pi * x))
    noise = np.random.default_rng(0).normal(0, 0.005, wave.shape)
    np.save(tmp_path / "image.npy", 1 + 0.5 * np.exp(-0.02 * 2 * np.pi**2) * wave + noise)
    upload(data, tmp_path / "image.npy")
    pick(data, "model", "spread")
    for name, text in {
        "read.pixel_size": repr(1 / 16),
        "number.D": "0.02",
        "duration": "1",
    }.items():
        enter(data, name, text)
        data.settle()
    data.find_element("#data-go").click()
    data.wait_for_element("#data-job.busy")
    data.wait_for_contains_text("#data-summary", "image.npy")
    with np.load(save(data, "NumPy", "*.npz")) as saved:
        np.testing.assert_allclose(saved["u"], 1 + 0.5 * wave, atol=0.04)


def test_the_papers_method_an_own_model_and_the_way_to_other_pages(page, tmp_path, monkeypatch):
    monkeypatch.setenv("QRDASH_UPLOAD_MB", "0.01")
    page.open("/data")
    page.wait_for_contains_text("#data-summary", "simulated example")
    (tmp_path / "large.csv").write_bytes(b"1" * 10_001)
    page.find_element("#data-file").send_keys(str(tmp_path / "large.csv"))
    page.wait_for_contains_text("#data-upload-problem", "limit of 0.01 MB")

    page.find_element("#data-expert summary").click()
    page.find_elements("#data-field-method label")[1].click()
    page.wait_for_contains_text("#data-old", "last result")
    pick(page, "model", "own")
    page.find_element("#data-model-file input").send_keys(str(EXAMPLES / "scratch-assay.toml"))
    page.wait_for_element('input[name="own.D"]')
    page.find_elements("#data-field-fit label")[1].click()
    page.wait_for_element('input[name="own.D"][placeholder="400"]')
    enter(page, "own.D", "321")
    page.find_element("#data-go").click()
    eventually(
        page,
        lambda: "D = 321" in plotted(page, "data-start", "plot?.layout?.meta.caption[1] ?? ''"),
    )
    assert "D = 321" in save(page, "Model file", "*.toml").read_text("utf-8")
    page.wait_for_contains_text("#data-summary", "paper’s method")
    assert "--method qr" in page.find_element("#data-command").text

    page.find_element('nav a[href="/method"]').click()
    page.wait_for_no_elements("#data-page")
    page.settle()
    page.find_element('nav a[href="/data"]').click()
    page.wait_for_contains_text("#data-summary", "paper’s method")
    page.find_element(".reset-link").click()
    page.wait_for_contains_text("#data-summary", "band assumes")
    report = saved_report(page, "data", "#data-summary h1")
    opened_report(page, *report, "simulated example", "The band assumes")
