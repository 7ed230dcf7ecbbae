"""The report of a search for a tumour's origins."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qrdash.domain.volume import Volume
from qrdash.figures.numbers import number
from qrdash.figures.sentences.lists import listed
from qrdash.figures.sentences.origins import finding, outline_facts, radius_meaning, trust
from qrdash.figures.sentences.studies import paper_limits
from qrdash.report.document import Facts, Plot, Report, ReportBlock, ReportTable, Section
from qrdash.report.models import measured, model_section
from qrdash.report.reconstructions import noise_setting, paper_settings
from qrdash.report.reproduce import reconstructing, repeat_section
from qrdash.report.slices import anatomy_drawing, window_drawing
from qrdash.report.studies import METHODS
from qrdash.report.subjects import Search
from qrdash.tasks.origins.result import NOTICE, Located
from qrdash.tasks.reconstruct.result import BAND_NOTE

_SHAPE_IS_LOST = (
    "The shape of the start cannot be recovered. It is taken to be a few small round seeds, "
    "and seeds that lie close together may be found as one."
)


def origins_report(search: Search, anatomy: Volume, credits: Sequence[str]) -> Report:
    located, model, settings, scan, source = search
    plan = located.plan
    limits = paper_limits(plan, model.units.time) if plan else seed_limits(located.outline)
    steps = reconstructing(model, source, "qrdash-start.nii.gz", settings, scan)
    fitted = outline_facts(located.d_over_rho, located.thresholds, located.dice, scan)
    read = {"Data": source.told}
    if located.placement:
        read["Anatomy"] = located.placement.summary
    return Report(
        kind="Origins of a tumour",
        title=model.name,
        headline=finding(located.origins, located.side),
        summary=[
            trust(located.warnings, located.outline),
            Facts(read | fitted | limits),
        ],
        warnings=located.warnings,
        sections=[
            Section("Figures", _figures(located, anatomy)),
            Section("Numbers", [_places(located), Facts(_fit(located))]),
            model_section(model),
            Section("Settings", [Facts(_settings(search))]),
            repeat_section(model, steps),
        ],
        notice=NOTICE,
        credits=credits,
    )


def seed_limits(outline: bool) -> dict[str, str]:
    """An outline's rates are fitted, and its seeds are given a size."""
    if outline:
        return {"What was lost": f"{_SHAPE_IS_LOST} Their size is set, since no outline shows it."}
    return {"What was lost": _SHAPE_IS_LOST, "The band": BAND_NOTE}


def _figures(located: Located, anatomy: Volume) -> list[ReportBlock]:
    film, start = located.film, located.start
    first = np.array([axis[0] for axis in film.axes])
    steps = np.array([axis[1] - axis[0] if len(axis) > 1 else 1 for axis in film.axes])
    images = {
        "The early state, grown again": located.density
        or Volume.upright(film.frames[-1], first, steps),
        "The early state": start,
    }
    if located.band and not located.outline:  # An outline's is only the ball of its radius.
        low, high = located.band
        images["Width of its 95% band"] = Volume(high.values - low.values, high.affine)
    return [
        Plot(
            "The origins in the anatomy",
            "The tumour of the scan is orange. Marks are projected onto each plane.",
            anatomy_drawing(located, anatomy),
        ),
        Plot(
            "Does it explain the scan?",
            "The axial plane of the first origin. The tumour grown again should match the scan.",
            window_drawing(located, images),
        ),
    ]


def _places(located: Located) -> ReportTable:
    def told(*values: float | None) -> list[str]:
        return ["–" if value is None else f"{value:z.1f}".replace("-", "−") for value in values]

    rows = [
        [f"Origin {k}", *told(*origin.position, origin.radius, origin.width, origin.mass)]
        for k, origin in enumerate(located.origins, 1)
    ]
    rows.append(["Centre of mass", *told(*located.centre_of_mass, None, None, None)])
    header = ["Place", "x", "y", "z", "Radius", "Seed’s width", "Seed’s mass"]
    if located.outline and not located.plan:  # The seeds' size was set, and is no finding.
        header, rows = header[:-2], [row[:-2] for row in rows]
    note = "x runs to the right, y forwards and z up. The centre of mass is the simple guess."
    note += f" {radius_meaning(located.outline)}" * (located.plan is None)
    return ReportTable("Places, in world millimetres", header, rows, note)


def _fit(located: Located) -> dict[str, str]:
    values = {"Noise of one voxel": located.noise, "Misfit": located.misfit}
    facts = {name: number(value) for name, value in values.items() if 0 < value < math.inf}
    if dice := located.dice:
        facts["Dice overlap"] = (
            f"{dice.origins:.2f} grown again from the origins, {dice.centre_of_mass:.2f} from the "
            f"centre of mass, and {dice.ball:.2f} for a ball"
        )
    if (factors := located.rate_factors) and not located.d_over_rho:
        facts["Rates, as fitted"] = "Diffusion × {:.2f}, reaction × {:.2f}".format(*factors)
    if located.rival_counts:
        facts["Other counts that fit"] = listed([*map(str, located.rival_counts)])
    return facts


def _settings(search: Search) -> dict[str, str]:
    located, model, settings, scan, _ = search
    facts = {
        "Method": METHODS[settings.method],
        "Scan read as": "A segmentation"
        if located.outline
        else f"The density of {located.species}",
        "Noise": noise_setting(settings),
        "Number of origins": f"{scan.origins}, as given" if scan.origins else "As estimated",
    }
    plan = located.plan
    if located.outline:
        facts["Labels"] = str(scan.labels or "As in BraTS")
    if located.outline and not plan:
        del facts["Noise"]
    else:
        facts["Tumour’s age"] = measured(model.duration, model.units.time)
    return facts | (paper_settings(settings, plan, model.units.time) if plan else {})
