"""What a user may say about how to read a file."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qrdash import checks, units
from qrdash.arrays import Array
from qrdash.errors import InputError, Option, quoted
from qrdash.io.source import File, Upload
from qrdash.units import Amount, Kind, Quantity

CHOICES = {
    "missing": ("unobserved", "zero"),
    "layout": ("long", "wide", "matrix"),
    "decimal": ("point", "comma"),
    "image": ("intensity", "coverage"),
}

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True, init=False)
class ReadOptions:
    """Each is a keyword of `reconstruct` and a flag. What is not given follows from the file."""

    column: Pairs = ()
    """(species, coordinate or `t`; header). Several headers for one species are replicates."""
    where: Pairs = ()
    """(header, value): the rows to keep."""
    sheet: str | None = None
    variable: str | None = None
    """Of an .npz or .mat file. For several species, their names with commas between."""
    frame: str | None = None
    """The state to invert: its number from 1, `first` or `last`."""
    channel: str | None = None
    """Its name or its number from 1. For several species, with commas between."""
    missing: str | None = None
    layout: str | None = None
    decimal: str | None = None
    axes: str | None = None
    """A letter for each axis of an array: x, y, z, t (frames), c (channels), r (replicates)."""
    frame_interval: Amount | None = None
    """This and every other `Amount` becomes a number through `ReadState.amount`."""
    pixel_size: tuple[Amount, ...] | None = None
    corner: tuple[float, ...] | str | None = None
    """The file's coordinates of the domain's low corner. `auto` centres data that lie outside."""
    times: tuple[Amount, ...] | None = None
    """Of each file, where there is one file for each time."""
    objects: bool = False
    """Each row, or each label of a label image, is one cell, and they are counted."""
    bin: Amount | None = None
    """The side of the bins in which they are counted."""
    width: Amount | None = None
    """The extent that a 1D model leaves out, so that their density is per area."""
    reference: File | Array | None = None
    """An image to divide by."""
    image: str | None = None

    def __init__(self, **given: Any) -> None:
        """Takes values as people write them: dictionaries, lists, numbers or text."""
        for name, value in given.items():
            if name not in _CHECKS:
                raise TypeError(f"{name!r} is not a reading option")
            if value is not None and not (isinstance(value, str) and not value.strip()):
                object.__setattr__(self, name, _CHECKS[name](value, name))
        if self.times and self.frame_interval:
            either = Option("times"), " or ", Option("frame_interval")
            raise InputError("", "times", remedy=["Give either ", *either, ", not both."])

    def given(self) -> dict[str, Any]:
        """The options that are set, by name."""
        return {
            name: value
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray) or value
        }


def ask_for(option: str, cause: str, choices: str) -> InputError:
    """The error for what one option settles. It reads "`cause` Set `option` to `choices`."."""
    return InputError(cause, option, remedy=["Set ", Option(option), f" to {choices}."])


def option_error(option: str, predicate: str) -> InputError:
    """The error for an option that is itself at fault, and so is the subject of the sentence."""
    return InputError("", option, remedy=[Option(option), f" {predicate}"])


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _pairs(value: Any, name: str) -> Pairs:
    found: list[tuple[str, str]] = []
    for item in value.items() if isinstance(value, Mapping) else _several(value):
        pair = item.split("=", 1) if isinstance(item, str) else _several(item)
        if len(pair) != 2 or not str(pair[0]).strip() or pair[1] is None:
            form = "NAME=HEADER" if name == "column" else "HEADER=VALUE"
            raise option_error(name, f"takes {form}, not {quoted(item)}.")
        found += [(str(pair[0]).strip(), str(each).strip()) for each in _several(pair[1])]
    return tuple(dict.fromkeys(found))


def _text(value: Any, name: str) -> str:
    return ",".join(str(each).strip() for each in _several(value))


def _choice(value: Any, name: str) -> str:
    text = str(value).strip().lower()
    text = {".": "point", ",": "comma"}.get(text, text)
    if text not in CHOICES[name]:
        known = " or ".join(CHOICES[name])
        raise option_error(name, f"takes {known}, not {quoted(value)}.")
    return text


def _axes(value: Any, name: str) -> str:
    letters = _text(value, name).lower().replace(",", "").replace(" ", "")
    space = "".join(sorted(set(letters) - set("tcr")))
    if len(set(letters)) < len(letters) or space not in ("x", "xy", "xyz"):
        raise option_error(
            name,
            f"takes one letter for each axis of the array, such as yxt, not {quoted(value)}."
            " Use x, y and z for space, t for frames, c for channels and r for replicates.",
        )
    return letters


def _numbers(value: Any, name: str, low: float) -> tuple[float, ...]:
    found = []
    for each in _several(value):
        try:
            found += [float(word) for word in each.split(",")] if isinstance(each, str) else [each]
        except ValueError:
            found.append(each)
    if not 1 <= len(found) <= 3:
        raise option_error(name, "takes one number, or one for each axis.")
    try:
        return tuple(checks.between(each, name, "", low) for each in found)
    except InputError as error:
        raise option_error(name, error.cause.lstrip()) from None


def _corner(value: Any, name: str) -> tuple[float, ...] | str:
    return "auto" if _text(value, name).lower() == "auto" else _numbers(value, name, -math.inf)


def amounts(value: Any, name: str, kind: Kind, low: float = -math.inf) -> tuple[Amount, ...]:
    """From numbers, or from text such as "0, 20 min, 1 h". Each must be above `low`."""
    words: list[Any] = []
    for each in _several(value):
        words += units.split(each) if isinstance(each, str) else [each]
    found: list[Amount] = []
    for word in words:
        amount = units.parse(word, kind) if isinstance(word, str) else word
        if amount is None:
            example = "20 min" if kind == "time" else "1.5 mm"
            wanted = f"It may have a unit of {kind}, as in {example}."
            raise option_error(name, f"must be a finite number, not {quoted(word)}. {wanted}")
        try:
            if isinstance(amount, Quantity):
                found.append(Quantity(checks.between(amount.value, name, "", low), amount.unit))
            else:
                found.append(checks.between(amount, name, "", low))
        except InputError as error:
            raise option_error(name, error.cause.lstrip()) from None
    return tuple(found)


def _one_amount(value: Any, name: str) -> Amount:
    found = amounts(value, name, "time" if name == "frame_interval" else "length", 0)
    if len(found) != 1:
        raise option_error(name, "takes one number, with a decimal point.")
    return found[0]


def _pixel_size(value: Any, name: str) -> tuple[Amount, ...]:
    found = amounts(value, name, "length", 0)
    if not 1 <= len(found) <= 3:
        raise option_error(name, "takes one number, or one for each axis.")
    return _sharing_unit(found)


def _sharing_unit(found: tuple[Amount, ...]) -> tuple[Amount, ...]:
    """In "0 20 40 min", the one unit at the end is that of every number."""
    last = found[-1] if found else None
    plain = [each for each in found if not isinstance(each, Quantity)]
    if isinstance(last, Quantity) and len(plain) == len(found) - 1:
        return (*(Quantity(each, last.unit) for each in plain), last)
    return found


def time_list(value: Any, name: str) -> tuple[Amount, ...]:
    return _sharing_unit(amounts(value, name, "time"))


def _switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise option_error(name, f"takes True or False, not {quoted(value)}.")
    return bool(value)


def _reference(value: Any, name: str) -> File | Array:
    if isinstance(value, str | os.PathLike | Upload):
        return value
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.empty(())
    if array.dtype.kind not in "biuf" or not array.ndim:
        raise option_error(name, "takes an image file, or an array of numbers.")
    return array


_CHECKS: dict[str, Any] = {
    **dict.fromkeys(("column", "where"), _pairs),
    **dict.fromkeys(("sheet", "variable", "frame", "channel"), _text),
    **dict.fromkeys(CHOICES, _choice),
    "axes": _axes,
    **dict.fromkeys(("frame_interval", "bin", "width"), _one_amount),
    "pixel_size": _pixel_size,
    "times": time_list,
    "objects": _switch,
    "reference": _reference,
    "corner": _corner,
}
