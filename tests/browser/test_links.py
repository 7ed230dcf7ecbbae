"""Links in a real browser: another visitor, reload, back and forward, and refusals."""

import tomllib
from pathlib import Path

from selenium.webdriver import Keys

from driving import address, box, choose, enter, eventually, plotted, shows, text, value
from qrdash.web.pages.explore.model_source import STARTER

ROOT = Path(__file__).parents[2]
FROZEN = tomllib.loads((ROOT / "tests/frozen/links-1.toml").read_text(encoding="utf-8"))


def visit(page, link):
    """Open it as another visitor would, with nothing that this browser has kept."""
    page.settle()
    page.forget()
    page.driver.delete_all_cookies()
    page.driver.get("about:blank")
    page.open(link)


def paste(page, link):
    """Move to it as to a pasted link, which builds the page anew but loads no script again."""
    shown = "return document.querySelector('#page > div').id"
    before = page.driver.execute_script(shown)
    move = "history.pushState(null, '', arguments[0]); dispatchEvent(new PopStateEvent('popstate'))"
    page.driver.execute_script(move, link)
    eventually(page, lambda: page.driver.execute_script(shown) != before)


def entries(page):
    return page.driver.execute_cdp_cmd("Page.getNavigationHistory", {})["currentIndex"]


def slider(page, name):
    return page.wait_for_element(f'#{name} [role="slider"]')


def drag_in_stops(page, thumb, *steps):
    """Each stop reaches the address. Selenium would let go of the button while that is awaited."""
    where = "arguments[0].scrollIntoViewIfNeeded(); return arguments[0].getBoundingClientRect()"
    rect = page.driver.execute_script(where, thumb)
    x, y = rect["x"] + rect["width"] / 2, rect["y"] + rect["height"] / 2

    def mouse(kind, buttons=1):
        event = {"type": kind, "x": x, "y": y, "button": "left", "buttons": buttons}
        page.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event | {"clickCount": 1})

    mouse("mousePressed")
    for step in steps:
        x, before = x + step, address(page)
        mouse("mouseMoved")
        eventually(page, lambda before=before: address(page) != before)
    mouse("mouseReleased", buttons=0)


def test_an_edited_model_and_its_view_open_for_another_visitor(page, tmp_path):
    page.open("/")
    file = tmp_path / "secret-name.toml"
    file.write_text(STARTER.replace("Cells", "Zellen µ & <b>"), encoding="utf-8")
    page.find_element("#model-file").send_keys(str(file))
    address(page, "model=own", "text=")
    page.find_element("#model-parameters summary").click()
    for name, typed in {"parameters.D": "0.04", "eps": "0.002", "samples": "7"}.items():
        enter(page, name, typed)
        address(page, f"{name}={typed}")
    enter(page, "sample", "3")
    choose(page, "field", "Difference")
    address(page, "over=sample", "sample=3", "field=difference")
    slider(page, "frame").send_keys(Keys.END)
    link = address(page, "&t=10&")
    assert "secret" not in link

    page.driver.execute_script("navigator.clipboard.writeText = async (t) => (window.copied = t)")
    page.find_element("#copy-link").click()
    shows(page, "#link-copied", "Link copied")
    assert page.driver.execute_script("return window.copied") == page.base_url + link

    def seen():
        curves = "JSON.stringify(plot?.data?.map((trace) => trace.y ?? trace.z))"
        figures = [plotted(page, name, curves) for name in ("answer", "readout", "history")]
        return text(page, "#summary"), box(page, "parameters.D").get_property("value"), figures

    page.settle()
    expected = seen()
    visit(page, link)
    eventually(page, lambda: seen() == expected)
    assert "Zellen µ & <b>" in page.find_element("#draft").get_property("value")
    assert address(page) == link


def test_back_and_forward_take_one_step_an_act(page):
    page.open("/")
    shows(page, "#summary", "paper")
    steps, start = [(address(page), text(page, "#summary"))], entries(page)
    for name, typed in (("eps", "0.01"), ("samples", "5")):
        enter(page, name, typed)
        link = address(page, f"{name}={typed}")
        page.settle()
        steps.append((link, text(page, "#summary")))
    assert [link for link, _ in steps] == ["/#v=1", "/#eps=0.01&v=1", "/#eps=0.01&samples=5&v=1"]
    assert len({words for _, words in steps}) == 3

    drag_in_stops(page, slider(page, "frame"), 40, 40)
    page.settle()
    address(page, "&t=")
    assert entries(page) == start + 3

    page.driver.find_element("link text", "Method").click()
    address(page, "/method#")
    page.driver.back()
    address(page, "&t=")
    moves = [("back", 2), ("back", 1), ("back", 0), ("forward", 1), ("refresh", 1), ("forward", 2)]
    for move, index in moves:
        getattr(page.driver, move)()
        shows(page, "#summary", steps[index][1])
        page.settle()
        assert address(page) == steps[index][0]
    assert box(page, "samples").get_property("value") == "5"


