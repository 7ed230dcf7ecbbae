"""The model files that a fit writes: the user's own text, with the fitted values put in."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path

from qrdash.api.models import ModelSource
from qrdash.api.outputs import as_path
from qrdash.errors import InputError
from qrdash.io.model_file.loader import source_text
from qrdash.io.model_file.parameters import with_values
from qrdash.model.model import Model
from qrdash.tasks.fit.result import Calibrated

_MAX_NAME = 40


def given_text(source: ModelSource, model: Model, changed: Iterable[str]) -> str:
    """With the `changed` parameters as `model` has them, since the fit rests on those too."""
    if isinstance(source, Model):
        from qrdash.report.models import model_file

        return model_file(model)
    return with_values(source_text(source), {name: model.parameters[name] for name in changed})


def fitted_text(given: str, result: Calibrated) -> str:
    """Its duration stays: that says how far `reconstruct` goes back, whatever series was fitted."""
    factors = dict(result.model.uncertainty)
    values = {name: float(f"{value:.6g}") for name, value in result.estimate.values.items()}
    # A factor near 1 keeps three digits of what it has beyond 1.
    short = {name: round(1 + float(f"{factors[name] - 1:.3g}"), 12) for name in values}
    return with_values(given, values, short)


def group_paths(path: str | os.PathLike[str], groups: Iterable[str]) -> dict[str, Path]:
    """fitted-Control.toml for fitted.toml. Of a name, letters, digits, dots and signs are kept."""
    base, taken, paths = Path(path), set(), {}
    for group in groups:
        word = name = re.sub(r"[^\w.+-]+", "_", group)[:_MAX_NAME].strip("._") or "group"
        count = 1
        while name.casefold() in taken:  # Some file systems do not tell capitals apart.
            count += 1
            name = f"{word}-{count}"
        taken.add(name.casefold())
        paths[group] = base.with_name(f"{base.stem}-{name}{base.suffix}")
    return paths


def model_path(value: object) -> Path:
    path = as_path(value)
    if path.suffix.lower() != ".toml":
        raise InputError(f"A fit writes a model file. End the name {path} with .toml.", "out")
    return path
