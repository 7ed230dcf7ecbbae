"""TIFF images and stacks, with what ImageJ and OME say of them. Columns are x and rows are y."""

from __future__ import annotations

import io
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from qrdash import units
from qrdash.arrays import Array
from qrdash.errors import InputError, raise_if_out_of_memory
from qrdash.io import source
from qrdash.io.arrays.image_stack import ImageStack
from qrdash.io.arrays.palette import indices_are_values
from qrdash.io.file_times import CLOCK_SLACK, suggest_times
from qrdash.io.formats.file_format import FileFormat, Output
from qrdash.io.formats.imagej_calibration import imagej_calibration
from qrdash.io.formats.libraries import importing
from qrdash.io.formats.png_jpeg import COLOURS, colours_of, split_alpha, without_idle_colours
from qrdash.io.read_options import ask_for
from qrdash.io.reading import ReadState, listing, pick

_LETTERS = {"X": "x", "Y": "y", "Z": "z", "T": "t", "C": "c", "S": "c"}
# What tifffile unpacks without imagecodecs, a 30 MB package: none, Deflate, PackBits and LZMA.
_BUILT_IN = (1, 8, 32946, 32773, 34925)
_WHITE_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 2, 3, 6


@contextmanager
def _unlogged() -> Iterator[None]:
    """tifffile logs what it finds in a damaged file, and a visitor's data are never logged."""
    logger, silence = logging.getLogger("tifffile"), logging.Filter("nothing")
    logger.addFilter(silence)
    try:
        yield
    finally:
        logger.removeFilter(silence)


@_unlogged()
def _read(content: bytes, reading: ReadState) -> ImageStack:
    reading.facts["Format"] = "TIFF image"
    with source.refusing_damage("TIFF"), _opened(content, reading) as file:
        parts = _chosen_series(file, reading)
        series = parts[0]
        source.require_points(series.keyframe.imagewidth * series.keyframe.imagelength)
        source.require_array((len(parts), *series.shape), series.dtype.itemsize)
        _check_whole(file, parts, len(content))
        values = _pixels(parts, content)
        axes = "?" + "".join(_LETTERS.get(letter, "?") for letter in series.axes)
        own = (file.shaped_metadata or [{}])[0].get("qrdash", {})
        channels, steps = _metadata(file, file.series.index(series), reading)
        coordinates = {a: np.array(own[a], dtype=float) for a in "xyz" if a in own}
        # Against a model with no unit of time, a film's seconds would pass for any unit.
        compares = not reading.model or reading.own_times or units.unit(reading.model.units.time)
        own_times = _frame_times(file, series, steps) if compares else None
        if own_times and not reading.options.frame_interval:
            coordinates["t"], reading.units["time"] = own_times
        channels = tuple(map(str, own.get("fields", channels)))
        page = series.keyframe
        samples = page.samplesperpixel if page.photometric in (_RGB, _YCBCR) else 0
        # tifffile labels any array with an axis of four as RGBA, be they frames or channels.
        guessed = file.is_shaped and not (series.axes.endswith("S") and series.dtype == np.uint8)
        has_alpha = samples == 4 and not guessed and any(page.extrasamples)
        calibration = imagej_calibration(file.imagej_metadata or {}, values.dtype, reading)
        # ImageJ and OME always keep the values, and use a palette only to show them.
        if page.photometric == _PALETTE and not (file.is_imagej or file.is_ome):
            values, axes, channels = _through_palette(values, axes, channels, page, reading)
    if "S" in series.axes and (samples == 3 or has_alpha):
        at = series.axes.index("S") + 1
        colours, hidden = split_alpha(np.moveaxis(values, at, -1), has_alpha)
        colours = without_idle_colours(colours, reading)
        if hidden is not None:
            source.require_array(colours.shape, 8)
            colours = np.where(hidden[..., None], np.nan, colours)
        values, channels = np.moveaxis(colours, -1, at), COLOURS
    return ImageStack(values, axes, "zyx", channels, coordinates, steps, calibration=calibration)


