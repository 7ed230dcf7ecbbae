"""The page "Your data", through its routes and its one callback, without a browser."""

import io
import re
import runpy
import shlex
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qrdash import solver
from qrdash.arrays import Points
from qrdash.cli import main
from qrdash.errors import InputError
from qrdash.inverse.rates.estimate import RateEstimate
from qrdash.io.model_file.loader import parse_model
from qrdash.report.reproduce import MODEL_FILE
from qrdash.tasks.settings import ReconstructSettings
from qrdash.web.jobs import host
from qrdash.web.jobs.perform import perform
from qrdash.web.links import fragment
from qrdash.web.pages.data import analysis, link, rates_card, recipes
from qrdash.web.pages.data.noise_estimate import rough_noise
from reporting import Parsed

ROOT = Path(__file__).parents[3]
RATES = {"number.D": "400", "number.r": "0,045", "number.K": "1800"}
EXAMPLE = recipes.example().content


def table(content):
    return pd.read_csv(io.BytesIO(content))


def awkward_workbook():
    """The wanted sheet is not the first, holds two conditions, and lies far from x = 0."""
    rows = table(EXAMPLE).set_axis(["where", "Time", "dish a", "it's b", "other"], axis=1)
    rows["where"] -= 5000
    both = pd.concat([rows.assign(drug="no; none"), rows.assign(drug="yes", other=0)])
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as book:
        rows.head(9).to_excel(book, sheet_name="notes", index=False)
        both.to_excel(book, sheet_name="-day $2", index=False)
    return buffer.getvalue()


def test_the_example_is_what_its_script_writes():
    written = runpy.run_path(str(ROOT / "scripts" / "make_example.py"))["table"]()
    assert (ROOT / "examples" / recipes.EXAMPLE_NAME).read_bytes() == EXAMPLE
    np.testing.assert_allclose(table(written.encode()), table(EXAMPLE), atol=1)


def test_it_opens_on_the_finished_example(visit):
    visit.run()
    assert "Simulated example" in visit.says("name")
    assert "band assumes" in visit.says("summary")
    error, late, growth = map(float, re.findall(r"([\d.]+)%", visit.says("scores"))[:3])
    assert error < min(15, late, growth)
    assert visit.download("model").data == (ROOT / "examples" / "scratch-assay.toml").read_bytes()


def test_the_scores_and_the_figure_both_go_by_the_files_times(visit):
    rows = table(EXAMPLE)
    rows.iloc[:, 1] += 1000
    visit.upload("late.csv", rows.to_csv(index=False).encode())
    visit.run(RATES | {"method": "qr"})
    drawn = re.findall(r'"name": "t = 1,(\d+ h)"', visit.says("earlier-frame"))
    scored = re.findall(r'"1(\d{3} h)"', visit.says("scores"))
    assert sorted(drawn) == scored
    assert "024 h" in scored
    assert "stops at t = 1,0" in visit.says("summary")


@pytest.mark.parametrize("fit", [{"noise": "30", "min": "-1e-3"}, {"method": "qr", "theta": "0.4"}])
def test_the_command_repeats_the_download(visit, tmp_path, monkeypatch, fit):
    name, content = "-my `dish` 'one' $HOME.xlsx", awkward_workbook()
    reading = {"read.sheet": "-day $2", "read.frame": "3", "column.x": "where"}
    reading |= {"column.u": ["dish a", "it's b"], "read.where": ['["drug", "no; none"]']}
    visit.upload(name, content).run(RATES | reading | fit)
    monkeypatch.chdir(tmp_path)
    Path(name).write_bytes(content)
    Path(MODEL_FILE).write_bytes(visit.download("model").data)
    assert main(shlex.split(visit.page["data-command.children"])[1:]) == 0
    downloaded = table(visit.download(".csv").data)
    pd.testing.assert_frame_equal(table(Path("qrdash-start.csv").read_bytes()), downloaded)
    assert downloaded["x"][0] == -4980
    workbook = pd.read_excel(io.BytesIO(visit.download(".xlsx").data))
    np.testing.assert_allclose(workbook, downloaded, rtol=1e-12)


