"""A model as its file states it. `schema.build_model` checks one and makes it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from qrdash import checks
from qrdash.arrays import Array
from qrdash.errors import InputError, quoted, suggestion
from qrdash.model.derived import Formulas, worked_out
from qrdash.model.entries import read_bounds
from qrdash.model.wall_entries import check_walls
from qrdash.model.walls import Symmetry, WrittenWalls

FORMAT = 1
MIN_CELLS = 4
MAX_CELLS = 16_384
MAX_STEPS = 100_000
MAX_SPECIES = 32
MAX_PARAMETERS = 200


@dataclass(frozen=True)
class Species:
    """w_t = ∇·(diffusion ∇w) − Σ ∇·(χ w ∇v) − ∇·(w drift) + reaction. Formulas are kept as text."""

    name: str
    label: str
    diffusion: str
    reaction: str = "0"
    taxis: tuple[tuple[str, str], ...] = ()
    """(v, χ) for each species v whose gradient this one climbs."""
    initial: str | None = None
    exact: str | None = None
    min: float = -math.inf
    max: float = math.inf
    drift: tuple[str, ...] = ()
    """The velocity along each axis, if there is one."""
    boundary: WrittenWalls | None = None
    """Replaces the domain's walls."""
    measured: bool = True
    """If not, the data lack it, and its start is known to be `initial`."""


@dataclass(frozen=True)
class Extent:
    """The box (0, size[0]) × …, and what happens at its walls."""

    size: tuple[float, ...]
    boundary: WrittenWalls
    symmetry: Symmetry | None = None
    """With it, the one axis is the radius of a disc or a sphere."""


@dataclass(frozen=True)
class Map:
    """An image that formulas may name. Its digest stands for its voxels in a cache key."""

    digest: str
    size: tuple[float, ...]
    """Its extent along x, y and z in mm, without z if it is a single axial slice."""
    read: Callable[[], tuple[Array, Array]] = dataclasses.field(compare=False, repr=False)
    """Gives the voxels and their affine."""
    scale: float = 1.0
    """What a stored value is multiplied by."""
    source: str = dataclasses.field(default="", compare=False)
    """What the model file calls it."""


@dataclass(frozen=True)
class Masking:
    """The part of the maps where `mask` holds. It lets nothing through its walls."""

    mask: str
    spacing: float
    maps: tuple[tuple[str, Map], ...]
    slice: float | None = None
    """The z of an axial slice through the maps."""


@dataclass(frozen=True)
class Units:
    length: str = ""
    time: str = ""


@dataclass(frozen=True)
class QrChoices:
    """The `[qr]` table. `None` follows from the model."""

    cells: int | None = None
    steps: int | None = None
    cutoff: float | Literal["printed"] | None = None
    diffusion_bound: float | None = None


@dataclass(frozen=True)
class Model:
    """A reaction-diffusion system. It is immutable, and equal models share cached results."""

    name: str
    duration: float
    domain: Extent
    species: tuple[Species, ...]
    description: str = ""
    parameter_values: tuple[tuple[str, float], ...] = ()
    units: Units = Units()
    qr: QrChoices = QrChoices()
    masking: Masking | None = None
    """With it, `domain` is only the box that the maps fill, and x, y and z are world mm."""
    tumour: str = ""
    """On a masked domain: the species that a scan shows, and whose origins are sought."""
    uncertainty: tuple[tuple[str, float], ...] = ()
    """For some parameters: the factor within which each is known, with 95% probability."""
    written_bounds: tuple[tuple[object, object], ...] = dataclasses.field(
        default=(), compare=False, repr=False
    )
    """Each species' min and max as the file gives them, since they may name parameters."""

    parameter_formulas: Formulas = ()
    """Those that follow others. `parameter_values` has their present values."""
    file: str | None = dataclasses.field(default=None, compare=False, repr=False)
    """The full path that it was read from, which no output may replace.

    Equal models may come from two files, so do not take it from a cached result's model.
    """

    @property
    def dimension(self) -> int:
        return len(self.domain.size)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return ("x", "y", "z")[: self.dimension]

    @property
    def fields(self) -> tuple[str, ...]:
        """What formulas may name that differs from place to place, apart from the species."""
        if self.masking is None:
            return self.coordinates
        return ("x", "y", "z", *dict(self.masking.maps))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(species.name for species in self.species)

    @property
    def measured(self) -> list[bool]:
        """By species. As a list, it picks the rows of an array."""
        return [species.measured for species in self.species]

    @property
    def all_measured(self) -> bool:
        return all(self.measured)

    @property
    def measured_names(self) -> list[tuple[int, str]]:
        """Each with its index among all species."""
        return [(i, one.name) for i, one in enumerate(self.species) if one.measured]

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.parameter_values)

    def with_parameters(self, values: Mapping[str, object]) -> Model:
        """This model with other values for some of its parameters.

        A parameter that is a formula of them follows. One that is given a value loses its formula.
        """
        merged = self.parameters
        for name, value in values.items():
            field = f"parameters.{name}"
            if name not in merged:
                hint = suggestion(str(name), merged)
                raise InputError(f"The model has no parameter {quoted(name)}.{hint}", field)
            merged[name] = checks.number(value, field, f"The parameter {name}")
        formulas = tuple(entry for entry in self.parameter_formulas if entry[0] not in values)
        merged = worked_out(merged, formulas)
        species = list(self.species)
        for index, written in enumerate(self.written_bounds):
            low, high = read_bounds(written, f"species.{species[index].name}", merged)
            species[index] = dataclasses.replace(species[index], min=low, max=high)
        model = dataclasses.replace(
            self,
            parameter_values=tuple(merged.items()),
            parameter_formulas=formulas,
            species=tuple(species),
        )
        check_values(model)
        return model


def check_values(model: Model) -> None:
    """Refuse walls that are wrong only at the parameters' present values."""
    check_walls(model.domain.boundary, "domain.boundary", model.parameters)
    for one in model.species:
        check_walls(one.boundary or (), f"species.{one.name}.boundary", model.parameters)
