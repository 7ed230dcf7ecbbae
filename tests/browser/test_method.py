"""The Method page, read and played with in a real browser."""

import re

import numpy as np
import pytest
from dash.testing.wait import until
from selenium.webdriver.common.keys import Keys

from qrdash import solver
from qrdash.model.catalogue import builtin_model
from qrdash.tasks.settings import StudySettings

THUMB = "#method-time [role=slider]"


def solved(eps):
    return solver.reversal(builtin_model("test1"), StudySettings(eps=eps, samples=1))


def drawn(page, name):
    """The true and the recovered curves of a graph, each (species, node)."""
    script = f"return document.querySelector('#method-{name} .js-plotly-plot')?.data?.map(t => t.y)"
    curves = until(lambda: page.driver.execute_script(script), page.wait_timeout, poll=0.05)
    return np.array(curves, dtype=float).reshape(2, 2, -1)


def wait_for_curves(page, name, expected):
    until(lambda: np.allclose(drawn(page, name)[1], expected, atol=1e-5), page.wait_timeout, 0.05)


def clock(page):
    return float(page.find_element("#method-clock").text.split("=")[1])


@pytest.fixture
def method(page):
    page.open("/method")
    page.wait_for_contains_text("#method-clock", "t =")
    return page


def test_it_opens_on_the_explosion_and_the_controls_move_it(method):
    truth, naive = drawn(method, "naive")
    _, regularized = drawn(method, "regularized")
    assert np.abs(naive - truth).max() > truth.max()
    assert np.abs(regularized - truth).max() < 0.1 * truth.max()
    percent = re.search(r"(\d+)% of the way back", method.find_element("#method-summary").text)
    assert int(percent[1]) == round(100 * (1 - clock(method)))

    reversal = solved(1e-3)
    method.find_element(THUMB).send_keys(Keys.END)
    method.wait_for_text_to_equal("#method-clock", "Time t = 1.00")
    for name in ("naive", "regularized"):
        wait_for_curves(method, name, reversal.regularized[-1])
    method.find_element(THUMB).send_keys(Keys.ARROW_LEFT)
    wait_for_curves(method, "naive", reversal.unregularized[-2])
    method.find_element(THUMB).send_keys(Keys.HOME)
    method.wait_for_contains_text("#method-naive", "Nothing left to draw")
    method.wait_for_contains_text("#method-naive-verdict", "too large")
    wait_for_curves(method, "regularized", reversal.regularized[0])

    method.find_element(THUMB).send_keys(Keys.END)
    levels = method.find_elements("#method-noise label")
    assert len(levels) == 4
    for level in levels:
        level.click()
        wait_for_curves(method, "naive", solved(float(level.text)).regularized[-1])


def test_playing_runs_to_the_readout_time_and_can_be_stopped_or_left(method):
    def press(until_it_reads):
        method.find_element("#method-play").click()
        method.wait_for_text_to_equal("#method-play", until_it_reads)

    press("Stop")
    method.find_element(".method a[href='/']").click()
    method.wait_for_no_elements(".method")
    method.settle()
    method.driver.back()
    left_at = float(method.driver.current_url.split("&t=")[1].split("&")[0])
    method.wait_for_text_to_equal("#method-clock", f"Time t = {left_at:.2f}")
    assert method.find_element("#method-play").text == "Run backwards"

    press("Stop")
    press("Run backwards")
    assert clock(method) > 0.28
    press("Stop")
    # All 72 frames would take ten seconds.
    method.driver.execute_script("dash_clientside.set_props('method-time', {value: 0.33})")
    method.wait_for_text_to_equal("#method-play", "Run backwards")
    method.wait_for_text_to_equal("#method-clock", "Time t = 0.28")


def test_equations_are_typeset_when_the_reader_nears_them_and_fit_a_phone(page):
    page.resize(390, 800)
    page.open("/method")
    page.wait_for_contains_text("#method-clock", "t =")
    assert page.driver.execute_script("return window.MathJax") is None
    page.driver.execute_script("document.querySelector('.citation').scrollIntoView()")
    page.wait_for_element(".equations mjx-container svg")
    until(lambda: "$" not in page.find_element(".equations").text, page.wait_timeout)
    page.wait_for_no_elements(".equations [data-mjx-error]")
    assert "N. H. Tuan" in page.find_element(".citation").text
    assert page.driver.execute_script("return document.documentElement.scrollWidth") <= 390