def test_the_walk_through_gives_the_numbers_of_the_page(visit, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    manual = (ROOT / "docs" / "your-data.md").read_text("utf-8").replace("\\\n", "")
    assert main(shlex.split(re.search(r"(?m)^qrdash (reconstruct .*)", manual)[1])) == 0
    assert Path("start.csv").read_bytes() == visit.run().download(".csv").data


def test_an_ambiguous_file_offers_its_choices_and_takes_none_of_the_examples_rates(visit):
    rows = table(EXAMPLE).set_axis(["x", "t", "count", "area", "weight"], axis=1)
    visit.run().upload("three.csv", rows.to_csv(index=False).encode())
    assert "not clear which column" in visit.says("read-question")
    assert "weight" in visit.says("reading")
    visit.change({"column.u": ["area"]})
    assert visit.says("numbers").count('"placeholder": "fitted"') == len(RATES)
    assert '"400"' not in visit.says("numbers")
    assert "no-result" in visit.page["data-page.className"]
    assert "three.csv" in visit.run(RATES).says("summary")
    # A column that the next file lacks does not stand in its way.
    assert visit.upload("next.csv", EXAMPLE).says("read-problem") == "null"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.csv", b"", "is empty"),
        ("cut.xlsx", awkward_workbook()[:900], "cut short"),
        ("few.csv", b"x,u\n1,2\n2,3\n", "Too few points"),
        ("words.csv", b"x,u\n1,2\n2,3\n3,oops\n4,1\n5,2\n6,1\n7,1\n", "4"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_keeps_the_last_result(visit, name, content, cause):
    result = visit.run().download(".csv").data
    assert cause in visit.upload(name, content).says("read-problem")
    assert {"old", "scored"} <= set(visit.page["data-page.className"].split())
    assert visit.download(".csv").data == result
    assert "from other data" in visit.says("old")


def test_a_file_that_needs_a_choice_shows_no_other_result_and_takes_several_columns(visit):
    rows = "".join(f"{x},1,3,5,{x + 7},{x + 9},0\n" for x in range(9))
    visit.run().upload("wells.csv", f",0 h,,,36 h,,\nx,A,B,SD,A,B,SD\n{rows}".encode())
    assert "Several may be chosen" in visit.says("read-question")
    assert "no-result" in visit.page["data-page.className"]
    assert visit.change({"column.u": ["A", "B"]}).says("read-question") == "null"
    assert "u from 'A', 'B'" in visit.says("facts")


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("number.D", "-1"),
        ("number.K", "0"),
        ("number.K", "1,800"),
        ("number.r", "fast"),
        ("duration", "nan"),
        ("noise", "-2"),
        ("cells", "2.5"),
        ("size", "3 × 4"),
    ],
)
def test_a_bad_number_is_named_beside_its_box(visit, name, word):
    summary = visit.run().says("summary")
    assert visit.run({name: word}).page["data-mistakes.data"][name]
    assert visit.says("summary") == summary


def test_an_own_model_brings_its_domain_and_parameters(visit):
    text = (ROOT / "examples" / "scratch-assay.toml").read_text("utf-8")
    visit.run({"model": "own", "text": text.replace("[1600]", "[1.6]")})
    assert "outside the model's domain" in visit.says("read-problem")
    visit.run({"text": text.replace("r*u", "r*w")})
    assert "Line" in visit.page["data-mistakes.data"]["text"]
    visit.run({"text": text, "fit": "none", "own.D": "350", "duration": "24"})
    assert re.search(r"duration = 24.*D = 350 ", visit.download("model").text, re.DOTALL)


def at_times(*times):
    rows = table(EXAMPLE)
    return rows[rows["Time (h)"].isin(times)].to_csv(index=False).encode()


def repeated(visit, folder, monkeypatch, content, commands):
    """The start that these commands write, beside the page's model files."""
    monkeypatch.chdir(folder)
    Path("mine.csv").write_bytes(content)
    Path(MODEL_FILE).write_bytes(visit.download("model").data)
    Path(analysis.FITTED_FILE).write_bytes(visit.download("fitted").data)
    for line in commands.splitlines():
        assert main(shlex.split(line)[1:]) == 0
    return Path("qrdash-start.csv").read_bytes()


