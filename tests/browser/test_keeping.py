"""Each page keeps its work through the header's links and a reload, until a link is opened."""

from driving import address, choose, enter, eventually, go_to, held, shows, text, value
from qrdash.store import StoreError
from qrdash.store.disk import DiskStore
from qrdash.web.jobs import uploads
from qrdash.web.pages.data import recipes
from qrdash.web.pages.explore import callbacks as explore


def visit(page, path):
    """By the header, and wait for the page."""
    shown = "return document.querySelector('#page > div').id"
    before = page.driver.execute_script(shown)
    go_to(page, path)
    eventually(page, lambda: page.driver.execute_script(shown) != before)


def holds(page, name, words):
    eventually(page, lambda: value(page, f'[name="{name}"]') == words)


def upload(page, folder):
    (folder / "mine.csv").write_bytes(recipes.example().content)
    page.wait_for_element("#data-file").send_keys(str(folder / "mine.csv"))


def test_settings_last_until_reset_or_a_link(page):
    page.open("/method")
    page.find_element('#method-noise label:has([value="0.01"])').click()
    address(page, "eps=0.01")
    visit(page, "/")
    shows(page, "#summary", "paper")
    enter(page, "samples", "7")
    address(page, "samples=7")
    page.settle()
    with held(explore, "repaint") as reached:
        enter(page, "eps", "0.02")
        reached()
        page.find_element("#pin").click()
        visit(page, "/method")
        address(page, "/method#eps=0.01")
    page.driver.refresh()
    page.wait_for_element(".method")
    visit(page, "/")
    address(page, "/#eps=0.02&samples=7&", "pin.1.samples=7")
    page.wait_for_element("#pinned button").click()
    page.find_element("#reset").click()
    address(page, "/#v=1")
    enter(page, "theta", "much")
    page.driver.refresh()
    holds(page, "theta", "much")
    holds(page, "samples", "100")
    page.driver.get(page.base_url + "/#samples=3&v=1")
    holds(page, "samples", "3")
    holds(page, "theta", "0.3")


def test_an_upload_and_its_result_last_until_it_expires(page, tmp_path):
    page.open("/data")
    shows(page, "#data-summary", "simulated example")
    with held(uploads, "put") as reached:
        upload(page, tmp_path)
        reached()
        visit(page, "/method")
    stored = "return Object.values(sessionStorage).join()"
    eventually(page, lambda: "data-arrived" in page.driver.execute_script(stored))
    visit(page, "/data")
    shows(page, "#data-name", "mine.csv")
    page.settle()
    for name, typed in {"D": "500", "r": "0.05", "K": "1800"}.items():
        enter(page, f"number.{name}", typed)
        page.settle()
    page.find_element("#data-go").click()
    page.wait_for_contains_text("#data-summary", "From mine.csv")
    result = text(page, "#data-summary")

    enter(page, "number.D", "600")
    visit(page, "/method")
    visit(page, "/data")
    for _ in ("by the header", "by a reload"):
        page.wait_for_element("#data-page.old #data-start .main-svg")
        assert (text(page, "#data-summary"), value(page, '[name="number.D"]')) == (result, "600")
        page.driver.refresh()

    shows(page, "#data-name", "mine.csv")
    token = page.driver.execute_script("return qrdashWork.props('data-upload').data.token")
    assert token not in page.driver.current_url
    visit(page, "/method")
    uploads.delete(token)
    visit(page, "/data")
    shows(page, "#data-read-problem", "no longer has your file")
    assert not text(page, "#data-summary") + text(page, "#data-name")
    page.find_element(".reset-link").click()
    shows(page, "#data-summary", "simulated example")


def test_a_scan_lasts_until_it_expires(page, tmp_path):
    (tmp_path / "scan.nii").write_text("No image.")
    page.open("/brain")
    page.wait_for_element("#brain-scores table")
    choose(page, "source", "Your scan")
    page.find_element('[data-role="scan"] input').send_keys(str(tmp_path / "scan.nii"))
    shows(page, '[data-role="scan"]', "scan.nii")
    enter(page, "core", "0.7")
    visit(page, "/method")
    page.driver.refresh()
    page.wait_for_element(".method")
    visit(page, "/brain")
    shows(page, '[data-role="scan"]', "scan.nii")
    holds(page, "core", "0.7")

    uploads.delete(
        page.driver.execute_script("return qrdashWork.noted('/brain', 'files').tokens.scan")
    )
    page.driver.refresh()
    shows(page, "#brain-files", "no longer has your file")
    assert not text(page, "#brain-headline")


def test_a_store_that_is_away_is_no_mistake_and_can_be_tried_again(page, monkeypatch):
    real = DiskStore.put

    def away(store, key, *rest):
        if key[0] == "call":
            raise StoreError("The store is out of reach.")
        real(store, key, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(DiskStore, "put", away)
        page.open("/#method=refined&samples=1&seed=417&v=1")
        shows(page, "#explore-job-status", "out of reach")
        assert not text(page, "#field-method .problem")
    page.wait_for_text_to_equal("#explore-job-button", "Try again")
    page.find_element("#explore-job-button").click()
    page.wait_for_element(".results.refined")