def _through_palette(
    values: Array, axes: str, channels: tuple[str, ...], page: Any, reading: ReadState
) -> tuple[Array, str, tuple[str, ...]]:
    if page.colormap is None or values.dtype != np.uint8:
        return values, axes, channels
    palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
    if indices_are_values(values, palette, reading):
        return values, axes, channels
    source.require_array(values.shape, 3)
    return without_idle_colours(colours_of(values, palette), reading), axes + "c", COLOURS


def _opened(content: bytes, reading: ReadState) -> Any:
    """An OME file may be one of a set. tifffile would look for the others, or read them as 0."""
    with importing("tifffile", "TIFF files", "Save the values as .npz or CSV"):
        import tifffile

    file = tifffile.TiffFile(io.BytesIO(content))
    if not file.is_ome:
        return file
    root = _ome(file)
    if all(part.text == root.get("UUID") for part in root.iterfind(".//{*}TiffData/{*}UUID")):
        return file
    reading.facts["Format"] += ", one of an OME set, read alone"
    return tifffile.TiffFile(io.BytesIO(content), is_ome=False)


def _ome(file: Any) -> Any:
    from defusedxml.ElementTree import fromstring

    return fromstring(file.ome_metadata.encode())


def _chosen_series(file: Any, reading: ReadState) -> list[Any]:
    if not (file.is_ome and len(file.series) > 1):
        # Pages that were saved one at a time come as a series each. A smaller one is a thumbnail.
        largest = max(file.series, key=lambda series: series.size)
        return [series for series in file.series if series.shape == largest.shape]
    # OME's images are wells or positions of the stage, and never the frames of one film.
    names = [series.name for series in file.series]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    reading.offer("variable", names)
    if not reading.options.variable:
        raise ask_for("variable", "The file holds several images.", f"one of {listing(names)}")
    index = pick(reading.options.variable, names, "variable", "image")
    reading.chosen["variable"] = reading.facts["Image"] = names[index]
    return [file.series[index]]


def _check_whole(file: Any, parts: list[Any], size: int) -> None:
    """tifffile reads what is left of a stack that was cut short, and only logs the loss."""
    promised = (file.imagej_metadata or {}).get("images", 1)
    if promised > sum(part.size for part in parts) // file.pages.first.size:
        raise EOFError
    file.filehandle.seek(file.pages.next_page_offset)
    if file.filehandle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize):
        raise EOFError
    last = file.pages[-1]
    if max(map(sum, zip(last.dataoffsets, last.databytecounts, strict=True))) > size:
        raise EOFError


def _pixels(parts: list[Any], content: bytes) -> Array:
    import tifffile

    first = parts[0].keyframe
    whole_bytes = first.bitspersample in (1, 8, 16, 32, 64)
    if first.compression in _BUILT_IN and first.predictor < 3 and whole_bytes:
        arrays = [part.asarray() for part in parts]
        return np.stack(arrays) if len(arrays) > 1 else np.asarray(arrays[0][None])
    if (values := _through_pillow(parts, content)) is not None:
        return values
    raise InputError(
        f"This TIFF file's pixels ({first.bitspersample} bits, compression"
        f" {tifffile.COMPRESSION(first.compression).name}) cannot be unpacked. Save it again with"
        " no compression, as Fiji does.",
        "data",
    )


def _through_pillow(parts: list[Any], content: bytes) -> Array | None:
    """For LZW and JPEG. Pillow gives a picture to look at, which is not always the numbers."""
    with importing("pillow", "TIFF files of this kind", "Save it with no compression"):
        from PIL.TiffImagePlugin import TiffImageFile

    first = parts[0].keyframe
    turned = first.tags.valueof("Orientation", 1) != 1
    # It swaps the bytes of these twice.
    swapped = first.parent.byteorder == ">" and first.dtype.kind in "if" and first.bitspersample > 8
    if turned or swapped:
        return None
    try:
        image, pages = TiffImageFile(io.BytesIO(content)), []
        for page in (page for part in parts for page in part.pages):
            image.seek(page.index)
            pages.append(np.asarray(image))
    except (OSError, SyntaxError) as error:
        raise_if_out_of_memory(error)
        return None
    if pages[0].shape != first.shape or pages[0].itemsize < first.dtype.itemsize:
        return None
    # It has no signed bytes and no unsigned long integers, and wraps them round.
    values: Array = np.reshape(pages, (len(parts), *parts[0].shape)).astype(first.dtype, copy=False)
    return ~values if first.photometric == _WHITE_IS_ZERO and image.mode in ("1", "L") else values


