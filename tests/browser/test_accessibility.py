"""axe-core on every page, and on every tab of Explore, in the light theme and in the dark."""

import pytest
from selenium.webdriver import Keys

from auditing import violations
from driving import choose
from qrdash.web.app import PAGES
from qrdash.web.pages.explore.form import TABS

# What stands on a page once its result is there.
READY = {
    "/": "#errors .point",
    "/data": "#data-start .js-plotly-plot",
    "/brain": "#brain-scores table",
    "/method": "#method-errors .js-plotly-plot",
    "/present": ".on-stage h1",
}


def control_names(page):
    shown = "return [...document.querySelectorAll(arguments[0])].filter((e) => e.checkVisibility())"
    controls = page.driver.execute_script(
        shown, '#page :is([role="slider"], [type="text"], button)'
    )
    names = {control.accessible_name for control in controls}
    assert "" not in names
    return names


@pytest.mark.parametrize("path", PAGES)
def test_a_page_has_no_serious_violation(page, path):
    page.open(path)
    page.wait_for_element(READY[path])
    found = violations(page)
    if path == "/":
        assert {"Test case", "Noise level ε", "Read-out time", "r_u"} <= control_names(page)
    for label in list(TABS.values())[1:] if path == "/" else ():
        choose(page, "tab", label)
        if label == TABS["model"]:
            page.wait_for_contains_text("#verdict", "No mistakes")
        found += violations(page, "#results")
    for _ in range(page.count(".slide") - 1):
        page.find_element(".deck-bar .on").click()
        found += violations(page, ".on-stage")
    assert not found, "\n".join(found)


def test_a_film_its_export_menu_and_a_refused_link_have_none(page):
    page.open("/#model=spheroid&samples=2&cells=8&v=1")
    page.wait_for_contains_text("#film-z-reading", "z =")
    found = violations(page, "#card-film")
    page.find_element('button[data-graph="film"]').click()
    found += violations(page, "#export-menu")
    page.find_element("#export-menu input").send_keys(Keys.ESCAPE)
    page.open("/#cut")
    page.wait_for_contains_text("#link-problem", "cut short")
    found += violations(page, "#link-problem")
    assert not found, "\n".join(found)
