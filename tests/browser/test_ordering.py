"""What a visitor does while an answer is still on its way."""

import time

import pytest
from selenium.webdriver import ActionChains, Keys

from driving import address, box, enter, eventually, go_to, held, shows, text, value
from qrdash.web.jobs import uploads
from qrdash.web.links import shell
from qrdash.web.pages.brain import link as brain_link
from qrdash.web.pages.data.repaint import Repaint
from qrdash.web.pages.explore import callbacks as explore
from qrdash.web.pages.explore import editor
from qrdash.web.server.admission.controller import Busy


def upload(page, file):
    file.write_text("x,u\n" + "".join(f"{x},{x % 7 + 1}\n" for x in range(40)))
    page.find_element("#data-file").send_keys(str(file))


def back_before_the_answer(page, button):
    """Press one of the editor's buttons, and have Back build the page anew meanwhile."""
    page.open("/#tab=model&v=1")
    shows(page, "#verdict", "No mistakes")
    enter(page, "samples", "9")
    address(page, "samples=9")
    with held(editor, "_with_controls") as reached:
        page.find_element(button).click()
        reached()
        page.driver.back()
        eventually(page, lambda: value(page, "[name=samples]") == "100")


def test_typing_goes_on_after_run(page):
    page.open("/#tab=model&samples=3&v=1")
    shows(page, "#verdict", "No mistakes")
    draft = page.find_element("#draft")
    with held(editor, "_with_controls") as reached:
        draft.send_keys(Keys.CONTROL, Keys.END, Keys.ENTER)
        reached()
        draft.send_keys("# my next idea")
        shows(page, "#mirror", "my next idea")
    shows(page, "#field-model button", "own")
    page.settle()
    assert value(page, "#draft").endswith("# my next idea")


def test_a_page_that_was_left_stops_waiting_for_its_turn(page, monkeypatch):
    def busy(*_):
        raise Busy

    page.open("/#tab=published&v=1")
    monkeypatch.setattr(explore, "repaint", busy)
    enter(page, "samples", "5")
    shows(page, "#connection", "Waiting for a turn")
    go_to(page, "/method")
    page.wait_for_element(".method")
    eventually(page, lambda: not text(page, "#connection"))


def test_a_file_that_was_asked_for_arrives_after_back(page):
    back_before_the_answer(page, "#save-model")
    page.wait_for_download("*.toml")


@pytest.mark.parametrize(
    ("path", "name", "owner", "function"),
    [
        ("/#tab=published&v=1", "samples", explore, "repaint"),
        ("/brain#v=1", "days", brain_link, "record_of"),
    ],
    ids=["explore", "brain"],
)
def test_a_copied_link_holds_the_number_just_typed(page, path, name, owner, function):
    page.open(path)
    address(page)
    page.driver.execute_script("navigator.clipboard.writeText = async (t) => (window.copied = t)")
    with held(owner, function) as reached:
        enter(page, name, "90")
        reached()
        page.find_element("#copy-link").click()
        time.sleep(1.5)  # The host is this slow.
    shows(page, "#link-copied", "Link copied")
    assert f"{name}=90" in page.driver.execute_script("return window.copied")


def test_escape_leaves_a_story_whose_link_was_pressed_twice(page):
    page.open("/method")
    with held(shell, "opened") as reached:
        go_to(page, "/present")
        reached()
        go_to(page, "/present")
    page.wait_for_element(".deck-bar")
    page.settle()
    ActionChains(page.driver).send_keys(Keys.ESCAPE).perform()
    page.wait_for_element(".method")


def test_an_upload_outlasts_back_to_the_example_and_forward(page, tmp_path):
    page.open("/data")
    start = address(page)
    upload(page, tmp_path / "mine.csv")
    address(page, "data=upload")
    page.driver.back()
    shows(page, "#data-name", "Simulated example")
    page.settle()
    assert address(page) == start
    time.sleep(1)  # The page is looked at a few times a second.
    page.driver.forward()
    shows(page, "#data-name", "mine.csv")


def test_back_does_not_restart_a_cancelled_search(page):
    page.open("/brain#v=1")
    page.wait_for_element("#brain-scores table")
    enter(page, "days", "91")
    address(page, "days=91")
    page.find_element("#brain-go").click()
    page.wait_for_text_to_equal("#brain-job-button", "Cancel")
    page.find_element("#brain-job-button").click()
    page.wait_for_text_to_equal("#brain-job-status", "Cancelled.")
    enter(page, "days", "92")
    address(page, "days=92")
    page.driver.back()
    eventually(page, lambda: value(page, "[name=days]") == "91")
    eventually(page, lambda: text(page, "#brain-scores") or text(page, "#brain-job-status"))
    assert (text(page, "#brain-job-status"), bool(text(page, "#brain-scores"))) == ("", True)


def test_a_scan_that_arrives_after_back_is_shown_and_starts_nothing(page, tmp_path):
    (tmp_path / "scan.nii").write_text("No image.")
    page.open("/brain#source=upload&v=1")
    shows(page, "#brain-headline", "Choose a scan")
    enter(page, "core", "0.7")
    address(page, "core=0.7")
    with held(uploads, "put") as reached:
        page.find_element('[data-role="scan"] input').send_keys(str(tmp_path / "scan.nii"))
        reached()
        page.find_element("#brain-go").click()
        page.driver.back()
        eventually(page, lambda: value(page, "[name=core]") == "0.6")
        shows(page, "#brain-headline", "Choose a scan")
        page.settle()
    shows(page, '[data-role="scan"]', "scan.nii")
    page.settle()
    order = "return dash_component_api.getLayout('brain-order').props.data"
    assert page.driver.execute_script(order)["preview"]


def test_a_late_answer_to_a_page_that_was_left_changes_nothing(page):
    back_before_the_answer(page, "#run-model")
    page.settle()
    assert "Test 1" in text(page, "#field-model button")


def test_typing_goes_on_while_an_upload_is_read(page, tmp_path):
    page.open("/data")
    shows(page, "#data-summary", "simulated example")
    with held(Repaint, "changes") as reached:
        upload(page, tmp_path / "mine.csv")
        reached()
        box(page, "number.D").send_keys(Keys.CONTROL, "a", Keys.NULL, "12")
    shows(page, "#data-name", "mine.csv")
    eventually(page, lambda: value(page, "[name='number.D']") == "12")
    page.settle()
    ActionChains(page.driver).send_keys("3", Keys.ENTER).perform()
    address(page, "number.D=123&")
