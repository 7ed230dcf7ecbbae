"""The tuned constants of the search for a tumour's origins.

They are read at call time, so a test can change one. Those of the fit to a segmentation are in
`outlines`.

The diffusion length is √(2DT). The peak is the largest density that the scan shows. The misfit is
the sum of squared standardized residuals, and the energy is the misfit of no tumour at all.
"""

# Finding the tumour in a scan

MIN_SHARED_VOLUME = 0.5
"""A whole head covers most of the brain, and a crop lies mostly within the maps. A scan that does
neither to this share is in another space."""
MANY_OUTSIDE, MAX_OUTSIDE = 0.25, 0.6
"""The shares of a tumour outside the mask that bring a warning, and a refusal. Up to a fifth of a
real glioma lies where the atlas has fluid."""
MIN_TISSUE_SHARE = 0.99
"""A voxel with less tissue is not fitted, since its value is diluted by an unknown amount."""
MIN_VOXELS = 20
"""One seed and the shared unknowns make eight, and fewer voxels than this cannot check them."""
MAX_PEAK = 2
"""Times the species' max. Noise does not lift a smoothed density so far, but other units do."""
NOISE_VOXELS = 400_000
"""The noise is estimated from about this many voxels, which gives it to under 1%."""
MIN_CORRELATED_NOISE, MAX_CORRELATED_NOISE = 1.4, 10
"""Block means that scatter this many times more than white noise would show correlated noise.
Less is the error of the estimate, and more is the tumour's own tail."""
MAX_BRIGHT_SHARE = 0.3
"""Noise lifts 16% of the blocks by one standard deviation. If this many are, the tumour fills too
much of the scan for the blocks to show the noise."""
DETECTION_BLUR = 0.8
"""The σ, in cells, of the Gaussian filter before detection. It is below any tumour's width."""
LOW_THRESHOLD, HIGH_THRESHOLD = 2.5, 6.5
"""Of hysteresis thresholding, in standard deviations. Noise does not reach the high one in a
million blocks, and the low one follows a tumour out to its faint rim."""
EDGE_NOISE_FACTOR = 1.7
"""A block on the image's edge is smoothed with its own mirror image, so it varies more."""
FAINTEST_SHARE = 0.03
"""Of the peak. With no noise the tumour would otherwise reach as far as its Gaussian tail."""

# Grids and time steps

MARGIN, OUTLINE_MARGIN = 0.8, 1.2
"""Diffusion lengths of tissue round the tumour, so that the crop's wall reflects little. An
outline is drawn far above the density at which a noisy image loses the tumour."""
MIN_MARGIN_CELLS = 2
"""The tumour is detected on the survey's cells, so its rim is known to no better than these."""
COARSE_CELLS_PER_LENGTH = 2.2
"""The coarse grid must resolve the diffusion length for its Jacobian to give descent."""
COARSENING_ROUND_UP = 0.3
"""A coarsening factor this near the next whole number is rounded up, as cost falls steeply."""
MIN_COARSE_CELLS = 8
"""Across the narrowest side of the maps, to keep their shape. So a slice is never coarsened."""
MIN_PEAK_FILL = 0.5
"""A cell that is less full is a sliver at a wall, and too noisy to count as a peak."""
RK4_STABILITY_LIMIT = 2.7
"""The classical Runge–Kutta step is stable on the negative real axis up to 2.785."""
STEPS_PER_GROWTH_TIME = 1.5
"""Steps in 1/ρ. Stability alone would leave exponential growth inaccurate."""
MIN_STEPS, MIN_TIMED_STEPS = 10, 100
"""Rates that depend on time need the second, or a short therapy could fall between two steps."""
REST_ITERATIONS, REST_TOLERANCE = 400, 1e-6
"""Of the search for the healthy steady state. Each step about halves the distance to it."""

# Likelihood

