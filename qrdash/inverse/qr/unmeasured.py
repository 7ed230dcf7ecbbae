"""The paper's method where some species were not measured, and their start is known.

Those species have no final state to step back from. For them the forward problem is the one that
is posed, so two solves alternate (waveform relaxation):

1. The model runs forwards from their known start, and from a guess s of the others' start.
2. The measured species are stepped back to Φ(s), and see the unmeasured ones of that run.

The first guess is the data. The iteration s ← s + ω (Φ(s) − s) takes ω from Aitken's rule (Irons
and Tuck, Int. J. Numer. Methods Eng. 1, 1969). No theorem covers it, so it says whether it settled.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from qrdash import progress
from qrdash.arrays import Array, low_and_high
from qrdash.domain.base import Domain
from qrdash.domain.box import Box
from qrdash.errors import InputError
from qrdash.forward.chebyshev_rk import integrator_for
from qrdash.forward.dynamics import Dynamics
from qrdash.forward.start import known_start
from qrdash.inverse.qr.expansion import marched
from qrdash.inverse.qr.plan import Plan
from qrdash.inverse.qr.stepper import QrStepper
from qrdash.model.model import Model

MAX_ROUNDS = 12
TYPICAL_ROUNDS = 5
# The start has settled when a round moves it by this share: less than the steps' own error.
_SETTLED = 5e-3
# Of the forward solves. Their error must be too small to keep the start from settling.
_TOLERANCE = 1e-3
# The unmeasured species are stored at the ends of so many intervals, and are linear between.
_INTERVALS = 25
# Aitken's ω is held to this range, since a nonlinear Φ can make it wild.
_RELAXATION = (0.2, 4)


def stepper_for(model: Model, domain: Domain, plan: Plan, limit: float | None = None) -> QrStepper:
    kind = QrStepper if len(marched(model, domain)) == len(model.names) else AlternatingStepper
    return kind(model, domain, plan, limit)


def completed(model: Model, domain: Domain, final: Array) -> Array:
    """`final`, with a rough guess in place of each unmeasured species, which is not read."""
    if len(marched(model, domain)) == len(final):
        return final
    history, found = UnmeasuredHistory(model, domain), final.copy()
    found[history.unmeasured] = history.first_guess(final[None])[-1, 0]
    return found


class UnmeasuredHistory:
    """Runs the model forwards for the sake of its unmeasured species."""

    def __init__(self, model: Model, domain: Domain) -> None:
        assert isinstance(domain, Box)
        known = known_start(model, domain)
        self.model, self._dynamics = model, Dynamics(model, domain)
        self.measured = marched(model, domain)
        self.unmeasured = [i for i in range(len(known)) if i not in self.measured]
        self._known = known[self.unmeasured]
        bounds = np.array([(one.min, one.max) for one in model.species])
        self._low, self._high = low_and_high(bounds, len(domain.shape))

    def run(self, guess: Array) -> Array | None:
        """(time, sample, unmeasured species, *space) at even times, or None if the run blows up."""
        start = np.clip(guess, self._low, self._high)
        start[:, self.unmeasured] = self._known
        times = np.linspace(0, self.model.duration, _INTERVALS + 1).tolist()
        try:
            with progress.part(0, 0):
                solver = integrator_for(self._dynamics, start[0])
                frames = solver.frames(start, times, _TOLERANCE)
                return np.stack([frame[:, self.unmeasured] for frame in frames])
        except InputError:
            return None

    def first_guess(self, final: Array) -> Array:
        """The run that starts from the data, or else the known start at all times."""
        found = self.run(final)
        shape = (_INTERVALS + 1, len(final), *self._known.shape)
        return np.broadcast_to(self._known, shape) if found is None else found


class AlternatingStepper(QrStepper):
    """It never reads the unmeasured species of the final states that it is given."""

    def __init__(
        self, model: Model, domain: Domain, plan: Plan, limit: float | None = None
    ) -> None:
        super().__init__(model, domain, plan, limit)
        self._forward = UnmeasuredHistory(model, domain)
        self._history = np.empty(0)

    def states(self, final: Array, stop: int = 0) -> Iterator[tuple[int, list[Array]]]:
        ranges = self._lowest.copy(), self._highest.copy()
        with progress.part(0, 0.9):
            self.settled &= self._alternate(final)
        self._lowest, self._highest = ranges
        with progress.part(0.9, 1):
            yield from super().states(final, stop)

    def _unmeasured(self, step: int) -> dict[int, Array]:
        place = _INTERVALS * step / self.plan.steps
        before = min(int(place), _INTERVALS - 1)
        early, late = self._history[before : before + 2]
        fields = early + (place - before) * (late - early)
        return dict(zip(self._forward.unmeasured, fields.swapaxes(0, 1), strict=True))

    def _alternate(self, final: Array) -> bool:
        """Find the unmeasured species' history, and say whether it settled."""
        measured, guess = self._forward.measured, final.copy()
        self._history = self._forward.first_guess(final)
        relaxation, last = np.ones(len(final)), None
        for done in range(MAX_ROUNDS):
            with progress.part(1 - 0.7**done, 1 - 0.7 ** (done + 1)):
                ((_, fields),) = deque(super().states(final), maxlen=1)
            found = np.stack(fields, axis=1)[:, measured]
            if not np.abs(found).max() < 1e100:
                return False
            # Each species counts by its own size, whatever its unit.
            sizes = np.maximum(self._norms(found), self._norms(final[:, measured])) + 1e-300
            change = found - guess[:, measured]
            if (self._norms(change) <= _SETTLED * sizes).all():
                return True
            scaled = (change / sizes).reshape(len(final), -1)
            if last is not None:
                turn = scaled - last
                relaxation *= -(last * turn).sum(axis=1) / ((turn * turn).sum(axis=1) + 1e-300)
                relaxation = np.clip(relaxation, *_RELAXATION)
            last = scaled
            guess[:, measured] += relaxation.reshape(-1, *[1] * (change.ndim - 1)) * change
            if (history := self._forward.run(guess)) is None:
                return False
            self._history = history
        return False

    def _norms(self, states: Array) -> Array:
        return np.asarray(np.sqrt(np.square(states).mean(axis=self.domain.space, keepdims=True)))
