"""One server and one headless Chromium, shared by all browser tests."""

import logging
import operator
import os
import shutil
import threading
from functools import partial

import pytest
from dash.testing.browser import Browser
from dash.testing.errors import TestingTimeoutError
from dash.testing.wait import until
from selenium.webdriver.chrome.options import Options
from waitress import create_server

from qrdash.web.app import create_app
from qrdash.web.jobs import host

CHROMIUM_FLAGS = (
    "--headless=new",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    # One process then draws every page, and keeps the scripts that it has compiled. That halves
    # the work of a page load. The WebUI features draw a toolbar that nobody sees.
    "--disable-extensions",
    "--disable-site-isolation-trials",
    "--disable-features=BackForwardCache,ProactivelySwapBrowsingInstance,RenderDocument,"
    "SpareRendererForSitePerProcess,InitialWebUI,WebUIOmniboxAimPopup,WebUIOmniboxPopup",
    # A page lives for seconds, too short to gain by the slowest compiler or by a small heap.
    "--js-flags=--no-turbofan --min-semi-space-size=64",
)
POLL_SECONDS = 0.05
# Seconds, for every wait, even one in a teardown. It must outlast a job on a busy machine, and it
# costs a passing test nothing.
PATIENCE = 180
# Dash's own test for this sends every pending callback out of the browser, figures and all.
SETTLED = """
const { stored, completed, ...queues } = window.store?.getState().callbacks ?? {};
return Object.values(queues).every((queue) => !queue.length);
"""
SHOWN = """
const part = document.querySelector(arguments[0]);
if (!part) return [];
const visible = part.checkVisibility({ visibilityProperty: true, opacityProperty: true });
return [visible ? part.innerText : "", part.value].filter((words) => typeof words === "string");
"""


class Page(Browser):
    """The browser of `dash[testing]`, pointed at the dashboard."""

    def __init__(self, base_url):
        options = Options()
        for flag in CHROMIUM_FLAGS:
            options.add_argument(flag)
        super().__init__("chrome", options=[options], percy_run=False, wait_timeout=PATIENCE)
        self.driver.set_script_timeout(PATIENCE)
        self.base_url = base_url
        self.downloads = None

    def open(self, path="/"):
        """Load a page afresh, and wait for its first callbacks."""
        self.driver.get(self.base_url + path)
        self.wait_for_element(self.dash_entry_locator)
        self.wait_for_no_elements("._dash-loading")
        self.settle()

    def forget(self):
        """Empty the tab's storage, from outside the app, which saves its work as it is left."""
        self.driver.get(self.base_url + "/assets/icon.svg")
        self.clear_storage()

    def settle(self):
        """Wait until no callback is pending."""
        self._until(lambda: self.driver.execute_script(SETTLED), message="Callbacks still run.")

    def count(self, selector):
        """Just now. Where there are none, `find_elements` waits for seconds before it says so."""
        script = "return document.querySelectorAll(arguments[0]).length"
        return self.driver.execute_script(script, selector)

    # Dash's own forms of these three waits look only twice a second.

    def wait_for_element(self, selector, timeout=None):
        find = partial(self.driver.execute_script, "return document.querySelector(arguments[0])")
        return self._until(lambda: find(selector), timeout, f"There is no {selector}.")

    def wait_for_contains_text(self, selector, text, timeout=None):
        self._wait_for_text(selector, text, operator.contains, timeout)

    def wait_for_text_to_equal(self, selector, text, timeout=None):
        self._wait_for_text(selector, text, operator.eq, timeout)

    def _wait_for_text(self, selector, text, matches, timeout):
        def shown():
            return [
                " ".join(words.split()) for words in self.driver.execute_script(SHOWN, selector)
            ]

        wanted = " ".join(text.split())
        try:
            self._until(lambda: any(matches(words, wanted) for words in shown()), timeout)
        except TestingTimeoutError:
            pytest.fail(f"{selector} shows {shown()}, not {text!r}.")

    def _until(self, condition, timeout=None, message="It did not happen in time."):
        return until(condition, timeout or self.wait_timeout, POLL_SECONDS, message)

    def resize(self, width, height):
        """Set the viewport itself: a window cannot be made as narrow as a phone."""
        self.driver.execute_cdp_cmd(
            "Emulation.setDeviceMetricsOverride",
            {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False},
        )

    def set_theme(self, theme):
        """Make the system ask for "light" or "dark"."""
        feature = {"name": "prefers-color-scheme", "value": theme}
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [feature]})

    def download_to(self, folder):
        folder.mkdir()
        self.downloads = folder
        self.driver.execute_cdp_cmd(
            "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)}
        )

    def wait_for_download(self, pattern):
        """The path of a finished download whose name matches a glob such as '*.csv'."""

        def finished():
            return next((f for f in self.downloads.glob(pattern) if f.stat().st_size), None)

        return self._until(finished, message=f"No {pattern} was downloaded.")


@pytest.fixture(scope="session")
def base_url():
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(create_app().server, host="127.0.0.1", port=0)
    threading.Thread(target=server.run, daemon=True).start()
    return f"http://127.0.0.1:{server.effective_port}"


@pytest.fixture(scope="session")
def shared_browser(base_url):
    os.environ.setdefault("SE_AVOID_STATS", "true")
    if shutil.which("chromedriver"):
        os.environ.setdefault("SE_OFFLINE", "true")
    with Page(base_url) as browser:
        yield browser


@pytest.fixture
def page(shared_browser, tmp_path):
    """A blank 1366 × 768 tab: begin with `page.open(path)`. A console error fails the test."""
    host.use(host.current())  # The end of an earlier module took the store from the cache.
    shared_browser.resize(1366, 768)
    shared_browser.set_theme("light")
    shared_browser.download_to(tmp_path / "downloads")
    # Chromium keeps 50 entries, after which a test could not count its own.
    shared_browser.driver.execute_cdp_cmd("Page.resetNavigationHistory", {})
    yield shared_browser
    driver = shared_browser.driver
    try:
        if driver.current_url.startswith(shared_browser.base_url):
            # A callback that is still under way may yet fail.
            shared_browser.settle()
    finally:
        errors = [entry["message"] for entry in shared_browser.get_logs()]
        shared_browser.forget()
        driver.get("about:blank")
        shared_browser.get_logs()  # Reading empties the log, so the next test starts clean.
    assert not errors, "The browser's console shows errors:\n" + "\n".join(errors)
