"""`qrdash.reconstruct` on a masked domain."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qrdash.api.json_values import finite, read_entry, versioned, warning_entries
from qrdash.api.outputs import Destination, InputFiles, as_path, write_outputs
from qrdash.api.reports import Reportable, source_of
from qrdash.arrays import Array, Points
from qrdash.domain.volume import Volume
from qrdash.errors import InputError, Option
from qrdash.io.model_file.maps import map_warnings, read_image
from qrdash.io.read_options import ReadOptions
from qrdash.io.scans import ScanGrid, is_nifti_name, places, read_scan, scan_bytes
from qrdash.io.write.atomic import NewFile
from qrdash.io.write.fields import check_output, fields_bytes
from qrdash.model import atlas
from qrdash.model.model import Model
from qrdash.report.subjects import Search
from qrdash.tasks.anatomy import spaces
from qrdash.tasks.origins.labels import understand
from qrdash.tasks.origins.result import NOTICE, Interval, Origin, Overlap, Thresholds
from qrdash.tasks.origins.settings import Labels, ScanSettings
from qrdash.tasks.origins.task import locate
from qrdash.tasks.settings import ReconstructSettings
from qrdash.tasks.warnings.kinds import ResultWarning
from qrdash.tasks.warnings.options import origins_option_warnings

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from qrdash.report.document import Report


class Origins(Reportable):
    """Where a tumour began, as `reconstruct` returns it for a masked domain.

    For research and teaching, not for diagnosis. Places and lengths are in world millimetres.

    Attributes
    ----------
    species : tuple of str
        The name of the tumour species.
    origins : tuple of Origin
        The heaviest first. Each has a `position`, the `radius` of a ball round it, its `sd`
        along each axis, and the seed's `mass` and `width`. The method "qr" gives only `position`.
    positions : ndarray, shape (origin, 3)
        The same positions.
    centre_of_mass : ndarray, shape (3,)
        That of the scanned tumour, which is the naive guess of its origin.
    initial : ndarray, shape (1, *voxels)
        The tumour's early state, laid out as the input was.
    density : ndarray of the same shape, or None
        The fitted tumour today. The method "qr" gives none.
    affine : ndarray, shape (4, 4)
        The input's, which takes a voxel's indices to world millimetres.
    noise : float
        The standard deviation of one measured value, as given or estimated.
    misfit : float
        The root mean square difference between the scan and the regrown tumour.
    d_over_rho : named tuple or None
        For a segmentation: the `value` of D/ρ in white matter, in mm², and the `low` and `high`
        ends of its 95% interval.
    thresholds : named tuple or None
        For a segmentation: the densities at the edges of its `core` and `oedema`, as given or
        fitted. With a single outline, `core` is None.
    dice : named tuple or None
        For a segmentation: its overlap with the tumour regrown from the `origins`, with one from
        the `centre_of_mass`, and with a `ball` of its volume.
    verdict : str
        What was found and how far to trust it, in a sentence or two.
    warnings : tuple of str
        Reasons to doubt the result. `to_dict` gives each one's kind.

    Examples
    --------
    >>> import qrdash
    >>> scan = qrdash.simulate("brain-slice", noise=0.01).to_frame()
    >>> qrdash.reconstruct("brain-slice", scan, origins=1).positions.shape
    (1, 3)
    """

    def __init__(
        self, search: Search, layout: ScanGrid, labels: Labels | None, inputs: InputFiles
    ) -> None:
        result = search.located
        self._search, self._result, self._layout, self._model = search, result, layout, search.model
        self._labels, self._input_files = labels, inputs
        self._placement: spaces.Placement | None = result.placement
        self.species: tuple[str, ...] = (result.species,)
        self.origins: tuple[Origin, ...] = result.origins
        self.positions: Array = np.array([origin.position for origin in result.origins])
        self.centre_of_mass: Array = np.array(result.centre_of_mass)
        self.affine: Array = layout.affine
        self.noise, self.misfit = result.noise, result.misfit
        self.d_over_rho: Interval | None = result.d_over_rho
        self.thresholds: Thresholds | None = result.thresholds
        self.dice: Overlap | None = result.dice
        self.warnings: tuple[ResultWarning, ...] = result.warnings

    @property
    def initial(self) -> Array:
        """(1, *voxels): the tumour's early state, laid out as the input was."""
        return self._layout.holding(self._result.start).values[None]

    @property
    def density(self) -> Array | None:
        """(1, *voxels): the fitted tumour today, laid out as the input was."""
        today = self._result.density
        return None if today is None else self._layout.holding(today).values[None]

    @property
    def verdict(self) -> str:
        """What was found, and how far to trust it."""
        from qrdash.figures.sentences.origins import verdict

        return verdict(self._result)

    def to_dict(self) -> dict[str, Any]:
        """What `qrdash reconstruct --json` prints."""
        result, plan = self._result, self._result.plan
        summary: dict[str, Any] = {
            "model": result.model_name,
            "method": "qr" if plan else "refined",
            "time": plan.t_eval if plan else 0,
            "scan": "segmentation" if result.outline else "density",
            "verdict": self.verdict,
            "noise": finite(result.noise),
            "misfit": finite(result.misfit),
            "origins": [
                {k: list(v) if isinstance(v, tuple) else v for k, v in origin._asdict().items()}
                for origin in result.origins
            ],
            "rival_counts": list(result.rival_counts),
            "centre_of_mass": list(result.centre_of_mass),
            "read": self._read(),
            **warning_entries(result.warnings),
            "notes": notes(self._model),
        }
        if result.rate_factors:
            names = ("diffusion", "reaction")
            summary["rate_factors"] = dict(zip(names, result.rate_factors, strict=True))
        for name in ("d_over_rho", "thresholds", "dice"):
            if (values := getattr(result, name)) is not None:
                summary[name] = {k: v and finite(v) for k, v in values._asdict().items()}
        if plan:
            summary |= {"n": plan.n, "modes": plan.modes, "t_eps": plan.t_eps}
        return versioned(summary)

    def _read(self) -> dict[str, Any]:
        read, labels = read_entry(self._layout.read), self._labels
        read |= {"labels": None, "space": None, "quality": None}
        if (placement := self._placement) and placement.space:
            read |= {"space": placement.space, "quality": placement.quality}
            read["facts"].append(f"Space: {placement.summary.removesuffix('.')}")
        if labels is not None:
            read["labels"] = {part: list(values) for part, values in labels._asdict().items()}
            read["facts"].append(f"Labels: {str(labels) or 'a mask of the whole tumour'}")
        return read

    def to_frame(self) -> pd.DataFrame:
        """The early state with its band: at a table's points, or a scan's round the tumour."""
        import pandas as pd

        points, fields = self._table(self._early())
        return pd.DataFrame(points.table(fields))

    def save(self, path: str | os.PathLike[str]) -> None:
        """NIfTI gets the early state, with the input's affine and shape. Others get the table."""
        write_outputs(self._input_files, self._files(path))

    def _files(self, path: Destination) -> list[NewFile]:
        return [self._file(as_path(path), self._early(), "out")]

    def _density_file(self, path: Destination) -> NewFile:
        assert self._result.density is not None
        return self._file(Path(path), {self._result.species: self._result.density}, "density")

    def _file(self, path: Path, images: dict[str, Volume], field: str) -> NewFile:
        with _blaming(field):
            if is_nifti_name(path):
                content = scan_bytes(path.name, self._layout.holding(images[self._result.species]))
            else:
                content = fields_bytes(path.name, *self._table(images))
        return NewFile(path, content, field)

    def plot(self) -> go.Figure:
        """The scan beside the early state, with the origins marked."""
        from qrdash.figures.origins import origins_figure

        return origins_figure(self._result)

    def _report(self) -> Report:
        """Drawn over the atlas's T1 image, or else over the model's first map."""
        from qrdash.report.origins import origins_report

        assert self._placement is not None
        return origins_report(self._search, spaces.anatomy(self._placement), notes(self._model)[1:])

    def _early(self) -> dict[str, Volume]:
        result, name = self._result, self._result.species
        band = zip((f"{name}_low", f"{name}_high"), result.band, strict=False)
        return {name: result.start} | dict(band)

    def _table(self, images: dict[str, Volume]) -> tuple[Points, dict[str, Array]]:
        points, dimension = self._layout.points, self._model.dimension
        start = images[self._result.species]
        if points is None and np.count_nonzero(np.abs(start.affine[:3, :3]) > 1e-6) == 3:
            points = Points.grid(start.axes[:dimension])
        elif points is None:
            listed = start.world(np.indices(start.shape).reshape(3, -1).T)
            points = Points(tuple(listed[np.lexsort(listed.T[::-1])].T[:dimension]))
        where = places(points)
        if dimension == 2:
            where[:, 2] = start.affine[2, 3]
        return points, {key: image.at(where).reshape(points.shape) for key, image in images.items()}

    def __repr__(self) -> str:
        return f"<Origins of {self._result.model_name!r} at {self.positions.round(1).tolist()} mm>"


