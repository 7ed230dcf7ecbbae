"""The tuned constants of the fit to a segmentation. Lengths are in mm.

They are read at call time, so a test can change one. R is the radius of a ball of the outline's
volume. Those that were chosen on simulations come from the `tuning` cases of
`benchmarks/outlines.py` and the other generator's eight. The radius's scale was set on all cases.
"""

# Borders

BORDER_POINTS = 800
"""Of each border. They lie about 3 mm apart on a large tumour, which is one coarse cell."""
FULL_RIM = 1.5
"""A front passes from core through oedema to healthy tissue. Where the oedema is thinner than
this, the border is more likely a sulcus or a ventricle that the atlas lacks."""
MIN_FRONT_SHARE = 0.2
"""Of a border with no rim. A tumour that has no rim anywhere must still hold the fit in."""
SOFT_DISTANCE = 6.0
"""The loss is linear beyond this, so that a finger of oedema cannot drag the origin along."""
FIRST_ERROR, MIN_ERROR = 2.0, 0.2
"""The borders' root mean square distance before any fit, and the least that voxels allow."""
INDEPENDENT_PATCHES = 30
"""The residuals are smooth over about 10 mm, so the borders are worth this many observations."""

# Grids and time steps

COARSE_CELLS = 5000
"""At most, in the outline. 100 mL get cells of 3 mm, on which a search takes about a second."""
MARGIN, MARGIN_IN_LENGTHS, MAX_MARGIN = 8.0, 4.0, 24.0
"""Tissue round the outline: at least the first, and on the fine grid so many √(D/ρ), over which
the density falls to 2% of that at the border."""
STEP_IN_GROWTH_TIMES = 0.6
"""ρΔt. The front's speed then errs by a few per cent, which the unknown age takes up."""

# Priors

D_OVER_RHO, LOG_D_OVER_RHO_SD = 4.0, 1.5
"""In mm². Published gliomas span about 0.2 to 80, which is ±2 standard deviations."""
LENGTH_RANGE = (1 / 60, 1 / 1.5)
"""√(D/ρ) over R. A sharper front is far below any cell, and a wider one has no border."""
LAG = 3.0
"""The ρt that a seed takes to become a front. It only parts the age from D/ρ for the solver."""
FIRST_LOG_TRAVEL = 0.2
"""Walls and grey matter hold a front back, so it has run a little further than R."""
LOG_TRAVEL_RANGE = (-3.0, 1.2)
"""Round a front that has run for R. The upper bound limits the number of steps."""
CONTRAST_SD, CONTRAST_RANGE = 0.3, (0.0, 2.0)
"""Of the exponent on the model's D. A white-to-grey ratio of 10 is so allowed 2.5 to 40."""
OEDEMA, CORE, LOGIT_THRESHOLD_SD = 0.23, 0.66, 0.42
"""In use are 0.08 to 0.35 for the oedema and 0.5 to 0.8 for the core."""
MIN_LOGIT_GAP = 0.1
"""A fitted threshold stays this far on its side of a given one."""
CENTRE_SD = 0.25
"""Of a lone origin round the outline's centre, over R. Along a gyrus the borders say little."""
SEED_PEAK = 0.4
"""Of the first seed, over the species' max. Its size cannot be told from the tumour's age."""
MIN_SEED_WIDTH_IN_CELLS = 0.6
"""Of the coarse grid. A narrower seed would change its mass as it moves between the cells."""
LOG_HEAD_START_SD = 5.0
"""Of a further seed's mass over the first's. Each unit moves its front by √(D/ρ)."""

# Gauss–Newton

DIFFERENCE_STEP = 1e-3
"""Of the forward differences, in typical steps of each unknown."""
COST_TOLERANCE = 1e-2
"""The relative gain at which a fit stops. The origin then moves by a small part of its error."""
CENTRE_EVALUATIONS, MAX_EVALUATIONS, CORRECTED_EVALUATIONS = 3, 6, 3
"""With the origin held, with it free, and after a correction of the defect."""
CORRECTIONS = 1
"""Of the coarse grid's defect. On it a sharp front runs too fast, which biases D/ρ."""
VOLUME_TOLERANCE, VOLUME_ITERATIONS = 0.02, 4
"""The age is set last, so that the fitted tumour has the outline's volume to this share."""

# The number of origins

NEEDED_GAIN = 0.3
"""In the logarithm of the borders' error. Uneven rates alone let a second seed gain up to this."""
APART, MAX_APART_CREDIT = 0.8, 2.0
"""Seeds that only patch uneven rates lie less than this many R apart. The gain counts by the
square of the distance in these units, up to the second number."""
SURE_GAIN = 0.7
"""A seed that halves the error stays, however near it lies."""
RIVAL_FACTOR = 1.8
"""A count whose support is within this factor of 1 is reported as possible."""
MIN_ISLAND_SHARE = 0.01
"""A separate piece with this share of the outline is tried as an origin of its own."""

# Uncertainty

LAPLACE_FACTOR, UNSEEN_PER_ERROR, UNSEEN = 1.6, 0.9, 1.9
"""k, c and s of `posterior`, with which the radius holds 62 of 72 simulated origins. The errors
have a long tail, so it does not hold the 95% that a normal error would give."""
LOG_D_OVER_RHO_ERROR, ONE_BORDER_ERROR = 0.35, 1.0
"""Added to the Laplace error, for the grid and for an anatomy that is not the patient's. D/ρ is
read from the rim between two borders. With only one, it hangs on the anatomy alone."""

# Warnings

POOR_DICE = 0.6
"""Real gliomas reach 0.7 or more. Below this the tumour has not grown as the model says."""
WIDE_RADIUS = 0.6
"""Over R. A ball this large says little more than the outline does."""
