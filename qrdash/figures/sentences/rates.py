"""Fitted rates in words."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations

from qrdash.figures.numbers import number
from qrdash.figures.sentences.lists import listed
from qrdash.inverse.rates.estimate import Rate, RateEstimate
from qrdash.tasks.fit.result import Calibrated

RATE_HEADINGS = ("Parameter", "Value", "95% interval", "Determined by the data")
RATES_NOTE = (
    "The intervals assume that the model and its other parameters are right. They do not hold "
    "what differs from one dish to the next."
)


def snapshot_times(times: Iterable[float], unit: str) -> str:
    shown = [number(time, 6) for time in times]
    told = f"{len(shown)}, from {shown[0]} to {shown[-1]}" if len(shown) > 8 else listed(shown)
    return f"{told} {unit}".strip()


def interval(rate: Rate) -> str:
    return f"{_shown(rate, rate.low)} to {_shown(rate, rate.high)}"


def with_interval(rate: Rate) -> str:
    return f"{_shown(rate, rate.value)} ({interval(rate)})"


def _shown(rate: Rate, value: float) -> str:
    """With digits enough that the ends of a narrow interval differ."""
    apart = (n for n in range(3, 6) if number(rate.low, n) != number(rate.high, n))
    return number(value, next(apart, 6))


def rate_rows(estimate: RateEstimate) -> list[list[str]]:
    """Under `RATE_HEADINGS`."""
    return [
        [name, _shown(rate, rate.value), interval(rate), "Yes" if rate.determined else "No"]
        for name, rate in estimate.rates.items()
    ]


def correlations(estimate: RateEstimate) -> list[tuple[str, str, float]]:
    """Of each pair of parameters, the strongest first."""
    pairs = combinations(enumerate(estimate.rates), 2)
    found = [(a, b, float(estimate.correlation[i, j])) for (i, a), (j, b) in pairs]
    return sorted(found, key=lambda entry: -abs(entry[2]))


def rates_sentence(estimate: RateEstimate) -> str:
    """It gives no value for a rate that the data leave open."""
    rates = estimate.rates
    told = [f"{name} = {with_interval(rate)}" for name, rate in rates.items() if rate.determined]
    left = listed([name for name, rate in rates.items() if not rate.determined], "or")
    if not told:
        return f"The data do not determine {left}."
    return f"The data give {listed(told)}" + (f", but do not determine {left}." if left else ".")


def fit_check(result: Calibrated) -> str:
    names, unit = result.model.names, result.data.file_units.time or result.model.units.time
    misfits = [
        number(result.misfit[index], 2) + f" ({name})" * (len(names) > 1)
        for index, name in result.model.measured_names
    ]
    first, later = f"{number(result.times[0], 6)} {unit}".strip(), len(result.times) - 1
    return (
        f"Run forwards from the snapshot at {first}, the model misses the "
        f"{f'{later} later ones' if later > 1 else 'later one'} by {listed(misfits)}. A pattern in "
        "the residual is something that the model leaves out."
    )
