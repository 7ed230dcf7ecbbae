"""Whether a scan is a segmentation, and what its labels mean.

Conventions differ, and only the shapes can betray a wrong one. A label's exposure is the share of
its border that faces unlabelled tissue. Oedema lies round the core, so it is the more exposed.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.annotated import Annotated
from qrdash.domain.levels import layers, levels, nearly_whole
from qrdash.domain.volume import Volume
from qrdash.errors import InputError, Option, quoted
from qrdash.tasks.origins.settings import Labels, ScanSettings
from qrdash.tasks.warnings.kinds import ResultWarning, WarningKind
from qrdash.tasks.warnings.orientation import orientation_warnings

CORE, OEDEMA = 1, 2
CAVITY, MISSING = 5, 6
"""Tumour that was removed, and a voxel with no value. Neither says anything of the density."""

_ROUNDING = 0.02
"""Scaling the labels 0 to 5 into a byte moves them by up to 0.01."""
_MAX_LABELS = 200
"""An image with more is no segmentation. The labels' ranks must fit a byte."""
_UNSEEN = 255
_ENCLOSED = 0.25
"""Oedema with less exposure lies inside the core. That of real gliomas has 0.6 or more."""
_EXPOSED = 0.5
"""Even a patch on the core's surface has this much. Enhancing tumour has up to about 0.25."""
_NAMES = {
    "cavity": r"cavit|resect|\brc\b",
    "oedema": r"[eöœ]d[eè]m|ödem|œd[eè]m|flair|whole|infiltrat|peritumo|\b(ed|wt|snfh)\b",
    "core": r"core|necro|enhanc|tumou?r|glio|lesion|cyst|\b(et|tc|ncr|netc?|gtv|mass)\b",
}
"""The first that matches a segment's name holds, since "whole tumour" is no core."""
_UNNAMED = r"((segment|label) ?)?[0-9 ]*"


class LabelReading(NamedTuple):
    """A segmentation as bytes that are 0, CORE, OEDEMA, CAVITY or MISSING, and how it was read."""

    parts: Volume
    labels: Labels
    """Those that occur. A mask whose value is no label has none."""
    warnings: list[ResultWarning]


def is_tumour(parts: Array) -> Array:
    """Where the labels of `read_labels` show the tumour, or the cavity that it left."""
    return np.asarray((parts > 0) & (parts != MISSING))


def density_bounds(parts: Array, oedema: float, core: float) -> tuple[Array, Array]:
    """The least and the greatest density that each label allows, under these thresholds."""
    kinds = [parts == 0, parts == OEDEMA]
    return np.select(kinds, [-np.inf, oedema], core), np.select(kinds, [oedema, core], np.inf)


def read_labels(image: Volume, settings: ScanSettings) -> tuple[Volume | None, list[ResultWarning]]:
    """`None` for a density, or else the parts. The warnings include those on the files."""
    files = {"scan": image, "T1 image": settings.t1}
    stored = ((what, file) for what, file in files.items() if isinstance(file, Annotated))
    doubts = [w for what, file in stored for w in orientation_warnings(file.orientation, what)]
    cut = image.cut_from if isinstance(image, Annotated) else None
    volume, window = cut or (image, ())
    if (found := understand(volume, settings)) is None:
        return None, doubts
    parts = found.parts.values[window]
    if cut and not np.isin(parts, (CORE, OEDEMA)).any():
        raise InputError(
            "The segmentation is empty in the model's slice. Change slice in [domain], or use a "
            "3D model.",
            "data",
        )
    return Volume(parts.copy() if cut else parts, image.affine), doubts + found.warnings


def understand(image: Volume, settings: ScanSettings) -> LabelReading | None:
    """Unless told, an image of whole numbers or of two values is a segmentation."""
    if settings.scan == "density":
        return None
    whole = nearly_whole(image.values, _ROUNDING)
    found = levels(image.values, _MAX_LABELS if whole else 2, whole)
    if not whole and (len(found) != 2 or settings.labels):
        if settings.scan is None and settings.labels is None:
            return None
        raise InputError(
            "The segmentation holds fractions, so they are not labels. If it was resampled, do "
            "that again by nearest neighbours.",
            "data",
            remedy=["Give ", Option("scan", "density"), " if it is a density."],
        )
    background = 0 if settings.labels else _background(image.values, found, whole)
    values = sorted(found - {background})
    if not whole and len(values) > 1:
        return None
    if not values:
        raise InputError(
            "The segmentation is empty: no voxel is other than 0. Check that it is the right file.",
            "data",
        )
    if len(found) > _MAX_LABELS:
        raise _unknown([v for v in values if v not in (1, 2, 3, 4)], None)
    ranks = _ranked(image.values, values, background, whole)
    if not whole or background or (len(values) == 1 and values[0] < 0):
        meaning, labels = {values[0]: CORE}, Labels()
        warnings = [_inverted(values[0], background)] if background else []
    else:
        names = dict(image.segments) if isinstance(image, Annotated) else {}
        borders = _Borders(ranks, [*map(int, values)], image.steps)
        labels, warnings = _choose(borders, names, settings.labels)
        parts = zip((CORE, OEDEMA, CAVITY), labels, strict=True)
        meaning = {value: part for part, group in parts for value in group}
    table = np.zeros(256, np.uint8)
    table[1 : len(values) + 1] = [meaning.get(value, 0) for value in values]
    table[_UNSEEN] = MISSING if background in found else 0  # Some programs write NaN for 0.
    for layer in layers(ranks):
        layer[...] = table[layer]
    return LabelReading(Volume(ranks, image.affine), labels, warnings)