def test_a_series_needs_no_number_and_its_start_only_scores(visit, tmp_path, monkeypatch):
    start = visit.upload("mine.csv", EXAMPLE).run().download(".csv").data
    fitted = parse_model(visit.download("fitted").text)
    for name, true in {"D": 400, "r": 0.045, "K": 1800}.items():
        assert fitted.parameters[name] == pytest.approx(true, rel=0.15)
        assert 1 < dict(fitted.uncertainty)[name] < 1.5
    assert "fitted to the snapshots after the start" in visit.says("summary")
    assert "blind" not in visit.says("summary")
    assert "Use Porous-Fisher" in visit.says("rates")
    commands = visit.page["data-command.children"]
    assert repeated(visit, tmp_path, monkeypatch, EXAMPLE, commands) == start
    asked = {"page": "data", "shown": visit.page["data-shown.data"]}
    report = Parsed(visit.client.post("/report", json=asked).text)
    assert report.listings[0] == commands.splitlines()[1]
    assert parse_model(report.listings[1]) == parse_model(visit.download("model").text)

    rows = table(EXAMPLE)
    rows.loc[rows["Time (h)"] == 0, rows.columns[2:]] += 100
    other = visit.upload("other.csv", rows.to_csv(index=False).encode()).run()
    np.testing.assert_allclose(table(other.download(".csv").data), table(start), rtol=1e-6)


@pytest.mark.parametrize(
    ("times", "state"), [((0, 36), {}), ((0, 12, 24, 36), {"model": "lag", "number.K": "1800"})]
)
def test_rates_that_need_the_start_give_no_blind_test(visit, tmp_path, monkeypatch, times, state):
    visit.upload("mine.csv", at_times(*times)).run(state)
    assert "This is no blind test." in visit.says("summary")
    assert "no blind test" in visit.says("earlier-words")
    assert "allows for what is not known of D, r, K" in visit.says("summary")
    asked = {"page": "data", "shown": visit.page["data-shown.data"]}
    assert "This is no blind test." in visit.client.post("/report", json=asked).text
    commands = visit.page["data-command.children"]
    written = repeated(visit, tmp_path, monkeypatch, at_times(*times), commands)
    assert written == visit.download(".csv").data


def recipe_of(visit, state):
    token = visit.file and visit.file["token"]
    seen = recipes.summarizing(token, state, recipes.chosen_model(state))()
    return recipes.recipe_for(state, seen, token is None)


def test_a_typed_rate_is_not_fitted_and_not_taken_for_exact(visit):
    assert recipe_of(visit, {}).settings.uncertain == ()
    visit.upload("mine.csv", EXAMPLE)
    recipe = recipe_of(visit, {"number.K": "1700"})
    assert (recipe.settings.fit, recipe.settings.uncertain) == (("D", "r"), (("K", 2),))
    assert recipe.model.parameters["K"] == 1700
    assert recipe_of(visit, {"number.K": "1700", "uncertain.K": "1"}).settings.uncertain == ()
    assert recipe_of(visit, {"number.r": "0"}).settings.uncertain == ()


def test_the_start_stays_at_the_first_time_whichever_snapshots_enter(visit):
    visit.upload("mine.csv", EXAMPLE)
    recipe = recipe_of(visit, {"use": ["24", "12", "99"]})
    assert (recipe.settings.use, recipe.model.duration) == ((12, 24), 24)
    assert not recipe.borrows_rates
    assert recipe_of(visit, {"use": ["24"]}).borrows_rates


def test_a_lag_is_asked_for_if_the_series_begins_after_the_start(visit):
    visit.upload("mine.csv", at_times(12, 24, 36))
    assert [each.kind for each in recipe_of(visit, {"duration": "36"}).variants] == [
        "growth",
        "porous",
    ]
    assert "How long was the lag?" in visit.run({"model": "lag", "duration": "36"}).says("question")


def test_an_own_models_rates_are_fitted_unless_they_are_lent(visit):
    text = (ROOT / "examples" / "scratch-assay.toml").read_text("utf-8")
    own = {"model": "own", "text": f"{text}[uncertainty]\nr = 1.1\n"}
    visit.upload("mine.csv", EXAMPLE)
    assert recipe_of(visit, own | {"own.D": "300"}).settings.fit == ("r", "K")
    lent = recipe_of(visit, own | {"fit": "none"}).settings
    assert (lent.fit, lent.uncertain) == ((), (("D", 2), ("K", 2)))


