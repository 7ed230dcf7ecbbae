"""The refined method in Explore, through real background jobs."""

from driving import choose, enter, eventually, plotted, wait_for_caption
from exporting import export
from qrdash import solver
from qrdash.figures.numbers import number
from qrdash.model.catalogue import builtin_model
from qrdash.tasks.settings import StudySettings


def test_switch_progress_cancel_and_result(page):
    page.open("/")
    wait_for_caption(page, "errors", "100 samples")
    before = page.find_element("#summary").text

    choose(page, "method", "Refined")
    bar = page.find_element("#explore-job-bar")
    eventually(page, lambda: 0 < bar.get_property("value") < 100)
    page.find_element("#explore-job-button").click()
    page.wait_for_text_to_equal("#explore-job-status", "Cancelled.")
    page.wait_for_element("#results.stale")
    assert page.find_element("#summary").text == before

    enter(page, "samples", "2")
    page.wait_for_element("#results.refined:not(.stale)")
    run = solver.study(builtin_model("test1"), StudySettings(samples=2, method="refined"))
    page.wait_for_contains_text("#summary", f"u {number(run.error[0])} against")
    page.wait_for_contains_text("#pair", "95% band")
    # The other two noise levels follow by themselves.
    dots = "plot.data.find((trace) => trace.name === 'Refined method')?.customdata.length"
    eventually(page, lambda: plotted(page, "errors", dots) == 3 * 2)

    export(page, "pair", "csv")
    assert "u_qr,u_refined,u_low,u_high" in page.wait_for_download("*.csv").read_text("utf-8")
    choose(page, "method", "Paper’s")
    page.wait_for_contains_text("#summary", "the recovered start is off by")