def _background(values: Array, found: set[float], whole: bool) -> float:
    """0, unless a mask has its other value in every corner and in most of its voxels."""
    corners = values[np.ix_(*[[0, -1]] * 3)]
    corner, *others = np.unique(np.round(corners) if whole else corners).tolist()
    if len(found) != 2 or others or corner not in found or not corner:
        return 0
    count = sum(np.count_nonzero(np.abs(layer - corner) <= _ROUNDING) for layer in layers(values))
    return float(corner) if count > values.size / 2 else 0


def _ranked(image: Array, values: list[float], background: float, whole: bool) -> Array:
    """Each voxel's place in `values`, counted from 1, and 0 for the background."""
    ranks = np.zeros_like(image, np.uint8)
    axis = int(np.argmax(np.abs(ranks.strides) * (np.array(ranks.shape) > 1)))
    for layer, target in zip(np.moveaxis(image, axis, 0), np.moveaxis(ranks, axis, 0), strict=True):
        level = np.round(layer) if whole else layer
        used = level != background
        target[used] = np.searchsorted(values, level[used]) + 1
        target[~np.isfinite(layer)] = _UNSEEN
    return ranks


class _Borders:
    """How much of each label's border faces unlabelled tissue, by area."""

    def __init__(self, ranks: Array, values: list[int], steps: Array) -> None:
        self.values = values
        spans = (np.flatnonzero(ranks.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1)))
        box = ranks[tuple(slice(span[0], span[-1] + 1) for span in spans)]
        box = np.pad(box, [(1, 1) if n > 1 else (0, 0) for n in ranks.shape])
        box[box == _UNSEEN] = 0
        outer, total = np.zeros((2, len(values) + 1))
        for axis in range(3):
            moved = np.moveaxis(box, axis, 0)
            differ = moved[1:] != moved[:-1]
            sides = moved[1:][differ], moved[:-1][differ]
            for own, other in (sides, sides[::-1]):
                total += np.bincount(own, minlength=len(total)) / steps[axis]
                outer += np.bincount(own[other == 0], minlength=len(total)) / steps[axis]
        self._outer = dict(zip(values, outer[1:], strict=True))
        self._total = dict(zip(values, total[1:], strict=True))
        self.outermost = max(values, key=self._outer.__getitem__)

    def exposure(self, labels: tuple[int, ...]) -> float:
        return float(sum(self._outer[v] for v in labels) / sum(self._total[v] for v in labels))

    def by_shape(self, cavity: tuple[int, ...] = ()) -> Labels:
        """With the outermost label as the oedema."""
        inner = [value for value in self.values if value != self.outermost]
        core = tuple(value for value in inner if value not in cavity)
        return Labels(core, (self.outermost,), tuple(v for v in inner if v in cavity))