def test_one_snapshot_asks_for_the_rates_and_vouches_for_none(visit):
    visit.upload("mine.csv", at_times(36)).run({"number.D": "400"})
    assert "What are the growth rate, capacity and time elapsed?" in visit.says("question")
    assert not any(visit.page["data-mistakes.data"].values())
    assert visit.says("refusal") == "null"
    assert "Try 1,400 if" in visit.says("numbers")
    visit.run(RATES | {"duration": "36"})
    assert "allows for what is not known of D, r, K" in visit.says("summary")
    assert "cannot test the rates" in visit.says("check-words")
    assert "fitted" not in visit.page["data-page.className"]


def test_a_fit_past_the_limits_is_refused_before_it_begins(visit, monkeypatch):
    monkeypatch.setattr(analysis, "calibrate", None)
    monkeypatch.setenv("QRDASH_MAX_SECONDS", "1e-3")
    request = visit.upload("mine.csv", EXAMPLE).change({}, 1).page["data-job-request.data"]
    outcome = perform(print, request["key"])
    assert outcome["state"] == "refused"
    assert "--fit D r K" in outcome["message"]


def test_rates_are_shown_where_only_the_start_is_past_the_limits(visit, monkeypatch):
    monkeypatch.setattr(analysis, "estimated_seconds", lambda *_: 1e5)
    visit.upload("mine.csv", EXAMPLE).run(RATES | {"number.D": ""}).change({})
    assert "The data give D = " in visit.says("summary")
    assert "From the whole series" in visit.says("rates")
    assert "qrdash reconstruct" in visit.says("refusal")
    assert {"no-start", "calibrated"} <= set(visit.page["data-page.className"].split())
    assert "D" in dict(parse_model(visit.download("fitted").text).uncertainty)
    assert "no such result" in visit.download(".csv").json["problem"]
    asked = {"page": "data", "shown": visit.page["data-shown.data"]}
    assert Parsed(visit.client.post("/report", json=asked).text).listings[0].endswith("--fit D")


@pytest.mark.parametrize(
    ("behind", "words"),
    [(6, "cannot choose"), (30, "not by enough to rule out Fisher–KPP."), (60, "clearly best")],
)
def test_a_difference_of_aic_counts_for_less_where_residuals_are_correlated(behind, words):
    ranking = {
        kind: RateEstimate({}, np.zeros((0, 0)), aic=aic, variance_inflation=4)
        for kind, aic in (("growth", behind), ("lag", 0))
    }
    assert words in rates_card.verdict(rates_card.distances(ranking | {"porous": "Failed"})[0])


def test_the_choices_about_rates_travel_in_a_link(visit):
    visit.upload("mine.csv", EXAMPLE)
    text = (ROOT / "examples" / "scratch-assay.toml").read_text("utf-8")
    chosen = {"use": ["12", "24"], "prior": "edges", "uncertain.r": "5"}
    for state in (chosen | RATES | {"number.D": ""}, chosen | {"model": "own", "text": text}):
        told = link.record_of(state, uploaded=True)["fields"]
        opened, _ = link.state_of(fragment.read(f"{told}&v=1"))
        assert recipe_of(visit, opened) == recipe_of(visit, state)


def test_a_link_that_says_nothing_of_them_has_exact_rates_and_no_fit(visit):
    visit.upload("mine.csv", EXAMPLE)
    text = (ROOT / "examples" / "scratch-assay.toml").read_text("utf-8")
    for fields in ({"number.D": "350"}, {"model": "own", "text": text}):
        recipe = recipe_of(visit, link.state_of({"data": "upload", **fields})[0])
        assert (recipe.settings, recipe.calibrated) == (ReconstructSettings(), ())


