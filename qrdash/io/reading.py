"""One reading of one file: what was asked for, and what has been understood so far."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qrdash import units
from qrdash.arrays import Array
from qrdash.errors import Option, quoted
from qrdash.io.arrays.texture import Threshold
from qrdash.io.read_options import ReadOptions, ask_for, option_error
from qrdash.io.tables import headers
from qrdash.model.model import Model, Species
from qrdash.tasks.warnings.kinds import ResultWarning, WarningKind
from qrdash.units import Amount, Kind

_SAME_TIME = 1e-4
"""Of the span of times. A time that is typed with fewer digits than the file's still matches."""


@dataclass
class ReadState:
    """Readers record as they go, so that a file they refuse still offers its choices.

    `data.Preview` shows the fields to a page, and says what each holds.
    """

    options: ReadOptions
    whole_model: Model | None
    facts: dict[str, str] = field(default_factory=dict)
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    chosen: dict[str, str] = field(default_factory=dict)
    filters: dict[str, tuple[str, ...]] = field(default_factory=dict)
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    likeliest: dict[str, object] = field(default_factory=dict)
    """Where a reader has to ask: the options that give the likeliest answer."""
    units: dict[str, str] = field(default_factory=dict)
    """Those that the file states, of `length`, `time` and `value`."""
    in_model_units: set[Kind] = field(default_factory=set)
    """Readers give lengths and times in the file's units, unless they name the kind here."""
    notes: list[ResultWarning] = field(default_factory=list)
    species: tuple[str, ...] = ()
    times: tuple[float, ...] = ()
    used: set[str] = field(default_factory=set)
    """The options that this kind of file has a use for."""
    own_times: bool = False
    """Whether the file's times replace the model's duration, as in a fit of rates."""
    rescaled: bool = False
    """Whether the frames were spread over the model's duration instead."""
    thresholds: list[Threshold] = field(default_factory=list)
    """For coverage: that of the first frame, once it is known. A series' files share this list."""
    by: str | None = None
    """The header of the column that names `groups`, of which only `group` is read."""
    group: str | None = None
    groups: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    """Their names, where there is one for each time."""
    converted: tuple[str, ...] = ()
    """In words, such as "lengths from mm to cm"."""

    @cached_property
    def model(self) -> Model | None:
        """With only the species that are looked for. Its formulas may name the others."""
        whole = self.whole_model
        if whole is None or whole.all_measured:
            return whole
        return replace(whole, species=tuple(each for each in whole.species if each.measured))

    @property
    def unmeasured(self) -> list[Species]:
        species = self.whole_model.species if self.whole_model else ()
        return [each for each in species if not each.measured]

    def leave_out_unmeasured(self, name: str) -> None:
        self.warn(
            WarningKind.UNMEASURED_LEFT_OUT,
            f"The data hold values of {name}, which were left out, because the model says that it"
            " was not measured.",
            f"To use them, remove measured = false from [species.{name}].",
        )

    @property
    def dimension(self) -> int | None:
        return self.model.dimension if self.model else None

    @property
    def final_time(self) -> float | None:
        """Of the last frame that is read, where the file's own times are followed."""
        timed = self.times and not self.rescaled
        return self.times[int(self.chosen["frame"]) - 1] if timed else None

    @property
    def has_own_clock(self) -> bool:
        """Whether `times` are in the file's unit. An interval that is given is in the model's."""
        counted = self.options.frame_interval and "frame_interval" in self.used
        return not (counted or "time" in self.in_model_units)

    @property
    def coordinate_unit(self) -> str:
        """Of the coordinates as they were read. It is empty where that is the model's."""
        return "" if "length" in self.in_model_units else self.stated_unit("length")

    def stated_unit(self, kind: Kind) -> str:
        """The file's. A column of times may be headed by its unit alone, as Hours is."""
        header = self.columns.get("t", ("",))[0] if kind == "time" else ""
        bare = units.unit(header, "time")
        return self.units.get(kind) or (bare.symbol if bare else "")

    def working_unit(self, kind: Kind) -> str:
        """The model's unit, or else the file's, in which the model is then taken to count."""
        own: str = getattr(self.model.units, kind) if self.model else ""
        return own or self.stated_unit(kind)

    def scale(self, kind: Kind) -> float:
        """What turns the file's lengths or times into the model's. It is 1 where not known."""
        return units.factor(self.stated_unit(kind), self.working_unit(kind), kind) or 1.0

    def amount(self, given: Amount, option: str) -> float:
        """An option's length or time, such as 20 min, in the model's unit."""
        if not isinstance(given, units.Quantity):
            return given
        kind: Kind = (
            "time" if units.unit(given.unit) == units.unit(given.unit, "time") else "length"
        )
        target = self.working_unit(kind)
        if not self.model and units.factor(given.unit, target) is None:
            target = self.units[kind] = given.unit
        found = units.convert(given, target)
        if found is None:
            own = f"counts {kind} in {quoted(target)}" if target else f"states no unit of {kind}"
            advice = "Give a plain number in the model's unit, or state that under [units]."
            raise option_error(option, f"is in {given.unit}, and the model {own}. {advice}")
        return found

    def warn(self, kind: WarningKind, cause: str, *remedy: str | Option) -> None:
        self.notes.append(ResultWarning(kind, cause, remedy))

    def warn_of_unused_options(self) -> None:
        for name in self.options.given():
            if name not in self.used | {"missing", "decimal"}:
                unused = Option(name), " does not apply to these data, and was not used."
                self.warn(WarningKind.READ_OPTION_UNUSED, "", *unused)

    @property
    def warnings(self) -> tuple[ResultWarning, ...]:
        """The `notes`, each once."""
        return tuple(dict.fromkeys(self.notes))

    def offer(self, option: str, names: Iterable[str]) -> None:
        """Record that an option applies to this file, with the values that it may take."""
        self.choices[option] = tuple(names)
        self.used.add(option)

    def record_columns(self, columns: dict[str, tuple[str, ...]]) -> None:
        self.columns = columns
        told = (f"{role} from {listing(found)}" for role, found in columns.items())
        self.facts["Columns"] = "; ".join(told)

    def choose_time(self, times: Array, asked: Sequence[str]) -> float:
        """The time to invert: the one that `where` asks for, or `frame`, or else the latest."""
        shown = [f"{time:.12g}" for time in times]
        self.times = tuple(times.tolist())
        self.offer("frame", map(str, range(1, len(times) + 1)))
        word = (self.options.frame or "last").lower()
        word = {"first": "1", "last": str(len(times))}.get(word, word.removesuffix(".0"))
        if word not in self.choices["frame"]:
            cause = f"There is no frame {quoted(self.options.frame)}."
            raise ask_for("frame", cause, f"a number from 1 to {len(times)}, or first or last")
        index = int(word) - 1
        if asked:
            gaps = np.abs(times - self._asked_time(asked[0]))
            index = int(gaps.argmin())
            if len(asked) > 1 or gaps[index] > _SAME_TIME * (np.ptp(times) or abs(times[0])):
                known = ", ".join(shown[:20]) + ", …" * (len(shown) > 20)
                cause = f"The data have no time {quoted(','.join(asked))}."
                raise ask_for("where", cause, f"one of {known}")
        self.chosen["frame"] = str(index + 1)
        span = f"{len(times)} times from {shown[0]} to" if len(times) > 1 else "one time,"
        cut = f"; those after {shown[index]} are left out" * (index + 1 < len(times))
        self.facts["Times"] = f"{span} {shown[-1]}{cut}"
        return float(times[index])

    def _asked_time(self, word: str) -> float:
        """In the unit of `times`. Where they have none, 24 h is 24."""
        asked, found = units.parse(word, "time"), headers.parse_time(word)
        if asked is None and found:
            unit = units.unit(found[2], "time")
            asked = units.Quantity(found[1], unit.symbol) if unit else found[1]
        if not isinstance(asked, units.Quantity):
            return np.inf if asked is None else asked
        own = self.stated_unit("time") if self.has_own_clock else ""
        converted = units.convert(asked, own or self.working_unit("time"))
        return asked.value if converted is None else converted


def pick(word: str, names: Sequence[str], option: str, what: str) -> int:
    """The index of a name: as written, or in another case, or by its number from 1."""
    for tidy in (str, lambda text: "".join(text.casefold().split())):
        found = [index for index, name in enumerate(names) if tidy(name) == tidy(word)]
        if found:
            return found[0]
    if word in map(str, range(1, len(names) + 1)):
        return int(word) - 1
    raise ask_for(option, f"The file has no {what} {quoted(word)}.", f"one of {listing(names)}")


def if_unmeasured(reading: ReadState, name: str = "NAME") -> str:
    """The advice for data that lack one of several species."""
    if reading.model is None or len(reading.model.names) < 2:
        return ""
    which = "a species" if name == "NAME" else name
    return (
        f" If {which} was not measured, add measured = false and its initial to [species.{name}]."
    )


def one_each(species: Sequence[str]) -> str:
    """What to set an option to that takes one name for each species."""
    if len(species) == 1:
        return "one of them"
    return f"a list with one for each species, in the order {','.join(species)}"


def listing(names: Iterable[object], most: int = 14) -> str:
    """Users' names for a message, quoted, and cut off after `most`."""
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:most] + ["…"] * (len(shown) > most))