def notes(model: Model) -> list[str]:
    """What goes with every result on a masked domain."""
    maps = model.masking.maps if model.masking else ()
    credited = any(atlas.is_atlas(image.digest) for _, image in maps)
    return [NOTICE, *[atlas.CREDIT] * credited]


def read_t1(file: object) -> Volume | None:
    if file is None:
        return None
    with _blaming("t1", "The T1 image cannot be used. "):
        return read_image(as_path(file, "t1"), "T1 image")


def check_density(path: Destination, species: str, method: str) -> None:
    with _blaming("density"):
        check_output(Path(path).name, [species])
    if method == "qr":
        cause = "The paper's method fits no tumour, so it has no density to write."
        raise InputError(cause, "density", remedy=["Leave ", Option("density"), " out."])


@contextmanager
def _blaming(name: str, opening: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(opening + error.cause, name, remedy=error.remedy) from None


def find_origins(
    model: Model,
    data: Any,
    settings: ReconstructSettings,
    scan: ScanSettings,
    options: ReadOptions,
    inputs: InputFiles,
) -> Origins:
    for name in ("fit", "uncertain", "use"):
        if getattr(settings, name):
            cause = "A masked domain takes one scan, and its rates as the model gives them."
            raise InputError(cause, name, remedy=["Leave ", Option(name), " out: it serves a box."])
    for name in ("smoothness", "detail", "variation", "min", "max"):
        if getattr(settings, name) is not None:
            message = f"{name} serves a box, and this model has a masked domain. Leave it out."
            raise InputError(message, name)
    image, layout = read_scan(data, model, options)
    located = locate(model, image, settings, scan)
    unused = origins_option_warnings(settings, scan, located.outline)
    doubts = layout.read.measurements.notes if layout.read else ()
    warnings = (*doubts, *map_warnings(model), *located.warnings, *unused)
    located = dataclasses.replace(located, warnings=warnings)
    search = Search(located, model, settings, scan, source_of(data, options))
    understood = understand(image, scan) if located.outline else None
    return Origins(search, layout, understood.labels if understood else None, inputs)
