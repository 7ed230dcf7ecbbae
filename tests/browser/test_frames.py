"""The dashboard inside a page of another site. `localhost` and `127.0.0.1` are two sites."""

import threading
from contextlib import contextmanager

import pytest
from werkzeug import Request, Response
from werkzeug.serving import make_server

from driving import eventually, go_to
from qrdash.web.app import create_app
from serving import ROOT

FRAME = """<!doctype html><link rel="icon" href="data:,">
<iframe src="{}" width="1300" height="720" allow="clipboard-write; fullscreen"></iframe>"""


@contextmanager
def served(application):
    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield server.port
    finally:
        server.shutdown()


@pytest.fixture
def outer():
    """A site whose page frames the address that follows its `?`."""

    @Request.application
    def framing(request):
        return Response(FRAME.format(request.query_string.decode()), mimetype="text/html")

    with served(framing) as port:
        yield f"http://localhost:{port}"


def enter_frame(page, site, address):
    page.driver.get(f"{site}/?{address}")
    page.driver.switch_to.frame(0)


def assert_refused(page, site, address):
    enter_frame(page, site, address)
    assert not page.count("#react-entry-point")
    page.driver.switch_to.default_content()
    assert any("frame-ancestors" in entry["message"] for entry in page.get_logs())


def test_a_frame_is_refused_by_default(page, outer):
    assert_refused(page, outer, page.base_url)


def test_the_dashboard_works_in_a_frame_of_the_named_site_alone(page, outer, monkeypatch, tmp_path):
    monkeypatch.setenv("QRDASH_FRAME_ANCESTORS", outer)
    dashboard, visitors = create_app().server, set()

    def behind_https(environ, start):
        """Chromium takes a secure cookie from this computer without HTTPS."""
        if environ["REQUEST_METHOD"] == "POST":
            visitors.add(Request(environ, populate_request=False).cookies.get("qrdash-visitor"))
        return dashboard(environ | {"wsgi.url_scheme": "https"}, start)

    with served(behind_https) as port:
        inner = f"http://127.0.0.1:{port}"
        assert_refused(page, outer.replace("localhost", "127.0.0.1"), inner)
        enter_frame(page, outer, f"{inner}/data")
        page.wait_for_contains_text("#data-summary", "simulated example")
        table = tmp_path / "my-own.csv"
        table.write_bytes((ROOT / "examples/simulated-scratch-assay.csv").read_bytes())
        page.find_element("#data-file").send_keys(str(table))
        page.wait_for_contains_text("#data-name", table.name)
        page.settle()
        page.find_element("#copy-link").click()
        page.wait_for_contains_text("#link-copied", "Link copied. Your data are not in it.")
        run = page.driver.execute_script
        assert run("return location.href").startswith(f"{inner}/data#")
        go_to(page, "/method")
        eventually(page, lambda: not page.count("#data-name"))
        run("history.back()")
        page.wait_for_contains_text("#data-name", table.name)
        page.settle()
        page.driver.get("about:blank")
    assert len(visitors) == 1
    assert None not in visitors
