"""The Brain page, as a visitor uses it."""

import nibabel as nib
import numpy as np
from selenium.webdriver import ActionChains, Keys

from driving import choose, enter, eventually
from reporting import opened_report, saved_report

# The mean place, as a share of the width, of the tumour's warm pixels, and how many there are.
WARM = """
const canvas = document.querySelector(`.${arguments[0]} canvas`);
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
let [sum, count] = [0, 0];
for (let i = 0; i < data.length; i += 4) {
  if (data[i] > data[i + 2] + 80) [sum, count] = [sum + ((i / 4) % canvas.width), count + 1];
}
return [sum / (count || 1) / canvas.width, count];
"""
# In one call, since the job has to share the machine with this test's looking.
OUTCOME = """
const shown = (parts) => [...document.querySelectorAll(parts)].filter((p) => p.checkVisibility());
return [".problem, .job.failed", ".verdict"].map((s) => shown(s).map((p) => p.innerText).join(""));
"""


def seeds(page):
    boxes = page.find_elements("#brain-seeds input")
    return [[float(v) for v in b.get_property("value").replace("−", "-").split(",")] for b in boxes]


def wait_for_result(page, words):
    def ended():
        problems, verdict = page.driver.execute_script(OUTCOME)
        assert not problems
        return words in verdict

    eventually(page, ended)


def test_a_visit(page, tmp_path):
    """One visit, since the page is slow to draw without a graphics card."""
    page.open("/brain")
    page.wait_for_text_to_equal(".viewer output", "100% of its age")
    assert "True origin" in page.find_element(".viewer .key").text
    assert not page.find_element("[name=days]").is_displayed()
    report = saved_report(page, "brain", "#brain-headline")
    choose(page, "source", "Ideal")
    page.wait_for_text_to_equal(".viewer output", "Day 150")
    check_the_stored_case(page)
    check_planted_seeds(page)
    check_an_uploaded_outline(page, tmp_path)
    opened_report(page, *report, "not for diagnosis", "ICBM152", "plain ball")


def check_the_stored_case(page):
    """It is shown at once, and plays backwards."""
    assert "Both origins were recovered" in page.find_element("h1").text
    assert "not for diagnosis" in page.find_element(".notice").text
    assert page.find_element("#brain-job").get_attribute("class") == "job idle"
    for plane in ("axial", "coronal"):  # The seeds have x < 0, which is the patient's left.
        assert 0.2 < page.driver.execute_script(WARM, plane)[0] < 0.42
    grown = page.driver.execute_script(WARM, "axial")[1]
    # The whole film takes seconds, so it is played from near its end.
    seek = "arguments[0].value = 15; arguments[0].dispatchEvent(new Event('input'))"
    page.driver.execute_script(seek, page.find_element(".viewer .bar input"))
    page.wait_for_text_to_equal(".viewer output", "Day 15")
    page.find_element(".viewer .play").click()
    page.wait_for_text_to_equal(".viewer output", "Day 0")
    assert 0 < page.driver.execute_script(WARM, "axial")[1] < grown / 3
    page.find_element(".saves button").click()
    assert page.wait_for_download("*.csv").read_text().count("Recovered") == 2


def check_planted_seeds(page):
    """They are grown and recovered."""
    for _ in range(2):
        page.find_element("#brain-seeds .remove").click()
    axial = page.find_element(".axial canvas")
    page.driver.execute_script("scrollTo(0, 0)")
    ActionChains(page.driver).move_to_element_with_offset(axial, 140, 130).click().perform()
    page.wait_for_contains_text(".settings", "no grey or white matter")
    ActionChains(page.driver).move_to_element_with_offset(axial, 48, -20).click().perform()
    ((x, y, z),) = seeds(page)
    assert x > 20
    axial.send_keys(Keys.ENTER, Keys.ARROW_UP, Keys.PAGE_UP, Keys.ENTER)
    assert seeds(page) == [[x, y + 2, z + 2]]
    enter(page, "days", "40")
    choose(page, "compare", "Skip")
    page.find_element("#brain-go").click()
    wait_for_result(page, "The origin was recovered to within 0.")
    eventually(page, lambda: page.driver.execute_script(WARM, "axial")[0] > 0.58)


def check_an_uploaded_outline(page, tmp_path):
    """It is shown at once and then traced back, and its start is saved as it was stored."""
    affine = np.array([[-2.0, 0, 0, 90], [0, -2, 0, 90], [0, 0, 2, 32], [0, 0, 0, 1]])
    places = nib.affines.apply_affine(affine, np.moveaxis(np.indices((91, 109, 1)), 0, -1))
    distance = np.linalg.norm(places - [30, -12, 32], axis=-1)
    labels = np.select([distance < 6, distance < 12], [1, 2]).astype(np.uint8)
    nib.save(nib.Nifti1Image(labels, affine), tmp_path / "outline.nii.gz")
    (tmp_path / "<b>notes.nii").write_text("No image.")
    choose(page, "source", "Your scan")
    page.wait_for_contains_text("h1", "Choose a scan")
    eventually(page, lambda: page.driver.execute_script(WARM, "axial")[1] == 0)
    page.find_element("#brain-go").click()
    page.wait_for_contains_text(".settings", "no scan yet")
    picker = page.find_element('[data-role="scan"] input')
    picker.send_keys(str(tmp_path / "outline.nii.gz"))
    page.wait_for_contains_text('[data-role="scan"]', "outline.nii.gz")
    page.wait_for_contains_text(".verdict", "read as a segmentation")
    eventually(page, lambda: page.driver.execute_script(WARM, "axial")[0] > 0.58)
    assert not page.find_element("[name=days]").is_displayed()
    page.find_element("#brain-go").click()
    wait_for_result(page, "The scan points to")
    page.wait_for_contains_text("#brain-fitted", "Dice")
    page.find_elements(".saves button")[2].click()
    start = nib.load(page.wait_for_download("*.nii.gz"))
    assert start.shape == labels.shape
    assert np.array_equal(start.affine, affine)
    assert distance.flat[start.get_fdata().argmax()] < 8
    picker.send_keys(str(tmp_path / "<b>notes.nii"))
    page.wait_for_contains_text('[data-role="scan"]', "<b>notes.nii")
    page.wait_for_contains_text("h1", "not shown")