@pytest.mark.parametrize("fields", [{"use": "13"}, {"uncertain.D": "0.5"}, {"uncertain.q": "2"}])
def test_a_link_with_a_choice_that_is_not_on_offer_is_refused(client, fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        link.state_of(fields)


def test_two_species_are_read_from_the_chosen_columns(visit):
    x = np.linspace(0, 10, 41)
    rows = pd.DataFrame({"x": x, "red": 0.4 + 0.2 * np.cos(np.pi * x / 5), "green": 0.2 + x * 0})
    rows[["red", "green"]] += np.random.default_rng(0).normal(0, 0.003, (41, 2))
    rates = {f"number.{name}": "0.1" for name in ("Du", "Dv")}
    rates |= {"number.ru": "0", "number.rv": "0", "number.K": "1", "duration": "2"}
    visit.upload("two.csv", rows.to_csv(index=False).encode())
    visit.run({"model": "competition", "column.u": ["red"], "column.v": ["green"], **rates})
    start = table(visit.download(".csv").data)
    undone = 0.4 + 0.2 * np.exp(0.2 * (np.pi / 5) ** 2) * np.cos(np.pi * x / 5)
    np.testing.assert_allclose(start["u"], undone, atol=0.01)
    np.testing.assert_allclose(start["v"], 0.2, atol=0.01)


@pytest.mark.parametrize("shape", [(1500, 1400), (130, 130, 125)])
def test_a_large_image_is_read_by_a_job_and_drawn_small(visit, shape):
    buffer = io.BytesIO()
    np.save(buffer, np.random.default_rng(0).integers(0, 999, shape, dtype=np.uint32))
    visit.state["read.axes"] = "xyz"[: len(shape)]
    request = visit.upload("scan.npy", buffer.getvalue()).page["data-job-request.data"]
    perform(print, request["key"])
    assert " × ".join(f"{length:,}" for length in shape) in visit.change({}).says("facts")
    assert 1e5 < len(visit.says("measured-frame")) < 1e6


def test_work_that_is_too_large_comes_with_its_command_and_model_file(visit, monkeypatch):
    visit.upload("mine.csv", EXAMPLE)
    monkeypatch.setenv("QRDASH_MAX_SECONDS", "1e-6")
    assert f"qrdash reconstruct {MODEL_FILE} YOUR-FILE" in visit.run(RATES).says("refusal")
    asked = {"what": "model", "result": visit.page["data-shown.data"]["refused"]}
    assert "D = 400" in visit.client.post("/data/download", json=asked).text


def test_an_upload_past_the_limit_is_refused(client, monkeypatch):
    monkeypatch.setenv("QRDASH_UPLOAD_MB", "0.001")
    answer = client.post("/data/upload", data=b"1" * 1001, headers={"X-File-Name": "a.csv"})
    assert "limit of 0.001 MB" in answer.json["problem"]


def test_an_upload_stays_out_of_the_shared_cache_and_expires(visit, monkeypatch):
    solver.cache.clear()
    visit.upload("mine.csv", EXAMPLE).run(RATES)
    assert visit.download(".csv").data.startswith(b"x,u,u_low,u_high")
    assert solver.cache.bytes == 0
    visit.page["data-shown.data"]["result"]["token"] = "another visitor's guess"
    assert "no longer has your file" in visit.download(".csv").json["problem"]
    later = time.time() + host.current().upload_seconds + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert "no longer has your file" in visit.run().says("read-problem")


def test_a_fault_is_told_without_the_data(visit, monkeypatch, caplog):
    def fail(_model, data, _settings):
        raise KeyError(f"patient {data.values.size}")

    monkeypatch.setattr(analysis, "reconstruct", fail)
    assert "KeyError" in visit.upload("mine.csv", EXAMPLE).run(RATES).says("refusal")
    assert "KeyError" in caplog.text
    assert "patient 40" not in caplog.text + visit.says("refusal")


def test_a_name_keeps_its_joiners(visit):
    name = "سلول\u200cها \U0001f469\u200d\U0001f52c.csv"
    assert name in visit.upload(f"\x07{name}", EXAMPLE).says("name")


def test_the_first_noise_estimate_ignores_a_smooth_field():
    random = np.random.default_rng(0)
    grid = Points.grid((np.linspace(0, 1, 90), np.linspace(0, 1, 70)))
    for points in (grid, Points(tuple(random.random((2, 4000))))):
        x, y = points.coordinates
        values = np.sin(3 * x) + y + random.normal(0, 0.1, points.shape)
        assert rough_noise(points, values) == pytest.approx(0.1, rel=0.15)
