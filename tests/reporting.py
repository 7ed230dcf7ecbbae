"""Reading a report back, and a model and data whose every label is markup."""

import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
from dash.testing.wait import until

MARKUP = "</script><img src=x> <!-- $a$ &amp;"
MARKUP_MODEL = f"""format = 1
name = "{MARKUP}"
description = "{MARKUP}"
duration = 1
[units]
length = "{MARKUP}"
time = "{MARKUP}"
[domain]
size = [4]
boundary = "neumann"
[species.u]
label = "{MARKUP}"
diffusion = "0.05*(1 + (x < 2))"
reaction = "u*(1 - u)"
"""


def marked_up_data(folder):
    x = np.linspace(-1, 3, 40)
    values = 0.4 + 0.2 * np.cos(np.pi * (x + 1) / 2) + np.random.default_rng(0).normal(0, 0.01, 40)
    path = folder / "it's &amp; my data.csv"
    pd.DataFrame({"x": x, MARKUP: values}).to_csv(path, index=False)
    return path


def saved_report(page, name, headline):
    """The file that the button saves once the page has its result, and that result's headline."""
    read = "return document.querySelector(arguments[0])?.innerText"
    words = until(lambda: page.driver.execute_script(read, headline), page.wait_timeout, 0.05)
    page.settle()
    page.find_element("#report").click()
    return page.wait_for_download(f"qrdash-{name}-report.html"), words


def opened_report(page, path, *words):
    """Opens it from its file. It must draw every figure, say these words and fetch nothing."""
    page.driver.get(path.as_uri())
    run = page.driver.execute_script
    drawn = (
        "return [...document.querySelectorAll('figure')].map(f => !!f.querySelector('.trace, .hm'))"
    )
    until(lambda: all(run(drawn)), page.wait_timeout, 0.05)
    assert len(run(drawn)) >= 2
    assert run("return document.querySelector('.formula math').getBoundingClientRect().height") > 10
    # A request that the policy blocks is not listed, but logs an error, which fails the test.
    assert run("return performance.getEntriesByType('resource').map(r => r.name)") == []
    text = run("return document.querySelector('main').innerText")
    missing = [word for word in words if word not in text]
    assert not missing, missing


class Parsed(HTMLParser):
    """A report's file, or its text."""

    def __init__(self, source):
        super().__init__()
        self.text, self.tags, self._open = "", set(), []
        self.scripts, self.figures, self.listings, self.addresses = [], [], [], []
        self.feed(source if isinstance(source, str) else source.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self._open = [*self._open[-1:], (tag, dict(attrs).get("type"))]
        self.addresses += [value for name, value in attrs if name in ("href", "src")]

    def handle_endtag(self, tag):
        self._open = []

    def handle_data(self, data):
        if self._open[-1:] == [("script", "application/json")]:
            self.figures.append(json.loads(data))
        elif self._open[-1:] == [("script", None)]:
            self.scripts.append(data)
        else:
            self.text += data + "\n"
            self.listings += [data] * (self._open == [("pre", None), ("code", None)])
