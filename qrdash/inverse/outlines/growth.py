"""The forward map of a tumour whose age and rates are unknown, on one masked grid.

    ∂u/∂t = a ∇·(D̂ (D/D̂)^γ ∇u) + a taxis + b f(u, …),    0 ≤ t ≤ T

D̂ is the model's largest D, and γ sets the contrast between tissues. b multiplies every other
species' whole equation too, so it is a change of age. Only the products aD̂T and bρT matter, so
the model's own values of D̂, ρ and T do not. The steps are Runge–Kutta–Chebyshev.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from qrdash.arrays import Array
from qrdash.domain.base import Operator
from qrdash.domain.masked import Masked
from qrdash.errors import InputError
from qrdash.forward.chebyshev_rk import chebyshev_change, stages_for
from qrdash.forward.compiler import CompiledFormulas
from qrdash.inverse.seeds.forward_map import fastest_rates, resting_state
from qrdash.inverse.tuning import outlines as tuning
from qrdash.inverse.tuning.seeds import MIN_TIMED_STEPS
from qrdash.model.equations import equations
from qrdash.model.expr import apply, symbol
from qrdash.model.model import Model

# Densities are kept this far from 0 and from the max, as shares of it, so that φ is finite.
_FAINTEST, _FULLEST = 1e-30, 1 - 1e-6


class Growth:
    """Starts are (sample, cell) of the tumour species. The others start from rest."""

    def __init__(self, model: Model, domain: Masked) -> None:
        self.model, self.domain = model, domain
        self.tumour = model.names.index(model.tumour)
        self.ceiling = model.species[self.tumour].max
        self.unit = self.ceiling if math.isfinite(self.ceiling) else 1.0
        self.rest = resting_state(model, domain)
        diffusion, self.growth_rate = self._own_rates()
        self.diffusion = float(diffusion.max())
        """D̂. `growth_rate` is ρ."""
        self._relative = diffusion / self.diffusion
        found, rates = equations(model), []
        self._timed = any("t" in (e.diffusion + e.taxis + e.reaction).symbols for e in found)
        # A fixed D gets its matrix outside the compiled formulas, so that γ can change it.
        self._fixed = found[self.tumour].diffusion.symbols.isdisjoint(["t", *model.names])
        for e in found:
            own = e.name == model.tumour
            motion = e.taxis
            if not (own and self._fixed):
                motion = motion + apply("flux", e.diffusion, symbol(e.name))
            rates.append(motion * symbol("#a" if own else "#b") + e.reaction * symbol("#b"))
        self._rates = CompiledFormulas(rates, ["#a", "#b", *model.names], domain)
        self._decays, self._reaction = fastest_rates(model, domain, self.rest, self.unit)
        self._planned = np.zeros(2)
        self._operators: dict[float, Operator] = {}

    def levels(self, density: Array) -> Array:
        """φ: the logit of the density's share of its max, or its logarithm if it has none."""
        share = np.maximum(np.nan_to_num(density / self.unit), _FAINTEST)
        if not math.isfinite(self.ceiling):
            return np.asarray(np.log(share))
        share = np.minimum(share, _FULLEST)
        return np.asarray(np.log(share / (1 - share)))

    def density(self, levels: Array) -> Array:
        """The inverse of `levels`."""
        odds = np.exp(levels)
        return np.asarray(self.unit * (odds / (1 + odds) if math.isfinite(self.ceiling) else odds))

    def frames(
        self, starts: Array, a: Array, b: Array, contrast: Array, count: int = 1
    ) -> Iterator[Array]:
        """The tumour at the end of each of `count` equal times. The factors are (sample,).

        Samples of one contrast share a matrix, and must lie together.
        """
        values, firsts = np.unique(contrast, return_index=True)
        operators = [
            (slice(first, first + np.count_nonzero(contrast == value)), self._diffuser(value))
            for value, first in zip(values, firsts, strict=True)
        ]
        # Samples lie side by side in memory, as a sparse product wants them.
        state = np.empty((*self.rest.shape, len(starts))).swapaxes(1, 2)
        state[...] = self.rest[:, None]
        state[self.tumour] = starts

        def increment(time: float, size: float, node: float, now: Array) -> Array:
            found, move = np.empty_like(now), size * a[:, None]
            rates = self._rates(time + node * size, move, size * b[:, None], *now)
            for index, rate in enumerate(rates):
                found[index] = rate
            for rows, operator in operators if self._fixed else ():
                found[self.tumour, rows] += move[rows] * operator(now[self.tumour, rows])
            return found

        radius, steps = self._plan(float(a.max()), float(b.max()), float(contrast.min()), count)
        time, size = 0.0, 2 / radius
        for stop in np.linspace(0, self.model.duration, count + 1)[1:]:
            while time < stop * (1 - 1e-9):
                # RKC hardly damps short waves, so the steps grow from Euler's as the seed widens.
                size = min(max(size, time / 2), self.model.duration / steps)
                taken = min(size, stop - time)
                rate = partial(increment, time, taken)
                with np.errstate(all="ignore"):
                    state += chebyshev_change(rate, state, stages_for(taken * radius))[0]
                np.maximum(state[self.tumour], 0, out=state[self.tumour])
                time += taken
            yield state[self.tumour].copy()

    def _diffuser(self, contrast: float) -> Operator:
        """The last one is kept, since a residual and its Jacobian share it."""
        if contrast not in self._operators:
            coefficient = self.diffusion * self._relative**contrast
            self._operators = {contrast: self.domain.diffuser(coefficient)}
        return self._operators[contrast]

    def _plan(self, a: float, b: float, contrast: float, count: int) -> tuple[float, int]:
        """The spectral radius and the number of steps.

        A plan is kept while it serves, so that the map is smooth from one iteration to the next.
        """
        decays = self._decays * b
        decays[self.tumour] = a * self._decays[self.tumour]
        if contrast < 1 and self._fixed:
            uniform = self.diffusion * self.domain.stiffness
            decays[self.tumour] = max(decays[self.tumour], a * uniform)
        needed = np.array([decays.max() + b * self._reaction, b * self._reaction])
        if (needed > self._planned).any() or (2 * needed < self._planned).any():
            self._planned = needed
        steps = self._planned[1] * self.model.duration / tuning.STEP_IN_GROWTH_TIMES
        steps = max(steps, MIN_TIMED_STEPS if self._timed else 1)
        return float(self._planned[0]), count * math.ceil(steps / count)

    def _own_rates(self) -> tuple[Array, float]:
        """D in each cell at half the max, and ρ of a faint tumour, both as means over time."""
        own, state = equations(self.model)[self.tumour], self.rest.copy()
        formulas = [own.diffusion + own.self_diffusion, own.reaction / symbol(own.name)]
        program = CompiledFormulas(formulas, self.model.names, self.domain)
        found = []
        for index, share in enumerate((0.5, 1e-3)):
            state[self.tumour] = share * self.unit
            times = np.linspace(0, self.model.duration, MIN_TIMED_STEPS)
            times = times if "t" in formulas[index].symbols else times[:1]
            found.append(sum(program.stacked(float(t), *state)[index] for t in times) / len(times))
        diffusion, growth = np.maximum(found[0], 0), float(np.max(found[1]))
        if not (diffusion.max() > 0 and growth > 0):
            raise InputError(
                "An outline is traced back by growing a small seed, and this model's tumour does "
                f"not {'grow' if diffusion.max() > 0 else 'spread'} where the scan shows it. Check "
                "its rates.",
                f"species.{self.model.tumour}",
            )
        return diffusion, growth
