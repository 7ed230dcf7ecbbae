"""The report of the Brain page. Uploads are reached only through the tokens that the page holds."""

from __future__ import annotations

from qrdash.errors import InputError
from qrdash.figures.brain.slices import COLUMNS, rewind_drawing, slices_drawing
from qrdash.figures.brain.view import View
from qrdash.figures.numbers import place
from qrdash.figures.theme import Spec
from qrdash.report import reproduce
from qrdash.report.document import Facts, Listing, Plot, Report, ReportBlock, ReportTable, Section
from qrdash.report.models import model_section
from qrdash.report.origins import seed_limits
from qrdash.report.plots import WIDTH
from qrdash.web.forms.parsing import FormState, as_state
from qrdash.web.forms.settings import NumberSetting
from qrdash.web.jobs.job import cached_only
from qrdash.web.pages.brain import sentences
from qrdash.web.pages.brain.anatomy import anatomy_of
from qrdash.web.pages.brain.form import in_use, order_of, tell, tidy
from qrdash.web.pages.brain.job_orders import SCAN_FILE, Order, ScanOrder, SimulatedOrder


def report(shown: object) -> Report:
    record = as_state(shown)
    if not record:
        raise InputError("There is no result yet. Ask again once the page shows it.")
    if record.get("preview"):
        raise InputError("There is no result yet. Press “Find the origins” first.")
    state = tidy(record.get("state"))
    order = order_of(state, record.get("tokens"))
    with cached_only():
        view = order.work()()
    model = order.model(view)
    notice, *credits = sentences.notes(view)
    remarks = " ".join(sentences.remarks(view))
    places = ReportTable("Places, in world millimetres", *sentences.table(view), remarks)
    settings = _settings(view, state)
    return Report(
        kind="Origins of a simulated tumour" if view.seeds else "Origins of a tumour",
        title=model.name,
        headline=sentences.headline(view),
        summary=[
            sentences.trust(view),
            sentences.setting(view, state),
            Facts(sentences.of_outline(view, state) | seed_limits(view.outline)),
        ],
        warnings=list(map(tell, view.warnings)),
        sections=[
            Section("Figures", _figures(view)),
            Section("Numbers", [places]),
            model_section(model),
            Section("Settings", [settings] if settings.entries else []),
            reproduce.repeat_section(model, _steps(order, view)),
        ],
        notice=notice,
        credits=credits,
    )


def _steps(order: Order, view: View) -> list[ReportBlock]:
    if isinstance(order, SimulatedOrder):
        advice = (
            "These grow the same tumour and search its scan. The noise is another draw, so the"
            " origins agree to about their radii."
        )
    elif isinstance(order, ScanOrder):
        advice = order.renaming()
    else:
        advice = f"Save “This outline” from the page, and call it {SCAN_FILE}."
    advice += " Add --method qr to the search for the paper’s method." * (not view.outline)
    return [advice, Listing("\n".join(order.commands()))]


def _figures(view: View) -> list[ReportBlock]:
    def sized(drawn: Spec, rows: int, columns: int) -> Spec:
        return drawn | {"layout": drawn["layout"] | {"height": rows * WIDTH // columns + 36}}

    anatomy = anatomy_of(view)
    rewind = rewind_drawing(view, anatomy)
    strip = rewind["layout"]["meta"]
    # The page's panels are larger than a report's.
    for note in rewind["layout"]["annotations"]:
        note["font"] = note["font"] | {"size": 9}
    return [
        Plot(
            "The scan, and where the tumour began",
            "Three slices through the first origin. Every mark is projected onto each.",
            sized(slices_drawing(view, anatomy), 1, 3),
        ),
        Plot(
            "From the scan back to the start",
            f"Close up, in the axial slice z = {strip['z']:z.0f} mm.",
            sized(rewind, strip["rows"], COLUMNS),
        ),
    ]


def _settings(view: View, state: FormState) -> Facts:
    # The report itself shows whether the methods are compared.
    used = (each for each in in_use(state, view.outline) if each.name != "compare")
    ordered = sorted(used, key=lambda each: isinstance(each, NumberSetting))
    facts = {each.label: each.value_in_words(state[each.name]) or "Auto" for each in ordered}
    if state["source"] == "simulated":
        facts["Seeds planted at (mm)"] = ", ".join(map(place, view.seeds))
    return Facts(facts)
