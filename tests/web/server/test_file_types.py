"""Files keep their types on a computer whose own table of types is wrong."""

import mimetypes
import re
from pathlib import PurePosixPath

import pytest

from qrdash.web.server.file_types import TYPES
from serving import ROOT

RIGHT = {
    ".css": "text/css",
    ".ico": "image/x-icon",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


@pytest.mark.parametrize("encoding", ["identity", "gzip"])
@pytest.mark.parametrize("wrong", ["text/plain", "application/x-unknown"])
def test_types_do_not_come_from_the_system(app, wrong, encoding, monkeypatch):
    mimetypes.guess_type("a.js")  # Reads the system's table, so that it can be spoiled.
    for suffix in RIGHT:
        monkeypatch.setitem(mimetypes.types_map, suffix, wrong)
    assert mimetypes.guess_type("a.js")[0] == wrong
    client = app.server.test_client()
    linked = re.findall(r'(?:src|href)="(/[^"]+)"', client.get("/").text)
    # Dash's other bundles come by the same route, and are megabytes long.
    paths = [path for path in linked if "/assets/" in path or "prop-types" in path]
    assert any("prop-types" in path for path in paths)
    for path in [*paths, "/assets/method/damp.svg", "/_favicon.ico"]:
        with client.get(path, headers={"Accept-Encoding": encoding}) as answer:
            assert answer.mimetype == RIGHT[PurePosixPath(path.partition("?")[0]).suffix], path
            packed = encoding == "gzip" and not path.endswith(".ico")
            assert (answer.content_encoding == "gzip") == packed, path


def test_every_kind_of_file_that_is_served_has_a_type(app):
    app.server.test_client().get("/")
    bundles = [PurePosixPath(path) for paths in app.registered_paths.values() for path in paths]
    assert bundles
    assert {file.suffix for file in [*bundles, *(ROOT / "assets").rglob("[!.]*.*")]} <= set(TYPES)


@pytest.mark.parametrize("path", ["/assets/none.js", "/page.js", "/_dash-component-suites/a.js"])
def test_a_page_or_a_refusal_is_not_called_a_script(app, path):
    assert app.server.test_client().get(path).mimetype == "text/html"
