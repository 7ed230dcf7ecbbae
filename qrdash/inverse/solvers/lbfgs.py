"""L-BFGS steps with adjoint gradients, for problems whose Jacobian is too large to form.

Without active bounds it minimises J(c₀ + C^½ x) over x, where C is the low-rank Laplace
covariance, so that the Hessian in x is near the identity. With them it works on the values at the
nodes, by L-BFGS-B (Byrd, Lu, Nocedal and Zhu, SIAM J. Sci. Comput. 16, 1995).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from qrdash import progress
from qrdash.arrays import Array
from qrdash.forward.sensitivity import Trajectory
from qrdash.inverse.objective import Objective
from qrdash.inverse.priors.empirical_bayes import choose_priors
from qrdash.inverse.priors.matern import MaternFamily, SpeciesSize
from qrdash.inverse.problem import Problem
from qrdash.inverse.solvers.base import Iterate, Optimiser
from qrdash.inverse.solvers.low_rank import LaplacePosterior, LowRankJacobian
from qrdash.inverse.tuning import field as tuning


class Lbfgs(Optimiser):
    max_rounds = tuning.MAX_LBFGS_ROUNDS

    def __init__(self, problem: Problem, families: list[MaternFamily]) -> None:
        super().__init__(problem, families)
        self._jacobians = 0
        self._bounds_active = False
        """Whether the bounds matter, so that steps are taken in values at the nodes."""

    def step(
        self, objective: Objective, at: Trajectory, sizes: list[SpeciesSize], last: Iterate | None
    ) -> Iterate:
        unknowns, self._noise = self.problem.unknowns, objective.noise
        on_bound = unknowns.on_bound(at.start)
        # A bound that was met only on the way is no reason to stay with the slower steps.
        if last and not last.provisional and on_bound.mean() <= tuning.ACTIVE_BOUND_SHARE:
            self._bounds_active = False
        kinked = np.array([self._bounds_active and own.any() for own in on_bound])
        families = self._candidates(at.start, kinked)
        with progress.part(0, 0.6):
            jacobian = self._linearise(objective, at)
        vector = objective.offset(at)
        target = jacobian.project(objective.residual(at))
        # Points that rest on a bound, such as empty space, would make the prior far too flat.
        matrix = jacobian.matrix(
            objective.noise, unknowns.free(at.start) if self._bounds_active else None
        )
        target += matrix @ vector[jacobian.columns]
        tails, blocks = jacobian.tails(objective, at), jacobian.blocks(matrix)
        priors = choose_priors(
            families, blocks, target, sizes, last.priors if last else None, tails
        )
        variances = np.concatenate([prior.variances for prior in priors])
        self._tails = np.concatenate(
            [
                t.information if t else np.zeros(len(p.variances))
                for t, p in zip(tails, priors, strict=True)
            ]
        )
        posterior = LaplacePosterior(jacobian, objective.noise, self._tails, variances)
        with progress.part(0.7, 1):
            if self._bounds_active:
                reached, decrease = self._bounded_descent(
                    objective, at, variances, posterior.effective_dof
                )
                return Iterate(reached, priors, posterior.effective_dof, decrease)
            reached, decrease = self._whitened_descent(objective, at, variances, posterior)
            if retreat := self._retreat(objective, at, reached, posterior.effective_dof.sum()):
                self._bounds_active = True
                return Iterate(retreat, priors, posterior.effective_dof, 0.0, provisional=True)
        return Iterate(reached, priors, posterior.effective_dof, decrease)

    def _retreat(
        self, objective: Objective, at: Trajectory, reached: Trajectory, effective_dof: float
    ) -> Trajectory | None:
        """A solve within the bounds to go on from, if the move from `at` broke them too far."""
        unknowns = self.problem.unknowns
        if not unknowns.bounded:
            return None
        clipped, chi_square = objective.solve(unknowns.clip(reached.start)), objective.chi_square
        # Clipping a slight overshoot is enough, as long as the data do not notice.
        if chi_square(clipped) - chi_square(reached) <= 1 + tuning.CLIPPING_COST * effective_dof:
            return None
        return min(clipped, objective.solve(unknowns.clip(at.start)), key=chi_square)

    def posterior_sd(self, last: Iterate) -> Array:
        return LaplacePosterior(
            self._jacobian, self._noise, self._tails, last.band_variances
        ).posterior_sd()

    def log_determinant(self, last: Iterate) -> float:
        posterior = LaplacePosterior(self._jacobian, self._noise, self._tails, last.variances)
        return posterior.log_determinant

    def information(self) -> list[Array]:
        pairs = zip(
            self._jacobian.blocks(self._jacobian.matrix(self._noise)),
            self.problem.unknowns.slices,
            strict=True,
        )
        return [
            np.append(np.linalg.eigvalsh(own @ own.T), self._tails[part])
            for (own, _), part in pairs
        ]

    def _linearise(self, objective: Objective, at: Trajectory) -> LowRankJacobian:
        spent = self._jacobians == tuning.MAX_JACOBIANS
        if self._jacobians and (
            spent or not self._needs_jacobian(at.start, self._jacobian.at.start)
        ):
            return self._jacobian
        self._jacobian: LowRankJacobian = LowRankJacobian(objective, at)
        self._jacobians += 1
        return self._jacobian

    def _whitened_descent(
        self, objective: Objective, at: Trajectory, variances: Array, posterior: LaplacePosterior
    ) -> tuple[Trajectory, float]:
        """Without bounds, preconditioned by the Laplace covariance."""
        unknowns = self.problem.unknowns
        reach = tuning.MAX_PRIOR_SDS * np.sqrt(variances)
        vector = objective.prior_mean + np.clip(objective.offset(at), -reach, reach)
        clipped = objective.solve(unknowns.state(vector))
        at = min(at, clipped, key=lambda trajectory: objective.value(trajectory, variances))
        return _lbfgsb(
            objective,
            at,
            variances,
            np.zeros(unknowns.size),
            lambda x: at.start + unknowns.state(posterior.apply_sqrt_covariance(x)),
            lambda field: posterior.apply_sqrt_covariance_transpose(unknowns.vector(field)),
        )

    def _bounded_descent(
        self, objective: Objective, at: Trajectory, variances: Array, effective_dof: Array
    ) -> tuple[Trajectory, float]:
        """In nodal values, where bounds are a box, with a diagonal preconditioner."""
        unknowns, box = self.problem.unknowns, self.problem.box
        own = [variances[part] for part in unknowns.slices]
        own = [
            np.maximum(v, tuning.MIN_NODAL_VARIANCE * np.sort(v)[-int(n) - 2 :][:1])
            for v, n in zip(own, effective_dof, strict=True)
        ]
        seen = self._data_curvature(objective, at)
        stiffness = np.array([np.mean(1 / v) if len(v) else 1 for v in own])
        stiffness = stiffness.reshape(-1, *[1] * len(box.shape))
        scale = 1 / np.sqrt((seen + stiffness) * box.weights)
        return _lbfgsb(
            objective,
            at,
            np.concatenate(own),
            (at.start / scale).ravel(),
            lambda x: unknowns.clip(x.reshape(scale.shape) * scale),
            lambda field: (field * box.weights * scale).ravel(),
            scipy.optimize.Bounds((unknowns.low / scale).ravel(), (unknowns.high / scale).ravel()),
        )

    def _data_curvature(self, objective: Objective, at: Trajectory) -> Array:
        """A diagonal that stands for AᵀA, where A is the whitened Jacobian by the nodal values.

        Its own diagonal is the curvature along one node, and its row sums that along a broad
        change. They differ most where cells have spread and grown longest, as in empty space that
        a front invades. Their geometric mean is taken, as a compromise between the two.
        """
        problem = self.problem
        shape = (tuning.SCALING_PROBES, *objective.weights.shape)
        probes = np.random.default_rng(0).standard_normal(shape)
        squares = np.square(np.nan_to_num(objective.vjp(at, probes))).mean(axis=0)
        diagonal = scipy.ndimage.gaussian_filter(squares, 1.0, axes=problem.box.space)
        diagonal *= problem.box.weights
        # One species at a time, since their units differ.
        species = np.eye(len(diagonal)).reshape(len(diagonal), -1, *[1] * len(problem.box.shape))
        broad = problem.observe(at.tangent(species * problem.unknowns.movable)) * objective.weights
        sums = np.abs(np.nan_to_num((objective.vjp(at, broad) * species).sum(axis=0)))
        share = tuning.ROW_SUM_SHARE
        return np.asarray(diagonal ** (1 - share) * np.maximum(sums, diagonal) ** share)


def _lbfgsb(
    objective: Objective,
    at: Trajectory,
    variances: Array,
    start: Array,
    state_of: Callable[[Array], Array],
    gradient_of: Callable[[Array], Array],
    bounds: scipy.optimize.Bounds | None = None,
) -> tuple[Trajectory, float]:
    """L-BFGS-B from `at`: the best solve that it met, and how far the cost fell."""
    unknowns = objective.problem.unknowns
    first = lowest = objective.value(at, variances)
    best, costs = at, []
    budget = tuning.MAX_EVALUATIONS if bounds is None else tuning.MAX_BOUNDED_EVALUATIONS

    def cost_and_gradient(x: Array) -> tuple[float, Array]:
        nonlocal best, lowest
        trial = objective.solve(state_of(x))
        cost = objective.value(trial, variances)
        costs.append(cost)
        progress.report(min(1, len(costs) / budget))
        if cost < lowest:
            best, lowest = trial, cost
        if cost > 1e6 * (first + 1):  # It blew up. A finite cost makes the search step back.
            return 10 * (first + 1), np.zeros_like(x)
        field = unknowns.state(objective.offset(trial) / variances)
        field -= objective.vjp(trial, objective.residual(trial)[None])[0]
        return cost / 2, gradient_of(field)

    def stop_when_flat(_: Array) -> None:
        earlier = costs[: -tuning.STALL_EVALUATIONS]
        if len(earlier) > 1 and min(earlier) - lowest < tuning.STALL_DECREASE:
            raise StopIteration

    gtol = tuning.GRADIENT_TOLERANCE * (bounds is None)
    options = {"maxfun": budget, "maxcor": tuning.LBFGS_MEMORY, "ftol": 0, "gtol": gtol}
    scipy.optimize.minimize(
        cost_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        callback=stop_when_flat,
        options=options,
    )
    return best, first - lowest