ERROR_FLOOR = 0.003
"""No pooled mean is trusted to better than this share of the peak, by which the grid errs."""
NOISE_MARGIN = 2
"""A misfit within this many standard deviations of the mean of χ² may be noise alone."""
MISFIT_PATTERNS = 12
"""A wrong model leaves a smooth residual, worth about this many independent observations."""

# Priors and bounds

LOG_RATE_SD = 0.3
"""A model's rates are taken as known to about a third."""
MAX_RATE_FACTOR = 4
"""The number of time steps grows with the factors. A model that is further off must be changed."""
WIDTH_PER_LENGTH, WIDTH_IN_CELLS = 0.3, 1.2
"""A seed's expected σ is the larger of these: small beside the diffusion length, yet resolved."""
LOG_WIDTH_SD = 0.4
"""Width trades against diffusion. Left free, one wide seed would stand in for two near ones."""
MIN_WIDTH_IN_CELLS, MAX_WIDTH_FACTOR = 0.5, 5
"""A narrower seed falls between the cells. One so much wider than expected is the tumour itself."""
LOG_MASS_SD = 2.5
"""A factor of 12: the data decide the mass, and this only keeps a useless seed from vanishing."""
LOG_MASS_RANGE = (-20, 8)
"""Round the expected mass. The bounds only keep a trial step from overflowing."""
OFFSET_SD = 0.05
"""Of the scan's zero level, over the peak. Noise clipped at 0 lifts it."""
MAX_OFFSET = 10
"""In those standard deviations. A larger zero level would stand in for the tumour."""
POSITION_SD = 100
"""In seed widths. It is flat in effect, and only keeps the normal equations regular."""
FIXED_POSITION_SD, FIXED_RATE_SHRINK = 1e-6, 1e-4
"""An unknown is held by a prior so narrow that no data move it, so all fits have one layout."""
OUTSIDE_DISTANCE, OUTSIDE_PENALTY = 0.87, 5
"""A seed further than √3/2 cells from every centre has left the tissue. Each further cell costs
this many standard deviations, since a heavy seed outside looks like a light one at the wall."""

# Gauss–Newton and defect correction

LOG_MASS_GUESSES = range(-7, 3)
"""Tried round the expected mass before the first step. Growth saturates, and Gauss–Newton finds
no slope from a mass that is far too large."""
DIFFERENCE_STEP = 1e-5
"""Of the forward differences. Both their truncation and their rounding stay far below the noise."""
LOG_STEP = 0.3
"""The trust region's scale for the logarithms of rates and widths. A place's is one seed width."""
COST_TOLERANCE = 2e-4
"""The relative gain at which a fit stops."""
STEP_TOLERANCE = 1e-6
"""It is so small that the cost's tolerance, or the count of evaluations, ends a fit."""
TRIAL_EVALUATIONS, MAX_EVALUATIONS = 5, 12
"""Forward solves to rank a first guess, and to converge after a correction of the defect."""
FIXED_RATE_EVALUATIONS = 8
"""For the first fit with the rates held, which starts near its answer."""
FIRST_CORRECTIONS, FURTHER_CORRECTIONS = 1, 2
"""Of the defect, at one fine solve each: for every count of seeds, and then for a promising one."""
SETTLED_CHANGE = 0.1
"""In mm and in logarithms. Seeds that move less leave the defect as it was."""

# The number of seeds

