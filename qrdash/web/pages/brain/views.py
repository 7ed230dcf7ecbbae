"""The results of `cases` as small views, so that only a job ever holds the large ones."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np

from qrdash import progress, solver
from qrdash.domain.volume import Volume
from qrdash.errors import InputError
from qrdash.figures.brain.view import (
    WHOLE_AGE,
    Backdrop,
    Preview,
    View,
    filled_box,
    film_reel,
    scan_reel,
)
from qrdash.io.model_file.maps import map_warnings, read_image
from qrdash.io.scans import ScanGrid, image_bytes
from qrdash.io.source import Upload
from qrdash.tasks.anatomy.spaces import place_atlas
from qrdash.tasks.origins.labels import read_labels
from qrdash.tasks.origins.result import Located
from qrdash.tasks.origins.settings import ScanSettings
from qrdash.tasks.warnings.kinds import ResultWarning, WarningKind, kinds_of
from qrdash.web.pages.brain import anatomy, cases, stored
from qrdash.web.pages.brain.models import Files, Rates

EXAMPLE = cases.Case()


def realistic() -> View:
    return stored.read(stored.REALISTIC)


def simulated(case: cases.Case, compare: bool) -> View:
    """Cached. The example is read from its file."""
    if (case, compare) == (EXAMPLE, True):
        return stored.read(stored.IDEAL)
    return solver.cache.get(("view", case, compare), lambda: solve(case, compare))


def solve(case: cases.Case, compare: bool) -> View:
    with progress.part(0, 0.7 if compare else 1):
        found = cases.recovered(case).located
    view, methods = _view(
        found, _cropped, compare and (lambda: cases.recovered(case, "qr").located)
    )
    return dataclasses.replace(
        view,
        reels=view.reels | {"true": film_reel(cases.planted(case).film, view.top)},
        seeds=case.seeds,
        matches={key: cases.score(one, case.seeds).matches for key, one in methods.items()},
    )


def previewed(files: Files, reading: ScanSettings) -> Preview:
    image, model, reading = cases.opened(files, Rates(), reading)
    parts, doubts = read_labels(image, reading)
    placement = place_atlas(model, image, reading.space, reading.t1)
    if files.labels or files.white:
        backdrop = Backdrop(anatomy.own_picture(cases.own_anatomy(model)), own=True)
    else:
        backdrop = Backdrop(anatomy.moved_atlas(placement.to_scan), False, placement.summary)
    assert model.masking is not None
    backdrop = backdrop._replace(height=model.masking.slice)
    shown, top = (parts or image).canonical(), 1.0
    if parts:
        shown = shown.crop(filled_box(shown.values, 1))
    else:
        top = float(np.max(shown.values, initial=1e-6, where=np.isfinite(shown.values)))
    scan = scan_reel(shown, parts is not None, top, WHOLE_AGE)
    return Preview(
        scan, parts is not None, top, backdrop, (*map_warnings(model), *placement.notes, *doubts)
    )


def scanned(
    files: Files, rates: Rates, reading: ScanSettings, compare: bool, preview: Preview
) -> View:
    """An outline is fitted with no rates and no age, which the paper's method would need."""
    if preview.outline:
        rates, compare = Rates(), False
    with progress.part(0, 0.7 if compare else 1):
        found = cases.uploaded(files, rates, reading).located
    layout = ScanGrid.of(read_image(Upload("scan", files.scan), "scan"))
    view, _ = _view(
        found,
        layout.holding,
        compare and (lambda: cases.uploaded(files, rates, reading, "qr").located),
    )
    return dataclasses.replace(view, backdrop=preview.backdrop)


def _cropped(image: Volume) -> Volume:
    return image.crop(filled_box(image.values > 1e-4, 2))


def _view(
    found: Located, laid_out: Callable[[Volume], Volume], by_paper: Callable[[], Located] | bool
) -> tuple[View, dict[str, Located]]:
    methods, warnings = {"recovered": found}, list(found.warnings)
    if callable(by_paper):
        try:
            with progress.part(0.7, 1):
                methods["paper"] = by_paper()
            # Its other warnings repeat those above, or what the page says of it anyway.
            if WarningKind.DIVERGED in kinds_of(methods["paper"].warnings):
                cause = "The paper’s method diverged here, so its origins mean little."
                warnings.append(ResultWarning(WarningKind.COMPARISON_DIVERGED, cause))
        except InputError as error:
            # A command that comes with a refusal would run the other method.
            cause = f"The paper’s method was left out. {error.cause}"
            warnings.append(ResultWarning(WarningKind.COMPARISON_LEFT_OUT, cause, error.remedy))
    top = max(float(found.film.frames[-1].max()), 1e-6)
    top = min(max(top, float(found.film.frames.max())), 1.5 * top)
    reels = {key: film_reel(one.film, top) for key, one in methods.items()}
    if found.outline:
        times = found.film.times * (WHOLE_AGE / found.film.times[-1])
        reels["recovered"] = reels["recovered"]._replace(times=times)
    scan = scan_reel(found.scan, found.outline, top, float(reels["recovered"].times[-1]))
    view = View(
        reels={"scan": scan} | reels,
        top=top,
        origins={key: one.origins for key, one in methods.items()},
        centre=found.centre_of_mass,
        outline=found.outline,
        noise=found.noise,
        warnings=tuple(warnings),
        start_file=image_bytes(laid_out(found.start)),
        dice=found.dice,
        d_over_rho=found.d_over_rho,
        thresholds=found.thresholds,
        side=found.side,
        density_file=image_bytes(laid_out(found.density)) if found.density else b"",
    )
    return view, methods
