"""Numbers as people read them, in figures and in sentences."""

from __future__ import annotations

import math
from collections.abc import Sequence

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def scientific(value: float, digits: int = 3) -> str:
    """'10⁻³' or '3.2×10⁻⁴'. Values near 1 stay as they are."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -2 <= int(exponent) <= 1:
        return f"{value:.{digits}g}"
    power = "10" + str(int(exponent)).translate(_RAISED)
    return power if float(mantissa) == 1 else f"{float(mantissa):g}×{power}"


def number(value: float, digits: int = 3) -> str:
    """A measured value, to so many significant digits. It may come from a diverged run."""
    if not math.isfinite(value):
        return "not finite"
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return f"{float(f'{value:.{digits}g}'):,g}"
    return scientific(value, digits)


def moment(time: float, unit: str, digits: int = 3) -> str:
    return f"t = {number(time, digits)} {unit}".strip()


def file_moment(time: float, unit: str) -> str:
    """A time by a file's clock, whose 1,440 and 1,442 min must not read alike."""
    return moment(time, unit, 6)


def place(position: Sequence[float], digits: int = 1) -> str:
    return "(" + ", ".join(f"{value:z.{digits}f}" for value in position).replace("-", "−") + ")"