def test_a_films_time_and_slices_travel(page):
    def readings():
        return [text(page, f"#film-{name}-reading") for name in ("time", "x", "z")]

    page.open("/#model=spheroid&samples=2&cells=8&v=1")
    shows(page, "#film-z-reading", "z =")
    slider(page, "film-time").send_keys(Keys.END)
    slider(page, "film-z").send_keys(Keys.ARROW_RIGHT)
    link = address(page, "#t=", "&z=")
    assert link.startswith("/#t=10&z=")  # And never the sliders' places from before the film.
    page.settle()
    expected = readings()
    paste(page, link)
    eventually(page, lambda: readings() == expected)


def test_the_method_pages_controls_travel(page):
    def readings():
        return [
            text(page, f"#method-{name}") for name in ("summary", "clock", "regularized-verdict")
        ]

    page.open("/method")
    page.find_element('#method-noise label:has([value="0.01"])').click()
    slider(page, "method-time").send_keys(Keys.HOME)
    link = address(page, "eps=0.01&t=0&")
    page.settle()
    expected = readings()
    paste(page, link)
    eventually(page, lambda: readings() == expected)


def test_an_upload_outlasts_back_but_never_enters_the_link(page, tmp_path):
    page.open("/data")
    shows(page, "#data-summary", "simulated example")
    rows = "".join(f"{x},{x % 7 + 1},{x % 5}\n" for x in range(40))
    (tmp_path / "patient.csv").write_text(f"x,Smith,Jones\n{rows}")
    page.find_element("#data-file").send_keys(str(tmp_path / "patient.csv"))
    shows(page, "#data-name", "patient.csv")
    page.settle()
    page.find_element("#data-field-column-u button").click()
    page.wait_for_element('.dash-dropdown-content label:has([value="Jones"])').click()
    page.driver.switch_to.active_element.send_keys(Keys.ESCAPE)
    page.settle()
    for typed in ("3", "4"):
        enter(page, "number.D", typed)
        link = address(page, f"number.D={typed}")
    assert link == "/data#data=upload&number.D=4&number.r=&number.K=&uncertain.D=2&v=1"

    page.driver.back()
    eventually(page, lambda: value(page, '[name="number.D"]') == "3")
    shows(page, "#data-name", "patient.csv")
    shows(page, "#data-field-column-u", "Jones")

    paste(page, link)
    shows(page, "#page", "never the data")
    shows(page, "#data-name", "Simulated example")
    assert box(page, "number.D").get_property("value") == "4"


def test_brains_seeds_travel_and_back_starts_no_search(page):
    page.open("/brain#v=1")
    assert address(page) == "/brain#v=1"
    page.wait_for_element("#brain-scores table")
    page.find_element("#brain-seeds .remove").click()
    address(page, "#seeds=-30,-15,28&")
    enter(page, "days", "90")
    assert address(page, "days") == "/brain#days=90&seeds=-30,-15,28&v=1"
    page.driver.back()
    eventually(page, lambda: value(page, "[name=days]") == "150")
    page.wait_for_element("#brain-page.old #brain-scores table")
    assert len(page.find_elements("#brain-seeds li")) == 1
    assert page.find_element("#brain-job").get_attribute("class") == "job idle"


def test_a_refused_link_says_why_and_leaves_a_working_example(page):
    page.open("/#eps=0.01&samples=5")
    shows(page, "#link-problem", "cut short")
    shows(page, "#summary", "paper: 0.01224")
    page.driver.get(page.base_url + "/#eps=0.01&v=2")  # Pasted into the same tab.
    shows(page, "#link-problem", "newer qrdash")
    shows(page, "#summary", "paper: 0.01224")
    assert page.driver.current_url.endswith("v=2")
    enter(page, "samples", "5")
    assert address(page, "samples") == "/#samples=5&v=1"
    eventually(page, lambda: not page.find_element("#link-problem").is_displayed())


def test_the_frozen_links_show_their_numbers(page):
    page.open("/nowhere")
    for frozen in FROZEN.values():
        paste(page, frozen["link"])
        for selector, words in frozen["shows"].items():
            shows(page, selector, words)
        assert not text(page, "#link-problem")
        page.settle()


def test_leaving_by_a_link_adds_no_step_for_the_last_act(page):
    page.open("/method")
    address(page)
    start = entries(page)
    slider(page, "method-time").send_keys(Keys.HOME)
    address(page, "t=0&")
    # The slider moves on, as at the end of a drag, and the address has no time to follow.
    page.driver.execute_script("""
        dash_clientside.set_props("method-time", { value: 0.5 });
        const link = document.querySelector("nav a");
        link.dispatchEvent(new PointerEvent("pointerdown"));
        link.click();
    """)
    address(page, "/#")
    assert entries(page) == start + 2
    page.driver.back()
    address(page, "t=0.5&")
