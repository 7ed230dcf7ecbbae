"""The tuned constants of the refined method, which fits a whole field.

Read them as `tuning.NAME` when they are needed, so that one can be switched off:
`benchmarks/heuristics.py` does so for each heuristic in turn. A species' *scale* is the larger of
its largest value at the end and the mean magnitude of its start.
"""

import numpy as np

# The working grid and the forward solves

LOST_DECAY = 10
"""A mode that has decayed by exp(−this) is below any likely noise level."""
SLOW_QUANTILE = 0.1
"""Detail survives where diffusion is slow, but a grid cannot be sized for the one slowest point."""
GRID_CELLS = {1: (64, 160, 2048), 2: (32, 72, 256), 3: (16, 24, 48)}
"""By dimension: the fewest cells along a side, the most that are spent on a margin over the
surviving modes, and the most of all. The last keeps a fit within a small host's memory."""
GRID_MARGIN = {1: 4, 2: 2.5, 3: 2.5}
"""Cells for each surviving mode where they are cheap: bounds and reactions make finer detail."""
MIN_GRID_MARGIN = 1.3
"""The same where cells are dear. Nearer to 1, the last modes decay at the wrong rate."""
MIN_CELLS_ACROSS = 8
"""A thin side needs this many to show a profile."""
PILOT_CELLS = 16
"""Of the rough picture from which the diffusion, and so the working grid, is judged."""
MAX_REFINEMENT = {1: 16, 2: 3, 3: 2}
"""By dimension: how much finer the defect's grid may be, for at most 16 times the nodes."""
WORKING_TOLERANCE = 2e-3
"""Of the time steps that the fit iterates with. The defect correction removes their error."""
ROUGH_TOLERANCE = 2e-2
"""Of solves that only rank first guesses."""
FINE_TOLERANCES = (1e-8, 2e-4)
"""The defect correction's tolerance follows the noise, from rounding up to a tenth of the above."""
DEFECT_REMOVED = 10
"""The finer grid may be left with an error of this many noise units, summed over all data."""
DEFECT_MOVE = 0.1
"""The defect is computed again once the start has moved by this share of its largest value."""

# The first guess

GUESS_FACTORS = (1, 0.2, 0.02, 0, 2, 4, 8)
"""Multiples of the data to try where undoing the reaction fails, as a stiff one does. They cover
growth and decay. The data themselves may blow up when they are run forwards."""
GOOD_GUESS = 0.3
"""A guess with this relative misfit is near enough for the continuation to take over."""
GUESS_BLUR_CELLS = 1.5
"""The data are blurred this far first, or undoing the reaction would amplify single values."""

# The Matérn prior and its hyperprior

SMOOTHNESS = (0.5, 1.0, 2.0, 5.0, 15.0, 60.0)
"""The values of ν: from a Brownian path, which suits jumps, to nearly the squared exponential."""
LENGTH_OCTAVES = (-0.75, 1.4, 0.5)
"""ℓ = L/(π 2^k), from this first k to this far below log₂ of the cells, in steps of the third:
from half the domain down to about one cell."""
AMPLITUDES = np.logspace(-5, 1.5, 53)
"""The values of σ over the scale, a third apart: from a flat start to one that has decayed."""
USUAL_AMPLITUDE = 0.35
"""A profile's standard deviation is seldom more than this share of its largest value."""
LARGE_AMPLITUDE_PENALTY = 1.4
"""The band's log hyperprior falls as this times log²(σ/usual) above the amplitude that is usual
for the start's height: twice that is half as likely."""
SMALL_AMPLITUDE_POWER = 2
"""Below the start's own mean the hyperprior falls as this power of σ, or a start that the data
barely show would be declared flat."""
MEAN_SD = 3
"""The prior on the start's mean, in scales: wide enough to leave it to the data."""
NEGLIGIBLE_LOG_EVIDENCE = 9
"""Candidates with under exp(−this) of the best marginal likelihood cannot move the average."""
RELATIVE_LOSS_POWER = 1
"""Each shape's weight is divided by this power of its expected squared error. That minimises the
relative error: too much smoothing harms a rough start less than too little harms a smooth one."""
ABSENT_AMPLITUDE = 0.05
"""Likewise, amplitudes up to this share of the scale are weighted by 1/σ, since a species may have
been absent at the start."""
BAND_TAIL_START = 0.75
"""In 2D and 3D the evidence takes hundreds of modes for independent witnesses of the smoothness,
when a few spots make them all. From this share of the resolved modes on, the band's prior
therefore falls no faster than that of a kink."""
ENVELOPE_FLOOR = 0.03
"""Under the localised prior, empty space may still vary by this share of what the peak may."""
RADIAL_ENVELOPE_PASSES = 2
"""Along a radius the answer is that of the localised prior, whose envelope is renewed this often.
The first envelope has the stationary fit's blunted peak. Further ones begin to fit the noise."""
MIN_FREE_SHARE = 0.15
"""Of the band's variance, where a start seems settled at a bath or a leak. One that nearly meets
the wall's condition wins the evidence too, and then errs at the wall, where its band is least."""
EMPTY_LEVEL = 0.01
"""A density or a diffusion below this share of its largest value counts as none, in telling whether
a species has a sharp front."""
SAME_TRACE_COSINE = 0.9
"""Species whose data covariances are this alike turn into each other, and share one prior. Left
alone, the evidence would give one of them the whole start and the other none."""
VISIBLE_SIGNAL = 0.01
"""Directions in which a mode of the full scale has under this share of the noise's variance add
nothing to the evidence but time."""
KINKED_SMOOTHNESS = SMOOTHNESS[:2]
"""The values of ν for a start that rests on a bound, where it has a corner."""
MAX_NONLINEAR_AMPLITUDE = 2
"""Nor does it say anything of far larger ones: σ is at most this many times the largest value."""
MAX_DENSITY_AMPLITUDE = 1
"""The same for a density among several species in 2D or 3D, allowing for its decay. A wild start
in one species could otherwise win the evidence by explaining another's small colony."""