MAX_ORIGINS = 6
"""The cost grows with the square of the count, and a start with more is not a few seeds."""
CHANCE_GAIN = 30
"""The misfit that five unknowns can gain from noise when they may follow it anywhere."""
GRID_ERROR = 0.012
"""The solve's own error, as a share of the signal. With little noise, a seed would fit that."""
MODEL_ERROR_SHARE = 0.5
"""A seed must also gain this share of the excess misfit left, or it only patches a wrong model."""
HOPELESS_SUPPORT = 0.3
"""A further seed with less support is not worth more fine solves."""
HOPELESS_MISFIT = 0.5
"""No further seed is tried once the misfit above noise is below this share of the least gain."""
LOOK_AHEAD_MISFIT = 0.01
"""While the excess misfit is above this share of the energy, the search goes on past one rejected
count. Two missing seeds can hide the gain from the first of them."""
RIVAL_FACTOR = 2
"""A count whose support is within this factor of 1 is reported, as the threshold is that rough."""
FREE_RATE_SUPPORT = 3
"""Free rates with more support are kept at once. Corrections of the defect would not undo it."""
BRIGHTEST_SHARE = 0.9
"""The first seed starts amid the densities above this share of the peak, not on a noisy maximum."""
NEW_SEED_GUESSES = ("adjoint", "clusters")
"""The adjoint finds a faint seed beside fitted ones, and k-means splits one that stands for two."""
NEW_SEED_LOG_MASS = -1.5
"""Beside the lightest seed's. A light newcomer does not spoil the fit that it starts from."""
MIN_SEED_FILL = 0.3
"""A new seed is not put in a sliver at a wall, where the gradient is divided by a tiny volume."""
CLUSTER_SHARE, CLUSTER_ITERATIONS = 0.25, 20
"""k-means takes the densities above this share of the peak, and settles well within these steps."""

# Uncertainty

POSITION_GRID_ERROR = 0.08
"""In cells, as a standard deviation. The grid itself moves a seed by up to a tenth of a cell."""
RADIUS_DRAWS = 4000
"""They give the 95% quantile of a distance to about 1%."""
BAND_DRAWS = 39
"""One draw in twenty falls outside the range of this many others."""

# Warnings

SATURATED_GROWTH, SATURATED_CELLS = 0.15, 8
"""A core of more cells than this, at under this share of the free growth rate, has forgotten its
start. Fewer cells are only the tip of a peak."""
POOR_FIT, MIN_EXCESS_SHARE = 0.06, 0.2
"""A fit is poor if it misses the first share of the signal, five times the grid's error. The noise
is itself an estimate, so the excess must also be the second share of the misfit."""
WIDE_SEED, WIDE_RADIUS = 2.7, 1.7
"""In expected widths. The first is 2.5 standard deviations of the prior. A radius of the second
is half a diffusion length, which says little more than the tumour's outline does."""
ODD_RATE_FACTOR = 1.5
"""Rates that are a third off do little harm. Beyond this the user should look at the model."""
APART_AT_START, APART_IN_SCAN = 7, 1.6
"""In σ at the start and in the scan. Two equal bumps show a dip only from 2σ apart, so nearer
origins could be one that is drawn out."""
SAME_DICE = 0.005
"""Dice scores are shown to two decimals, so a smaller lead is none."""

# The paper's method

QR_OEDEMA, QR_CORE = 0.2, 0.6
"""This method cannot fit a segmentation's thresholds, so it takes usual ones."""
QR_GAP_BELOW, QR_GAP_ABOVE = 2, 1.5
"""If one is given, the other keeps this factor from it, so that the oedema has a range. The core's
goes no further than halfway to the max for that."""
MIN_MODES, MAX_MODES = 60, 300
"""The reactions need more modes than the data show. Past the second, the eigensolver is slow."""
MIN_EPS, OUTLINE_MIN_EPS, MAX_EPS = 1e-4, 1e-2, 0.5
"""The grid's own error is noise too, an outline is a very rough density, and ε must be below 1."""
LOWEST_PEAK = 0.5
"""Of the highest. A truncated eigenfunction expansion rings, and lower peaks are its ripples."""
PEAK_RADIUS, CENTROID_RADIUS = 2.3, 1.8
"""In cells. A peak tops all within two cells, and is placed by those that touch it (√3 < 1.8)."""
CENTROID_POWER = 4
"""Heights are raised to this, or the centroid of a broad peak would stay at its cell's centre."""
