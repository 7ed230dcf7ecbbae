"""What qrdash assumes of Dash beyond its documentation: see docs/architecture.md.

A failure here after a change of Dash's version names the assumption that no longer holds.
"""

import inspect
import re
import tomllib
from pathlib import Path

import dash
import flask
from packaging.requirements import Requirement

from qrdash.web.dash_internals import callback_requests, files
from qrdash.web.dash_internals.manager import Manager
from serving import ROOT

DASH = Path(dash.__file__).parent
BASE = Manager.__base__
OVERRIDDEN = {
    "__init__": "cache_by",
    "build_cache_key": "fn args cache_args_to_ignore triggered callback_key",
    "call_job_fn": "key job_fn args context",
    "get_or_create_signing_secret": "generate",
    "get_progress": "key",
    "get_result": "key job",
    "get_updated_props": "key",
    "job_running": "job",
    "make_job_fn": "fn progress key",
    "terminate_job": "job",
}


def read(paths):
    return "\n".join(path.read_text("utf-8") for path in paths)


def test_only_this_release_of_dash_is_allowed():
    project = tomllib.loads(read([ROOT / "pyproject.toml"]))["project"]
    (ours,) = [each for each in map(Requirement, project["dependencies"]) if each.name == "dash"]
    assert str(ours.specifier) == f"=={dash.__version__}"


def test_no_other_python_reaches_into_dash():
    # The second is the class of every component, which annotations need.
    public = {"dash.exceptions", "dash.development.base_component"}
    for path in (ROOT / "qrdash").rglob("*.py"):
        source = read([path])
        if "dash_internals" in path.parts:
            continue
        assert not re.search(r"\b_dash-|callback_map|\b(app|dash|ctx)\._", source), path
        for line in re.findall(r"^\s*((?:from|import) dash\.\S*)", source, re.M):
            assert line.split()[1] in public, path


def test_the_managers_methods_are_called_as_they_were():
    ours = {name for name, part in vars(Manager).items() if inspect.isfunction(part)}
    assert ours == OVERRIDDEN.keys()
    for name, parameters in OVERRIDDEN.items():
        assert list(inspect.signature(getattr(BASE, name)).parameters)[1:] == parameters.split()


def test_dash_asks_nothing_new_of_a_manager():
    source = read([*DASH.glob("*.py"), *DASH.glob("backends/*.py")])
    asked = set(re.findall(r"manager\.(\w+)", source))
    inherited, called_by_base = {"UNDEFINED", "func_registry"}, {"__init__", "make_job_fn"}
    assert asked == OVERRIDDEN.keys() - called_by_base | inherited


def test_the_same_order_gets_a_new_handle_each_time(app, monkeypatch):
    monkeypatch.setattr(BASE, "build_cache_key", lambda *_: "the same")
    manager = app.server.extensions["qrdash.jobs"]
    assert len({manager.build_cache_key(read, ["order"], [], None) for _ in range(2)}) == 2


def test_a_jobs_request_is_told_from_others(app):
    client = app.server.test_client()
    outputs = [callback["output"] for callback in client.get("/_dash-dependencies").json]
    assert callback_requests.PATH in {rule.rule for rule in app.server.url_map.iter_rules()}
    polls = []
    for output in outputs:
        with app.server.test_request_context(callback_requests.PATH, json={"output": output}):
            if callback_requests.is_poll(app, flask.request):
                polls.append(output)
    assert polls
    assert polls == [output for output in outputs if output.endswith("-job-outcome.data")]


def test_the_document_has_its_scripts_in_order_and_at_versioned_addresses(app):
    client = app.server.test_client()
    document = client.get("/").text
    scripts = re.findall(r'<script src="([^"]+)"', document)
    assert '<html lang="en">' in document
    assert "/builtins.js" in scripts[0]
    assert "/polyfill" in scripts[1]
    assert not [path for path in scripts if "table" in path and "/assets/" not in path]
    for path in scripts:
        with app.server.test_request_context(path):
            assert files.is_file(flask.request), path
            assert files.is_versioned(flask.request), path
            assert bool(files.bundle(flask.request)) != path.startswith("/assets/"), path
    assert client.head(files.PLOTLY).content_length > 1e6


def test_dashs_controls_still_have_the_names_that_scripts_and_styles_use():
    ours = read([*ROOT.glob("assets/*.js"), *ROOT.glob("assets/*.css")])
    names = set(re.findall(r"(?:(?<=\.)dash|data-dash|--Dash)-[\w-]+", ours))
    assert {"dash-dropdown", "data-dash-is-loading", "--Dash-Text-Primary"} <= names
    theirs = read(DASH.glob("dcc/*.js"))
    assert [name for name in names if not re.search(rf"{name}(?![\w-])", theirs)] == []


def test_scripts_use_no_other_part_of_the_renderer():
    ours = read(ROOT.glob("assets/*.js"))
    assert set(re.findall(r"dash_component_api\.(\w+)", ours)) == {"getLayout"}
    assert not re.search(r"window\.store|dash_stores|_dashprivate|__react", ours)