def _choose(
    borders: _Borders, names: dict[int, str], given: Labels | None
) -> tuple[Labels, list[ResultWarning]]:
    """By the user's word, or else by the file's names, or else as BraTS numbers them."""
    values = borders.values
    stated = given or _by_names(values, names)
    labels = Labels(*(tuple(v for v in part if v in values) for part in stated or _brats(values)))
    others = [value for value in values if not any(value in part for part in labels)]
    if others and not stated:
        raise _unknown(others, borders.by_shape() if len(values) <= 5 and values[0] > 0 else None)
    if not (labels.core or labels.oedema):
        raise InputError(
            f"The segmentation holds no core and no oedema: it has {_told(values, names)}.",
            "labels",
            remedy=["Say which is which with ", Option("labels", "core=N oedema=N"), "."],
        )
    warnings = []
    if others:
        cause = f"What the labels leave out was read as free of tumour: {_told(others, names)}."
        remedy = ("If that is part of the tumour, add it to ", Option("labels"), ".")
        warnings.append(ResultWarning(WarningKind.LABELS_LEFT_OUT, cause, remedy))
    inside_out = labels.oedema and labels.core and borders.outermost not in labels.oedema
    if inside_out and (exposure := borders.exposure(labels.oedema)) < _EXPOSED:
        likely = borders.by_shape(labels.cavity)
        cause = (
            f"The labels may be in another order: label {borders.outermost} lies round "
            f"{_told(labels.oedema, {})}, which "
        )
        if exposure < _ENCLOSED and not stated and not labels.cavity:
            cause += f"BraTS has for the oedema, so they were read as {likely}."
            return likely, [_doubt(WarningKind.LABEL_ORDER, cause, "If that is wrong", labels)]
        if borders.outermost in labels.core or not stated:
            cause += "was read as the oedema. Oedema lies round the core, as a rule."
            warnings.append(_doubt(WarningKind.LABEL_ORDER, cause, "If it does here", likely))
    if not (stated or labels.oedema) and borders.outermost == 1 and labels.core[1:]:
        cause = (
            "The labels may be in another order: label 1 was read as core, and lies round the "
            "others, as oedema does."
        )
        likely = borders.by_shape(labels.cavity)
        warnings.append(_doubt(WarningKind.LABEL_ORDER, cause, "If it is oedema", likely))
    return labels, warnings + ([] if stated else [*_cavity_doubts(borders, labels)])


def _brats(values: list[int]) -> Labels:
    """Enhancing tumour was 4 and is now 3. After treatment, since 2024, 4 is the cavity."""
    if len(values) == 1 and values != [2]:
        return Labels(core=(values[0],))
    if 3 in values and 4 in values:
        return Labels((1, 3), (2,), (4,))
    return Labels((1, 3, 4), (2,))


def _by_names(values: list[int], names: dict[int, str]) -> Labels | None:
    """`None` if the segments have only the numbers that a program gave them."""
    words = {v: re.sub(r"[\W_]+", " ", names.get(v, "").casefold()).strip() for v in values}
    if all(re.fullmatch(_UNNAMED, text) for text in words.values()):
        return None
    parts = {
        value: next((part for part, signs in _NAMES.items() if re.search(signs, text)), None)
        for value, text in words.items()
    }
    if len(values) == 1 and parts[values[0]] != "cavity":
        return None
    if None in parts.values():
        raise InputError(
            f"The segments' names do not say which is core and which oedema: it has "
            f"{_told(values, names)}.",
            "labels",
            remedy=["Give their numbers, as in ", Option("labels", "core=N oedema=N"), "."],
        )
    return Labels(*(tuple(v for v in values if parts[v] == part) for part in Labels._fields))


def _cavity_doubts(borders: _Borders, labels: Labels) -> Iterator[ResultWarning]:
    if labels.cavity:
        cause = (
            "Label 4 was read as a resection cavity, since label 3 is there too, as in BraTS "
            "after treatment. What was removed says nothing of the tumour, so the origin is less "
            "sure."
        )
        other = Labels((*labels.core, 4), labels.oedema)
        yield _doubt(WarningKind.CAVITY, cause, "If 4 is tumour, as in BraTS up to 2016", other)
    elif 4 in labels.core and labels.oedema and borders.exposure((4,)) > _EXPOSED:
        cause = (
            "Label 4 was read as core, but it may be a resection cavity: most of its border has "
            "no oedema round it."
        )
        other = Labels(labels.core[:-1], labels.oedema, (4,))
        yield _doubt(WarningKind.CAVITY, cause, "If the scan was taken after surgery", other)


def _doubt(kind: WarningKind, cause: str, condition: str, labels: Labels) -> ResultWarning:
    return ResultWarning(kind, cause, [f"{condition}, give ", Option("labels", str(labels)), "."])


def _inverted(tumour: float, background: float) -> ResultWarning:
    return ResultWarning(
        WarningKind.LABEL_ORDER,
        f"The mask's value {tumour:g} was read as the tumour, since {background:g} lies all round "
        "it.",
    )


def _unknown(values: list[float] | list[int], likely: Labels | None) -> InputError:
    example = Option("labels", str(likely or "core=N oedema=N"))
    return InputError(
        f"The segmentation has unknown labels: {', '.join(f'{v:g}' for v in values[:6])}"
        f"{' and more' * (len(values) > 6)}. BraTS labels are 1 (core), 2 (oedema) and 3 or 4 "
        "(enhancing).",
        "data",
        remedy=[
            *("Say what they mean, as in ", example, ", or give "),
            *(Option("scan", "density"), " if it is a density."),
        ],
    )


def _told(values: list[int] | tuple[int, ...], names: dict[int, str]) -> str:
    words = [f"{v} ({quoted(names[v])})" if v in names else str(v) for v in values[:8]]
    return f"label{'s' * (len(values) > 1)} {', '.join(words)}{' and more' * (len(values) > 8)}"