def _metadata(
    file: Any, image: int, reading: ReadState
) -> tuple[tuple[str, ...], dict[str, float]]:
    """Names of channels, and steps. A resolution in inches is a printer's, and is passed over."""
    channels: list[str] = []
    steps: dict[str, Any] = {}
    length = time = ""
    if file.is_ome:
        pixels = _ome(file).findall(".//{*}Pixels")[image]
        channels = [channel.get("Name", "") for channel in pixels.findall("{*}Channel")]
        steps = {a: pixels.get(f"PhysicalSize{a.upper()}") for a in "xyz"}
        steps["t"] = pixels.get("TimeIncrement")
        length, time = pixels.get("PhysicalSizeXUnit", "µm"), pixels.get("TimeIncrementUnit", "s")
    elif file.is_imagej:
        said = file.imagej_metadata
        channels = said.get("Labels", [])[: said.get("channels", 0)]
        length, time = str(said.get("unit", "")), str(said.get("tunit", "s"))
        if length not in ("", "pixel", "inch"):
            across, down = file.pages.first.resolution
            steps = {"x": 1 / across, "y": 1 / down, "z": said.get("spacing")}
        steps["t"] = said.get("finterval")
    found = {a: float(step) for a, step in steps.items() if step and 0 < float(step) < math.inf}
    if "x" in found:
        reading.units["length"] = units.symbol(length, "length")
    if "t" in found and not reading.options.frame_interval:
        reading.units["time"] = time
    return tuple(channels) if all(channels) and len(set(channels)) == len(channels) else (), found


def _frame_times(file: Any, series: Any, steps: dict[str, float]) -> tuple[Array, str] | None:
    """With their unit, from OME's planes or from ImageJ's labels, where no interval gives them."""
    if file.is_ome and "T" in series.axes:
        pixels = _ome(file).findall(".//{*}Pixels")[file.series.index(series)]
        planes = [p for p in pixels.findall("{*}Plane") if p.get("DeltaT") and p.get("TheT")]
        first = {int(p.get("TheT")): float(p.get("DeltaT")) for p in reversed(planes)}
        times = np.array([first[frame] for frame in sorted(first)])
        stated = {plane.get("DeltaTUnit", "s") for plane in planes}
        if len(times) != series.shape[series.axes.index("T")] or len(stated) != 1:
            return None
        times, unit = times - times[0], stated.pop()
        step = steps.get("t", 0) * (units.factor(pixels.get("TimeIncrementUnit", "s"), unit) or 0)
        on_plan = np.abs(times - step * np.arange(len(times))).max() <= CLOCK_SLACK * times[-1]
        return (times, unit) if (np.diff(times) > 0).all() and not on_plan else None
    if file.is_imagej and "t" not in steps and series.axes in ("TYX", "ZYX", "IYX"):
        labels = (file.imagej_metadata or {}).get("Labels", [])
        if isinstance(labels, list) and len(labels) == series.shape[0]:
            named = suggest_times([label.partition("\n")[0] for label in labels])
            if named.plain and named.unit and len(set(named.times)) == len(labels):
                return np.array(named.times)[np.argsort(named.order)], named.unit
    return None


def _write(out: Output) -> bytes:
    """A channel for each field. The description holds their names and the coordinates."""
    with importing("tifffile", "TIFF files", "Write .npz or .csv instead", "out"):
        import tifffile

    values = np.stack([np.atleast_2d(field.T) for field in out.fields.values()])
    own = {name: axis.tolist() for name, axis in zip("xyz", out.points.axes, strict=False)}
    own["fields"] = list(out.fields)
    metadata = {"axes": "CZYX" if values.ndim == 4 else "CYX", "qrdash": own}
    buffer = io.BytesIO()
    tifffile.imwrite(buffer, values, photometric="minisblack", metadata=metadata)
    return buffer.getvalue()


TIFF = FileFormat(
    "TIFF", (".tif", ".tiff"), rb"II[*+]\0|MM\0[*+]", _read, _write, even_grid_only=True
)
