"""Opening a model."""

from __future__ import annotations

import os
from collections.abc import Mapping

from qrdash.io.model_file import loader
from qrdash.model.model import Model

ModelSource = str | os.PathLike[str] | Model


def load_model(model: ModelSource, *, parameters: Mapping[str, float] | None = None) -> Model:
    """Open a built-in model or a model file.

    Parameters
    ----------
    model : str, path or Model
        A built-in name such as "test1", the path of a TOML file, or a model that is already open.
    parameters : mapping of str to float, optional
        New values for entries of the model's `[parameters]` table. An entry that is a formula of
        them follows, and one that is given a value loses its formula.

    Returns
    -------
    Model
        It is immutable. Its `name`, `description`, `duration`, `dimension`, `parameters` and the
        `names` of its species are public.

    Raises
    ------
    InputError
        If the model cannot be read, or has no such parameter.

    Examples
    --------
    >>> import qrdash
    >>> model = qrdash.load_model("test1", parameters={"b_u": 1.5})
    >>> model.names, model.dimension, model.parameters["b_u"]
    (('u', 'v'), 1, 1.5)
    """
    return loader.load_model(model).with_parameters(parameters or {})
