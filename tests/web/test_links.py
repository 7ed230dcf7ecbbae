"""The format of links, and what the pages make of sound and damaged ones, without a browser."""

import base64
import json
import tomllib
import tracemalloc
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from plotly.io.json import to_json_plotly

from qrdash.errors import InputError
from qrdash.io.model_file.loader import MAX_MODEL_BYTES
from qrdash.model.catalogue import builtin_text
from qrdash.web.app import PAGES
from qrdash.web.links import fragment, shell
from qrdash.web.pages.data import link as data_link
from qrdash.web.pages.explore import link as explore_link
from qrdash.web.pages.explore.form import SETTINGS, VIEW
from qrdash.web.pages.explore.model_source import STARTER
from qrdash.web.pages.explore.repaint import repaint

FROZEN = Path(__file__).parents[1] / "frozen"
LINKS = tomllib.loads((FROZEN / "links-1.toml").read_text(encoding="utf-8"))
LATER_LINKS = tomllib.loads((FROZEN / "links-2.toml").read_text(encoding="utf-8"))
OWN = fragment.write({"model": "own", "text": STARTER}, {})

pytestmark = pytest.mark.usefixtures("app")  # The pages ask its host what they may run.


def as_sent(value):
    return json.loads(to_json_plotly(value))


def problem(link):
    """What the page says of a link, or None if it opens."""
    path, _, words = link.partition("#")
    page = PAGES[path]
    (visit,) = shell.opened(page.layout, page.link, {"fragment": words, "count": 1})
    told = visit.children[0].children
    return told and told[1].children


def explored(state, shown=None):
    return as_sent(repaint({**SETTINGS, **VIEW, "samples": "3", **state}, shown)[0])


@given(st.dictionaries(st.text(min_size=1).filter(lambda name: name != "v"), st.text(min_size=1)))
def test_any_fields_come_back_as_they_were_written(fields):
    assert fragment.read(f"{fragment.write(fields, {})}&v=1".lstrip("&")) == fields


def test_the_longest_model_fits():
    text = "".join(chr(0x10000 + i * i * 7919 % 0xFFFFF) for i in range(MAX_MODEL_BYTES))
    assert fragment.read(fragment.write({"text": text}, {}) + "&v=1") == {"text": text}


def test_a_link_that_is_cut_anywhere_is_refused():
    whole = f"eps=0.0001&samples=100&{OWN}&v=1"
    assert fragment.read(whole + ").") == fragment.read(whole)
    for end in range(len(whole)):
        with pytest.raises(InputError, match="cut short"):
            fragment.read(whole[:end])


def test_a_text_is_never_unpacked_beyond_the_bound():
    word = base64.urlsafe_b64encode(zlib.compress(bytes(30_000_000), 9)).decode()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="damaged"):
            fragment.read(f"text={word}&v=1")
        assert tracemalloc.get_traced_memory()[1] < 10 * fragment.MAX_TEXT_BYTES
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("/#eps=0.01&v=2", "newer qrdash"),
        ("/#eps=0.01&v=0", "damaged"),
        ("/#eps=0.01&eps=0.02&v=1", "damaged"),
        ("/#eps=%ff&v=1", "damaged"),
        (f"/#{OWN[:80]}{OWN[84:]}&v=1", "damaged"),
        ("/#model=own&v=1", "damaged"),
        ("/#colour=red&v=1", "colour"),
        ("/#eps=7&v=1", "noise level"),
        ("/#samples=nan&v=1", "“Samples” must be a finite number"),
        ("/#model=../test1&v=1", "“model” must be one of"),
        ("/#model=wound&parameters.zz=1&v=1", "zz"),
        ("/#tab=none&v=1", "“tab”"),
        ("/#sample=0&v=1", "sample"),
        ("/#t=99&v=1", "“t”"),
        ("/method#eps=0.5&v=1", "“eps”"),
        ("/method#t=nan&v=1", "“t”"),
        ("/data#number.D=-1&v=1", "negative"),
        pytest.param(f"/data#read.where={'[' * 1900}&v=1", "rows to keep", id="nested"),
        ("/brain#seeds=1,2&v=1", "“seeds”"),
        ("/brain#seeds=1,2,nan&v=1", "“seeds”"),
        ("/brain#days=-5&v=1", "-5"),
        ("/data#size=big&v=1", "size"),
        ("/data#data=upload&column.u=Smith&v=1", "column.u"),
    ],
)
def test_a_faulty_link_is_refused_with_its_cause(link, words):
    assert words in problem(link)


@pytest.mark.parametrize("name", LINKS | LATER_LINKS)
def test_a_frozen_link_opens(name):
    assert problem((LINKS | LATER_LINKS)[name]["link"]) is None


@pytest.mark.parametrize("name", LINKS)
@given(data=st.data())
def test_no_damage_to_a_link_raises(name, data):
    link = LINKS[name]["link"]
    start = data.draw(st.integers(link.index("#") + 1, len(link)))
    problem(link[:start] + data.draw(st.text("&=%.,-_09ex[é", max_size=3)) + link[start + 1 :])


def test_a_link_does_not_follow_the_pages_defaults(monkeypatch):
    monkeypatch.setitem(SETTINGS, "eps", "0.02")
    assert explore_link.state_of({})["eps"] == "0.001"
    assert explored({})["shown.data"]["link"]["fields"] == "eps=0.02&samples=3"


def test_a_released_link_to_explore_keeps_its_thousands():
    state = explore_link.state_of({"samples": "1,500", "theta": "0,25"})
    assert (state["samples"], state["theta"]) == ("1500", "0,25")


def test_every_setting_of_explore_has_a_field():
    assert explore_link.state_of({}).keys() >= {*SETTINGS, *VIEW}


def test_a_mistake_leaves_the_link_with_the_figures():
    shown = explored({"seed": "4"})["shown.data"]
    assert explored({"seed": "4", "eps": "x"}, shown)["shown.data"]["link"] == shown["link"]


def test_a_link_that_is_too_much_for_the_server_shows_the_example():
    changes = explored({"samples": "1000000", "cells": "2000", "steps": "100000"})
    assert "show the example" in str(changes["refusal.children"])
    assert changes["answer.figure"]["data"]
    assert changes["shown.data"]["link"] is None


def test_only_the_examples_reading_enters_a_link():
    state = {
        "column.u": ["Smith", "Jones"],
        "read.where": ['["patient", "17"]'],
        "read.sheet": "Ward 4",
        "token": "abc",
        "number.D": "3",
    }
    told = data_link.record_of(state, uploaded=True)["fields"]
    assert told == "data=upload&number.D=3&number.r=&number.K=&uncertain.D=2"
    told = data_link.record_of(state, uploaded=False)["fields"]
    opened, _ = data_link.state_of(fragment.read(f"{told}&v=1"))
    assert {name: opened.get(name) for name in state} == state | {"token": None}


def test_your_datas_own_model_travels():
    state = {"model": "own", "text": STARTER, "own.D": "0.2", "duration": "3"}
    told = data_link.record_of(state, uploaded=True)["fields"]
    assert data_link.state_of(fragment.read(f"{told}&v=1"))[0].items() >= state.items()


def test_the_models_that_links_name_have_not_changed():
    """A changed model needs a new name. Its words may change."""

    def numbers(table):
        kept = {k: v for k, v in table.items() if k not in ("name", "description", "label")}
        return {k: numbers(v) if isinstance(v, dict) else v for k, v in kept.items()}

    frozen = json.loads((FROZEN / "links-1-models.json").read_text(encoding="utf-8"))
    assert {name: numbers(tomllib.loads(builtin_text(name))) for name in frozen} == frozen
