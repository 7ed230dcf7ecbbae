"""The story and the pages, presented."""

from selenium.webdriver import ActionChains, Keys

from driving import address, box, choose, enter, eventually, go_to, shows, wait_for_caption

STEPS = [
    "question",
    "growth",
    "erasure",
    "reversal",
    "regularization",
    "noise",
    "refined",
    "brain",
    "close",
]
NO_WEBGL = """
const real = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
  return kind.includes("webgl") ? null : real.call(this, kind, ...rest);
};
"""
HURRY = "const wait = setTimeout; window.setTimeout = (f, ms, ...rest) => wait(f, ms / 10, ...rest)"


def press(page, *keys):
    ActionChains(page.driver).send_keys(*keys).perform()


def wait_for_step(page, name):
    page.wait_for_element(f'.slide.on-stage[data-step="{name}"]')
    assert page.driver.current_url.endswith(f"/present#{name}")


def reading(page):
    return page.find_element(".on-stage .control b").text


def pictures(page):
    images = "[...document.querySelectorAll('.on-stage .hm image')]"
    return page.driver.execute_script(f"return {images}.map((image) => image.getAttribute('href'))")


def emulate_motion(page, preference):
    features = [{"name": "prefers-reduced-motion", "value": preference}]
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})


def swipe(page, start, end):
    for kind, places in (("touchStart", [start]), ("touchMove", [end]), ("touchEnd", [])):
        points = [{"x": x, "y": 50} for x in places]
        page.driver.execute_cdp_cmd(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": points}
        )


def test_the_story_by_keyboard_with_no_call_to_the_server(page, request):
    emulate_motion(page, "reduce")
    request.addfinalizer(lambda: emulate_motion(page, ""))
    page.open("/method")
    page.find_element('.masthead a[href="/present"]').click()
    wait_for_step(page, "question")
    page.settle()
    page.driver.execute_script("performance.clearResourceTimings()")

    for name, key in zip(STEPS[1:], [Keys.RIGHT, Keys.PAGE_DOWN, " ", Keys.DOWN] * 2, strict=True):
        eventually(page, lambda: pictures(page))
        press(page, key)
        wait_for_step(page, name)
    assert "Tuan" in page.find_element(".on-stage").text
    press(page, Keys.RIGHT, Keys.LEFT, Keys.PAGE_UP, Keys.UP)
    wait_for_step(page, "noise")

    # With reduced motion no film has played, so the slider is where the step opens.
    assert reading(page) == "30%"
    before = pictures(page)
    press(page, "-")
    eventually(page, lambda: reading(page) == "10%" and pictures(page)[1] != before[1])
    press(page, Keys.DOWN)
    wait_for_step(page, "refined")
    press(page, Keys.UP)
    page.find_element(".on-stage .dash-slider-track").click()
    eventually(page, lambda: reading(page) in ("1%", "3%"))
    press(page, Keys.UP)
    wait_for_step(page, "regularization")
    press(page, Keys.RIGHT)
    page.find_element('.on-stage [role="slider"]').click()
    press(page, Keys.RIGHT)
    wait_for_step(page, "refined")
    fetched = page.driver.execute_script("return performance.getEntriesByType('resource')")
    assert not [entry["name"] for entry in fetched if "_dash-update" in entry["name"]]

    press(page, Keys.ESCAPE)
    page.wait_for_element(".method")
    assert page.find_element(".masthead").is_displayed()
    assert not page.count(".deck-bar")


def test_the_address_keeps_the_step_and_films_play(page):
    page.open("/present#erasure")
    wait_for_step(page, "erasure")
    page.find_element(".deck-bar .back").click()
    page.driver.refresh()
    wait_for_step(page, "growth")
    eventually(page, lambda: reading(page) != "day 60")
    page.driver.execute_script(HURRY)
    eventually(page, lambda: reading(page) == "day 60")
    swipe(page, 600, 300)
    wait_for_step(page, "erasure")
    # The steps that were not visited are drawn meanwhile.
    page.wait_for_element('[data-step="brain"] .hm image')
    page.find_element(".deck-bar .dots button:last-child").click()
    page.find_element(".on-stage a").click()
    page.wait_for_no_elements(".deck-bar")
    assert page.find_element(".masthead").is_displayed()
    page.open("/present#no-such-step")
    wait_for_step(page, "question")


def test_explore_is_presented_with_its_own_settings(page):
    page.open("/#samples=7&v=1")
    wait_for_caption(page, "errors", "7 samples")
    page.find_element(".present-view").click()
    page.wait_for_element("#card-answer.on-stage")
    eventually(page, lambda: page.find_element("#answer .main-svg").size["width"] > 900)
    assert page.find_element("#field-model").is_displayed()
    assert all(box(page, name).is_displayed() for name in ("eps", "theta", "p"))
    assert not page.find_element('.tabs label:has([value="model"])').is_displayed()
    box(page, "eps").send_keys(Keys.END, Keys.SHIFT, Keys.HOME, Keys.NULL, "1e-4", Keys.ENTER)
    address(page, "eps=1e-4")

    press(page, Keys.PAGE_DOWN)
    page.find_element('#card-readout.on-stage [role="slider"]').click()
    press(page, Keys.RIGHT, Keys.PAGE_DOWN)
    page.wait_for_element("#card-errors.on-stage")
    wait_for_caption(page, "errors", "7 samples")
    choose(page, "tab", "Published")
    page.wait_for_element("#published.on-stage")

    press(page, Keys.ESCAPE)
    page.wait_for_no_elements(".deck-bar")
    assert page.find_element('input[name="samples"]').get_property("value") == "7"
    assert "present-view" in page.driver.switch_to.active_element.get_attribute("class")


def test_your_data_is_presented_and_can_be_run_again(page):
    page.open("/data")
    shows(page, "#data-summary", "simulated example")
    page.find_element(".present-view").click()
    page.wait_for_element("#data-card-start.on-stage")
    assert not page.find_element("#data-drop").is_displayed()
    enter(page, "number.D", "410")
    page.wait_for_contains_text("#data-old", "settings have changed")
    page.find_element("#data-go").click()
    wait_for_caption(page, "data-start", "D = 410")
    press(page, Keys.END)
    page.wait_for_element("#data-understood.on-stage")
    press(page, Keys.ESCAPE)
    page.wait_for_contains_text("#data-drop", "Drop")


def test_brain_is_presented_and_says_when_it_cannot_draw_in_3d(page):
    page.open("/method")
    page.driver.execute_script(NO_WEBGL)
    go_to(page, "/brain")
    page.wait_for_element("#brain-scores table")
    page.find_element(".present-view").click()
    page.wait_for_element("#brain-viewer.on-stage")
    assert page.find_element(".brain .realistic").is_displayed()
    assert page.find_element(".brain .notice").is_displayed()
    press(page, Keys.RIGHT)
    page.wait_for_contains_text(".solid.on-stage", "The slices show the same tumour")
    assert not page.find_element(".no-webgl").is_displayed()
