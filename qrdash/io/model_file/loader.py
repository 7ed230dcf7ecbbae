"""Model files: TOML text to a `Model`, with each mistake traced to its line and column."""

from __future__ import annotations

import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from qrdash.errors import InputError, suggestion
from qrdash.io.encoding import decode, read_bytes
from qrdash.io.model_file.maps import open_map
from qrdash.model.catalogue import BOX_NAMES, MASKED_NAMES, builtin_model, builtin_text
from qrdash.model.model import Model
from qrdash.model.parse import FormulaError
from qrdash.model.schema import build_model
from qrdash.tasks.warnings.kinds import ResultWarning

MAX_MODEL_BYTES = 100_000
_MAX_LINE = 5_000
_MAX_STRINGS = 12
"""In one value: six walls have two formulas each."""

_KEY = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_DOTTED = rf"{_KEY}(?:[ \t]*\.[ \t]*{_KEY})*"
_ENTRY = re.compile(
    rf"^[ \t]*+(?:\[+[ \t]*(?P<table>{_DOTTED})|(?P<key>{_DOTTED})[ \t]*=[ \t]*)", re.MULTILINE
)
_STRING = re.compile(r"""(?P<quote>"{3}|'{3}|["']).*?(?P=quote)""", re.DOTALL)
_ESCAPED = re.compile(r"(?P<joint>\\\s+)|\\u.{4}|\\U.{8}|\\?.", re.DOTALL)
_LITERAL = re.compile(r"(?P<joint>(?!))|.", re.DOTALL)
# The standard parser's time and memory grow as the square of a dotted key's length.
_DEEP_KEY = re.compile(rf"[ \t\[]*+{_KEY}(?:[ \t]*\.[ \t]*{_KEY}){{8}}")
_TOML_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)


def load_model(source: str | os.PathLike[str] | Model) -> Model:
    """A built-in model by its name, or the model in a file."""
    if isinstance(source, Model):
        return source
    if source in BOX_NAMES:
        return builtin_model(source)
    if source in MASKED_NAMES:
        return parse_model(builtin_text(source))
    path = Path(source)
    if not os.path.exists(path):
        hint = suggestion(str(source), (*BOX_NAMES, *MASKED_NAMES))
        raise InputError(f"{path} is neither a file nor a built-in model.{hint}", "model")
    notes: list[ResultWarning] = []
    text = model_text(read_bytes(path, MAX_MODEL_BYTES, "model file"), notes)
    try:
        model = parse_model(text, path.stem, folder=path.parent)
    except InputError as error:
        cause = " ".join([error.cause, *notes])  # A misread letter may be at fault.
        raise InputError(
            cause, error.field, error.line, error.column, remedy=error.remedy
        ) from None
    for note in notes:
        warnings.warn(f"{path}: {note}", UnicodeWarning, stacklevel=3)
    return replace(model, file=os.path.realpath(path))


def source_text(source: str | os.PathLike[str]) -> str:
    """The TOML of a model that `load_model` has opened."""
    if source in (*BOX_NAMES, *MASKED_NAMES):
        return builtin_text(str(source))
    return _unpasted(model_text(read_bytes(Path(source), MAX_MODEL_BYTES, "model file")))


def _unpasted(text: str) -> str:
    """Without what comes along from a web page. Every place stays where it was."""
    return re.sub(r"(?m)^```\w*$", "", text.replace("\xa0", " "))


def model_text(data: bytes, notes: list[ResultWarning] | None = None) -> str:
    """A page needs no `notes` on a guessed code page, since it shows the text itself."""
    _check_size(len(data))
    return decode(data, [] if notes is None else notes)


def parse_model(
    text: str,
    default_name: str = "Model",
    *,
    folder: Path | None = None,
    maps: Mapping[str, bytes] | None = None,
) -> Model:
    """No file is opened without a `folder`: a map is then built in, or one of `maps` by name."""
    _check_size(len(text))
    text = _unpasted(text)
    try:
        return build_model(_tables(text), default_name, partial(open_map, folder, maps or {}))
    except InputError as error:
        raise locate(error, text) from None


def _check_size(size: int) -> None:
    if size > MAX_MODEL_BYTES:
        raise InputError(f"A model file may have {MAX_MODEL_BYTES // 1000} kB. This one is larger.")


def _tables(text: str) -> dict[str, object]:
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _MAX_LINE:
            message = f"Line {number}: a line may have {_MAX_LINE:,} characters. Shorten it."
            raise InputError(message, line=number, column=1)
        if _DEEP_KEY.match(line):
            message = f"Line {number}: this key has too many dots. No key of a model is so deep."
            raise InputError(message, line=number, column=1)
    try:
        return tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        found = _TOML_PLACE.fullmatch(str(error))
        if found is None:
            raise InputError(
                "The model file holds too deep a nesting or too long a number."
            ) from None
        number, column = int(found[2] or text.count("\n") + 1), int(found[3] or 1)
        hint = (
            'Formulas and text go in straight quotes, as in reaction = "u*(1 - u)", and decimals '
            "have a point."
        )
        if "overwrite" in found[1] or "twice" in found[1]:
            hint = "Each key and table may stand only once."
        message = f"Line {number}, column {column}: this is not valid TOML ({found[1]}). {hint}"
        raise InputError(message, line=number, column=column) from None


def locate(error: InputError, text: str) -> InputError:
    """The error with the place in `text` of the key that it names, where there is one."""
    if error.line is not None or error.field is None:
        return error
    offset = _offset(text, error.field, error if isinstance(error, FormulaError) else None)
    if offset is None:
        return error
    line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
    message = f"Line {line}, column {column} ({error.field[:100]}): {error.cause}"
    return InputError(
        message, error.field, line, column, remedy=error.remedy, command=error.command
    )


def _offset(text: str, field: str, mistake: FormulaError | None) -> int | None:
    """Where the longest key that leads to `field` stands. The standard parser keeps no places."""
    table, best, best_path = "", None, ""
    for entry in _ENTRY.finditer(text):
        name = ".".join(
            part.strip("\"'") for part in re.findall(_KEY, entry["table"] or entry["key"])
        )
        table = name if entry["table"] else table
        path = name if entry["table"] else f"{table}.{name}".lstrip(".")
        if f"{field}.".startswith(f"{path}.") and len(path) > len(best_path):
            best, best_path = entry, path
    if best is None or best["table"]:
        return best.start("table") if best else None
    key, value = best.start("key"), best.end()
    if best_path != field:  # The key is inside an inline table.
        leaf = re.escape(field.rpartition(".")[2])
        if inner := re.compile(rf"""(?<=[{{, ])["']?{leaf}["']?\s*=\s*""").search(text, value):
            key, value = inner.span()
    if mistake is None:
        return key
    for string in islice(_STRING.finditer(text, value), _MAX_STRINGS):
        formula, places = _places(string)
        if formula == mistake.text:
            return places[min(mistake.offset, len(places) - 1)]
    return key


def _places(string: re.Match[str]) -> tuple[str, list[int]]:
    """A TOML string's text, and where in the file each character and the end stand."""
    quote = string["quote"]
    start, stop = string.start() + len(quote), string.end() - len(quote)
    start += len(quote) == 3 and string.string.startswith("\n", start)
    pieces = list((_ESCAPED if quote[0] == '"' else _LITERAL).finditer(string.string, start, stop))
    try:
        text = tomllib.loads(f"text = {string[0]}")["text"]
    except ValueError:  # Quotes in a comment are no string.
        text = ""
    return text, [*(piece.start() for piece in pieces if not piece["joint"]), stop]
