"""Reports saved from a page, and opened from their files without a request.

Those of Your data and Brain are checked with their pages, which are slow to load twice.
"""

import qrdash
from reporting import MARKUP, MARKUP_MODEL, marked_up_data, opened_report, saved_report


def test_a_page_gives_a_report_that_needs_no_server(page):
    page.open("/nowhere")
    page.find_element("#report").click()
    page.wait_for_contains_text("#report-status", "has no report")
    page.find_element('nav a[href="/"]').click()
    explore = saved_report(page, "explore", "#summary h1")
    page.find_element('nav a[href="/method"]').click()
    method = saved_report(page, "method", "#method-summary")
    opened_report(page, *explore, "Test 1", "Published error")
    opened_report(page, *method, "Simply reversed", "One step back")


def test_labels_are_drawn_as_text(page, tmp_path):
    (tmp_path / "m.toml").write_text(MARKUP_MODEL)
    reading = {"column": {"u": MARKUP}, "corner": -1, "report": tmp_path / "r.html"}
    qrdash.reconstruct(tmp_path / "m.toml", marked_up_data(tmp_path), method="qr", **reading)
    opened_report(page, tmp_path / "r.html", MARKUP)
    assert page.driver.title.startswith(MARKUP)
    assert MARKUP in page.find_element(".xtitle").get_attribute("textContent")
    assert not page.count("img")