# The noise level and its continuation

MIN_NOISE = 1e-4
"""Of the data's range. Data that seem exact still come from a solver, or were rounded."""
MIN_RESIDUAL_DOF = 0.2
"""The residual's degrees of freedom count as this share of the data at least, so that a fit which
nearly interpolates does not divide by zero."""
SIGNIFICANT = 3
"""A residual is stronger than the noise if it is so by this many standard errors."""
MIN_BAND_MODES = 6
"""The broad-scale residual is averaged over this many modes at least, for a 30% standard error."""
STILL_FALLING = 0.85
"""The continuation goes on while a round takes the residual below this share of the last one."""
MAX_LEVEL_DROP = 5
"""The level falls by at most this factor a round, which keeps a nonlinear fit in its basin."""
STEADY_LEVEL = 0.07
"""A level that changes by less has settled: that is its own standard error on a hundred points."""
MASKING_NOISE = 0.025
"""Noise of this share of the data's size can hide an error of the model as large as itself."""
MAX_MASKED_VARIANCE = 3
"""That hidden error adds up to this many times the noise's variance, which doubles the level."""
MAX_MODEL_ERROR = 0.1
"""Nor does it pass this share of the data's size: more noise does not make a model worse."""
MODEL_ERROR_RATIO = 1.5
"""A broad-scale residual this many times the white noise is an error of the model."""
UNEXPLAINED_SHARE, SUSPECT_RATIO = 0.3, 1.7
"""A narrow peak may have passed for noise if the fit leaves this share of the data's spread, and
this many times the noise that neighbouring values show. The level is then tried from below."""

# The optimisers

MAX_DENSE_CELLS, MAX_DENSE_UNKNOWNS = 256, 1100
"""Up to these sizes in 1D, the whole Jacobian is quicker than iterating with the adjoint."""
MAX_DENSE_ROUNDS, MAX_LBFGS_ROUNDS = 40, 12
"""Several times what a fit that converges needs."""
RELINEARISE_MOVE = 0.15
"""A Jacobian no longer serves once the start has moved by this share."""
MAX_JACOBIANS = 4
"""A low-rank Jacobian costs hundreds of adjoint solves, and it only preconditions the steps."""
TSVD_THRESHOLD = 0.03
"""Singular values below this are dropped: a start of the full scale would not show through them."""
BACKTRACK_FACTOR, MAX_BACKTRACKS = 0.4, 8
"""The backtracking line search reaches a 600th of the Gauss–Newton step."""
NEGLIGIBLE_STEP = 0.1
"""It ends early once the step changes the data by under this many noise units."""
MAX_EVALUATIONS, MAX_BOUNDED_EVALUATIONS = 20, 100
"""In one round of L-BFGS. With bounds it has only a diagonal preconditioner, and needs more."""
LBFGS_MEMORY = 15
"""Correction pairs. They cost little beside a solve."""
GRADIENT_TOLERANCE = 0.03
"""In whitened variables, this is the distance left in posterior standard deviations."""
STALL_EVALUATIONS, STALL_DECREASE = 4, 0.3
"""L-BFGS stops when this many evaluations lower −2 log posterior by under this: no evidence."""
MAX_PRIOR_SDS = 6
"""When the prior turns smoother, detail beyond this many of its deviations is cut off first. It
would dwarf the data in the objective, and the steps would wreck the fit to be rid of it."""
ACTIVE_BOUND_SHARE = 0.002
"""With fewer of the nodes on a bound, clipping serves, and the quicker unbounded steps return."""
CLIPPING_COST = 0.25
"""Clipping an overshoot is enough while it raises χ² by under this for each degree of freedom."""
ROW_SUM_SHARE = 0.5
"""In bounded steps, the weight of the Hessian's row sums against its diagonal, in the logarithm.
On a fine grid, a film of a growing colony takes more solves with either alone."""
MIN_NODAL_VARIANCE = 0.01
"""In bounded steps, no mode's prior variance is under this share of the last resolved mode's. A
stiffer prior would stall the diagonal preconditioner."""
SETTLED_DECREASE = 0.05
"""A gain of this for each degree of freedom is a move of a fifth of a standard deviation."""
SETTLED_MEAN = 0.5
"""The hyperprior depends on the start's mean, so that must have changed by under this share too."""
INVISIBLE_MOVE = 0.002
"""Exact data can gain for ever. A last move under this share of the start counts as converged."""

# The low-rank Jacobian

JACOBIAN_ROWS, JACOBIAN_SECONDS = (60, 640), 4
"""As many rows as this estimated time buys, within these limits. Their algebra is cubic."""
MIN_SPECIES_ROWS = 12
"""However fast a species diffuses, its start may live on in another."""
COLUMNS_PER_ROW = 3
"""Reactions couple a row's mode to finer ones, up to about this many times as many."""
TAIL_NEEDED = 1.5
"""The diagonal tail is estimated only where this many times the rows' modes survive."""
TAIL_PROBES, SCALING_PROBES = 6, 4
"""Random probes for a diagonal. They are pooled over many modes or nodes, so a few suffice."""
SHELLS_PER_E_FOLD = 8
"""The tail's modes are pooled in shells, each about an eighth wider than the last."""

# What is reported

DETAIL_CONTRAST = 0.1
"""A detail counts as recoverable if the data would show it at this share of the scale."""
