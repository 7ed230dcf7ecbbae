"""The guard that every output passes: it may replace no input, and no other output."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path

from qrdash.errors import InputError, quoted
from qrdash.io.folders import list_files
from qrdash.io.model_file.maps import map_files
from qrdash.io.write.atomic import NewFile, check_writable, write_together
from qrdash.model.model import Model

Destination = str | os.PathLike[str]
InputFiles = Mapping[str, str]
"""The full path of each file that a run reads, and what a message calls it."""

_CALLED = {"out": "result", "density": "density", "report": "report"}


def input_files(
    model: Model, data: object = None, reference: object = None, t1: object = None
) -> InputFiles:
    """A result keeps these, since it may be saved later and from another working folder."""
    read: list[tuple[object, str]] = [
        (model.file, "the model file"),
        *((file, f"the model's map {name}") for name, file in map_files(model).items()),
        *((file, "the data") for file in list_files(data, reference).files),
        (reference, "the reference"),
        (t1, "the T1 image"),
    ]
    return {
        os.path.realpath(file): what
        for file, what in read
        if isinstance(file, str | os.PathLike) and "\0" not in os.fsdecode(file)
    }


def as_path(value: object, field: str = "out") -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in os.fspath(value):
        raise InputError(f"{quoted(value)} is not the name of a file.", field)
    return Path(value)


def check_outputs(inputs: InputFiles, outputs: Iterable[tuple[str, object]]) -> None:
    """Refuse them before the work. Each is a setting's name and its path, or None if not given."""
    taken = {_identity(path): what for path, what in inputs.items()}
    for field, value in outputs:
        if value is None:
            continue
        path = as_path(value, field)
        if what := taken.get(identity := _identity(path)):
            cause = f"The {_CALLED[field]} would replace {what} in {path}."
            raise InputError(cause, field, remedy=["Give it another name."])
        check_writable(path, field)
        taken[identity] = f"this run's {_CALLED[field]}"


def write_outputs(inputs: InputFiles, files: Sequence[NewFile]) -> None:
    """All of them, or none."""
    check_outputs(inputs, [(file.field, file.path) for file in files])
    write_together(files)


def _identity(path: Destination) -> Hashable:
    """What `os.path.samefile` compares, which is equal for all names of one file.

    A file that is yet to be made goes by its folder and its name. Many disks ignore capitals and
    how an accent is encoded, so names that differ only in those count as one.
    """
    real = Path(os.path.realpath(path))
    try:
        status = real.stat()
    except OSError:
        folder = real.anchor if real.parent == real else _identity(real.parent)
        return folder, unicodedata.normalize("NFD", real.name).casefold()
    # Some network drives number every file 0.
    return (status.st_dev, status.st_ino) if status.st_ino else str(real).casefold()
