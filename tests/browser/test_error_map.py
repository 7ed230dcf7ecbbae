"""The map of the error, and how it moves Explore's controls."""

from selenium.webdriver import ActionChains, Keys

from driving import address, box, choose, eventually, plotted
from qrdash.web.pages.explore.form import TABS

PLACE = """(([trace]) => trace && [trace.x[0], trace.y[0]].map((at) => +at.toFixed(2)))(
  plot?._fullData?.filter((trace) => trace.name === 'Present setting') ?? [])"""
OFFSET = """(({ xaxis: x, yaxis: y }) =>
  [x.d2p({}) - x._length / 2, y.d2p({}) - y._length / 2])(plot._fullLayout)"""
UNMEASURED_FIRST = """format = 1
duration = 1
domain = { size = [3, 3], boundary = "neumann" }
species.c = { diffusion = 0.1, reaction = "-0.1*c*u", initial = "1", measured = false }
species.u = { diffusion = 0.1, reaction = "0.5*c*u", initial = "1 + cos(pi*x/3)" }
"""


def wait_for_ring(page, *place):
    eventually(page, lambda: plotted(page, "map", PLACE) == list(place))


def click_at(page, theta, height):
    offset = plotted(page, "map", OFFSET.replace("{}", str(theta), 1).replace("{}", str(height)))
    panel = page.find_element('#map .nsewdrag[data-subplot="xy"]')
    ActionChains(page.driver).move_to_element_with_offset(panel, *offset).click().perform()


def test_a_click_or_an_arrow_key_moves_the_controls_and_the_ring(page):
    page.open("/#tab=map&samples=3&v=1")
    wait_for_ring(page, 0.3, 1)
    click_at(page, 0.6, 2.2)
    wait_for_ring(page, 0.6, 2.2)
    assert [box(page, name).get_property("value") for name in ("theta", "p")] == ["0.6", "2.2"]
    page.find_element("#map-keys").send_keys(Keys.ARROW_LEFT)
    wait_for_ring(page, 0.55, 2.2)

    choose(page, "map", "θ and ε")
    wait_for_ring(page, 0.55, -3)
    click_at(page, 0.2, -7.5)  # A cell that diverged has no colour, and can still be chosen.
    page.wait_for_contains_text("#summary", "diverged")
    address(page, "map=eps", "eps=3.2e-8", "theta=0.2")


def test_the_film_and_the_map_work_with_a_species_that_was_not_measured(page, tmp_path):
    """Its panel holds words, and comes first."""
    (tmp_path / "model.toml").write_text(UNMEASURED_FIRST)
    page.open("/#samples=2&cells=8&steps=4&v=1")
    page.find_element("#model-file").send_keys(str(tmp_path / "model.toml"))
    notes = "plot?.layout?.annotations?.map((note) => note.text) ?? []"
    eventually(page, lambda: "Not measured" in plotted(page, "film", notes))
    choose(page, "tab", TABS["map"])
    wait_for_ring(page, 0.3, 1)
    page.find_element("#map-keys").send_keys(Keys.ARROW_LEFT)
    wait_for_ring(page, 0.25, 1)
