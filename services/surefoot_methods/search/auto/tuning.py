"""Every number that `auto` could have chosen otherwise, by mechanism.

A docstring says what a value does and why the rule exists. The value itself was tuned by trial, unless a
reason is given for it. Modules read these as `tuning.NAME` when they run, so that `benchmarks/ablation.py`
can turn a mechanism off from outside. A radius is measured in the frame, where a typical sample lies at 1.
"""

# The budget

RESERVE_DIVISOR = 25
"""The closing selection gets one replication in this many, as the model has weighed the finalists already."""
LEAST_RESERVE, LEAST_RESERVE_DIVISOR = 9, 8
"""A small job keeps this many for it, but no more than one in that many."""
LIMITS_RESERVE_DIVISOR = 4
"""With requirements it gets one in this many, as it has to confirm them."""
SURVEY_DIVISOR, MOST_SURVEY_RUNS = 20, 5
"""Trying the job's starts takes one replication in this many, and from one to that many at each."""
BUDGET_PER_START = 5
"""Starts beyond one for each this many replications are left out."""

# The global opening

MOST_GLOBAL, SMALL_BUDGET = 40, 2_000
"""With more variables, a few hundred points cannot cover the space, and the search is local from the start.

Beyond that budget it is half as many: in the rest, the global search only gives a head start, and in loud noise a
false one.
"""
GLOBAL_ALONE, FEW_VARIABLES, GLOBAL_ALONE_IN_MANY = 1_000, 12, 400
"""Up to this budget the global search has it all, or with more variables or an open side, up to that one.

Around there the two searches do equally well, so a larger budget meets no cliff.
"""
OPENING, OPENING_PER_VARIABLE, OPENING_WAVES = 50, 8, 8
"""Beyond it, it gets this many replications and that many a variable, or so many waves, up to a third."""
FULL_OPENING, OPENING_DIVISOR = 300, 20
"""With few variables, all bounded, it gets this many or one in that many, up to what it would have alone.

A large job would otherwise miss more basins than a small one.
"""
LOCAL_STAGES = 5
"""It ends early if the optimum is sharp and this many local stages fit, as those converge faster."""
FIRST_WIDTH = 0.12
"""Of the frame that takes over, as a share of the global search's window."""

# The size of a stage

STAGE_GROWTH = 0.08
"""Once noise is what limits a search, each stage adds this share to its samples."""
LEAST_HISTORY = 0.4
"""The least share of a search's samples that counts for that growth, however small the noise."""
JOB_HISTORY_DIVISOR = 6
"""One in this many of the whole job's samples count at least, so that a late rival takes few iterations too."""
SPARE_RUNS, MOST_CHOICE_RUNS = 6, 40
"""The least stage has a pair for each direction, this many to spare, and one for each choice up to that many."""
FEWEST_ITERATIONS, SMALLEST_STAGE = 8, 10
"""On a small budget it shrinks to allow this many iterations, down to that size."""
FEWEST_FULL_STAGES = 5
"""Slots are left idle if filling them would allow fewer iterations than this."""

# The design of a stage

INNER, OUTER = 0.1, 1.2
"""Radii vary, so that the fit can tell the slope at the centre from the slope across the frame."""
INNER_OF_MANY, INNER_HALFWAY = 0.7, 10
"""With many variables a short radius only loses signal, so the inner one tends to this: halfway at that many."""
PROBE_DIVISOR, LEAST_PROBE_RUNS = 25, 2
"""The centre gets one replication in this many, and at least that many."""
TWICE, TWICE_IN_NOISE = 0.1, 0.4
"""The odds that a block runs twice, which tells noise from misfit, and what is added when all is noise."""
SHARED_BLOCK = 4
"""With common random numbers two mirrored pairs share a seed, so that it shows a curvature too."""
SIMPLEX_SHARE = 0.7
"""Of the stages in which noise cancels. The rest keep to mirrored pairs, which alone see curvature cleanly."""
SIMPLEX_INNER = 0.5
"""The least radius of a simplex."""

# Memory

BASE_POINTS, POINTS_PER_VARIABLE, MOST_POINTS = 500, 50, 2_000
"""How many points a search remembers. The cap bounds a checkpoint and the time of an iteration."""
FULL, STAGES_IN_POOL = 0.9, 10
"""Once the pool is this full, points run so often that a stage adds only one part in that many to it."""
DEEP_SPARE_POINTS = 8
"""Such a stage still has a pair for each direction and this many points more."""
SIGHT, POINTS_OUT_OF_SIGHT = 3, 100
"""Beyond this many horizons a point adds next to nothing to the fit, so only that many are kept."""
CENTRAL_WORTH, NEWEST_WORTH = 0.3, 1.5
"""What a point near the centre is worth beside one on the frame, and the newest beside the oldest."""
CENTRAL_ROWS = 20
"""The latest rows at the centre are always kept, as the check by samples and the outlook read them."""
MOST_TRIED = 200
"""How many starts of earlier rivals are remembered."""
MOST_PICTURED = 24
"""How many of the latest points picture an iteration."""

# The model's terms

MOST_CHOICES = 2_000
"""Each choice is a term of the model, and a fit takes time in the cube of their number."""
MOST_CROSS_TERMS = 500
"""Terms for pairs of variables are left out if there would be more, which is beyond 32 variables."""
MOST_IN_FAMILY = 130
"""The same for the products of one higher degree, and for the slopes under other choices."""
MOST_PAIRED_CHOICES = 20
"""Pairs of choices have terms up to this many choices."""
HIGHEST_DEGREE = 6
"""Terms beyond the quadratic let a wide frame fit, and show where it is too wide."""

# The model's priors

DEGREE_DISCOUNT = 10.0
"""Before any fit, each degree beyond the second is expected to explain this many times less."""
WEAKEST, FLATTEST = 0.2, 1e11
"""The range of a prior variance, in units of the variance that the data alone would leave the term.

The floor lets a term that has faded come back, and the ceiling keeps the equations solvable.
"""
FAMILY_PULL = (0.01, 100)
"""The range of the factor by which one pass may change a family's prior."""
OFF_CENTRE = 3.0
"""Sets the least prior slope: that of a bowl whose bottom is half this many standard deviations away."""
PASSES = 2
"""Over coefficients, priors and variances. Each starts where the last fit left it, so few keep up."""
LARGE_DESIGN, FEW_FRESH = 200_000, 0.2
"""To save time, a design with more entries gets one pass when less than that share of its rows is new."""

# The weight of a sample

NEAR, FEWEST_NEAR = 1.5, 8
"""Points within this radius, and at least that many, say what an output is like around the centre."""
HORIZON, FADING = 2.7, 8
"""The radius beyond which samples fade, however well they fit, and the power with which they do."""
HEIGHT_POWERS = (1, 2)
"""Noise may grow with both powers of a point's height above the centre, and misfit with the second."""
DISTANCE_POWERS = (4, 8)
"""Misfit may grow with these powers of the radius: the squares of terms of degree 2 and 4."""
ROUNDS = 12
"""Fitting the variance's components stops early, so that one on which the data say little stays modest."""
FRESH_FREEDOM = 0.05
"""What a contrast counts for in that fit while it has a value but no residual yet."""
LEAST_VARIANCE = 0.05
"""As a share of the pooled noise. Replicates of a 0/1 output often agree, and would get infinite weight."""
BASE_QUANTILE = 0.25
"""Heights start from this quantile of the objective near the centre, as it is wanted where it is low."""
WALL, WALL_QUANTILE = 1e4, 0.3
"""The objective is cut off this many times as far above its least as that quantile and the noise are.

A fit swamped by a wall of 1e30 could promote a rival that was far worse.
"""

# Noise

NOISE_QUANTILE, FEWEST_LOW_REPLICATES = 0.75, 4
"""Replicates above this quantile are up a wall, where noise is often far greater; at least that many count."""
NOISE_HORIZONS, FEWEST_NEAR_REPLICATES = 1.5, 12
"""Those beyond this many horizons are left out too, as long as that many remain."""
SURPRISE, SURPRISE_OF_LARGEST = 4, 1.5
"""Noise explains this many standard deviations, or that many times the largest scatter: a rare cost is noise."""
SURPRISE_FREEDOM = 4
"""With this many degrees of freedom it explains twice as much, as the deviation is then poorly known."""

# Whether the samples show anything

VISIBLE = 10.0
"""The chi-square of an output's variation over the frame, below which the frame is too narrow."""
PLAIN_SIGNAL = 0.5
"""Values that vary by this share of a surprise are more than noise, whatever the evidence."""
DIRECTIONS_PER_EVIDENCE, EVIDENCE_SCALE = 3, 3
"""The evidence loses 1 for each this many directions, as the priors were learnt from the same data.

What is left, over that scale, is the log odds of trust.
"""
LEARNT = 10
"""With this much left, a search has learnt something. Among many fits to noise, some come close."""
LEAST_TRUST = 0.3
"""Below this the frame widens, whatever the residuals."""

# The check by samples

CHECK_DOUBT, CHECK_DOUBT_IN_NOISE = 0.6, 1.2
"""The share of a surprise allowed at each of two points. Among noise alone the best point is the luckiest."""
SETBACK = 0.7
"""The frame narrows by at least this factor after a step that made things worse."""
FIRST_REACH, LEAST_REACH = 0.6, 0.25
"""The share of the trust region in use at first, and at least."""
REACH_GAIN, REACH_LOSS = 1.3, 0.6
"""The factor on that share when the samples bear the model out, and when they overrule it."""
CHECKABLE_STRIDE = 0.3
"""A step longer than this, whose gain one replication could show, is not recommended before it is tried."""

# The step

REACH = 1.1
"""The radius of the trust region."""
GRID_REACH = 2
"""Moves on the grid may go this many times as far."""
CAUTION = 0.2
"""A step is judged as if it were this many standard errors worse than the model expects."""
STEP_PER_TRUST, STEP_WITHOUT_TRUST, SHORTEST_STEP = 1.2, -0.1, 0.01
"""The trust region grows along this line with trust, so that noise cannot draw the centre away from the start."""
PENALTY = 20.0
"""How much more a missed requirement weighs than the objective, each measured by its local spread."""
SPREAD_QUANTILE = 0.7
"""That spread is this quantile of the deviations from the median, which a few huge values do not move."""
LEAST_EXCESS_SPREAD = 1e-3
"""As a share of the excess itself, which bounds the penalty on a limit that the frame hardly changes."""
MOST_MOVES = 12
"""To bound a step's time: the moves on the grid that it may make."""
SOLVER_ITERATIONS, SOLVER_TOLERANCE = 40, 1e-6
"""Where SLSQP stops. The objective is in units of its spread."""

# The frame's size

RING = (0.5, 1.5)
"""The radii between which pairs test for lack of fit."""
TOLERATED = 0.7
"""The variance of misfit to accept, as a share of that of the noise."""
PROGRESS = 0.35
"""While the search is on the move, errors of this share of the slope do no harm either."""
MOST_GAIN = 10
"""The gain that a step is believed to make, at most, in spreads for each root of a direction."""
MOST_GROWTH, MOST_SHRINKAGE = 1.28, 0.67
"""The factors on the frame's size in one iteration."""
MADE_UP_WEIGHT, MADE_UP_NOISE = 0.5, 0.4
"""A made-up replicate, and its share of noise, keep a few that agree by chance from collapsing the frame."""
MOST_NOISE_RATIO = 10
"""The most by which replicates may put the noise above the residuals."""
SLACK_SPREADS = 2
"""A requirement that holds by this many spreads has no say in the frame."""

# The frame on shared seeds

CANCELLING_POWER = 0.7
"""Squared errors grow as the distance to the power 2 if noise cancels fully, 1 if in jumps, and else 0."""
CANCELLING_NOISE_SHARE, CANCELLING_PAIRS = 0.5, 12
"""Misfit grows with distance too, so the test needs residuals that are this much noise, and that many pairs."""
SHARED_SHRINKAGE, SHARED_WIDTH = 0.85, 1.2
"""Where noise cancels, the frame narrows this fast until it is this many times the doubt about the optimum."""
STRIDE_DOUBT = 0.5
"""The share of the last step that counts as such doubt."""
JUMP_RATIO, JUMP_SHARE, JUMP_PAIRS = 10, 0.25, 4
"""A miss is a rare event if it is this many times the median of that many pairs, and this share of the largest
between seeds. A normal miss exceeds seven medians once in 400,000."""
LEAP_RATIO = 25
"""Seeds differ by leaps if their largest difference is this many medians. An exponential's is about seven."""

# The frame's shape

SHAPE_RATE, ROUGHNESS_RATE = 0.45, 0.15
"""The powers to which an iteration acts on each rule: 0.5 would reach the model's contours at once."""
SHAPE_CHANGE = (0.6, 1.5)
"""The range of the factor by which curvature changes one direction in one iteration."""
GAIN_CURVATURE = 0.7
"""This share of a step's gain counts as curvature in all directions, so that a long step keeps the shape."""
ROUGHNESS = 4.0
"""How large the slope of the higher terms may be, in variances of the fitted slope."""
SHAPE_PAIRS, SHAPE_RADIUS = 8, 0.9
"""Curvature and roughness are averaged over at least this many pairs of points, at that radius."""

# The frame between the grid and the box

WIDEST, WIDEST_UNBOUNDED = 0.3, 2
"""The largest standard deviation: a share of the range, or else that many first steps or the way travelled."""
NARROWEST = 1e-9
"""The smallest, as a share of a variable's first step."""
GRID, FEW_GRIDS, GRID_POWER = 0.6, 6, 0.25
"""The smallest, as a share of a grid step. Beyond a few grids it falls by a power, as few need move at once."""
EDGE_ROOM, EDGE_LEAST, EDGE_SHRINKAGE = 0.5, 0.15, 0.8
"""A bound is often a wall, so a width falls to this share of the room, or that of the widest, by this factor."""

# Categoricals

FIRST_PROMISE = 0.5
"""Before any sample, another choice is as likely to be better as worse."""
PROMISE_DOUBT = 2
"""The factor on the standard error of the difference between two choices."""
CURIOSITY = 0.03
"""The odds with which a choice is still tried when the model has ruled it out."""
LOYALTY = 0.6
"""The odds of keeping the centre's choice, against at most 1 for all others together."""
LOYAL_DIVISOR = 3
"""One pair in this many keeps all of the centre's choices."""
UNLIKE, UNLIKE_POINTS, UNLIKE_RADIUS = 4, 4, 2
"""A choice changes the shape if its effect has this many times the usual variance, over enough points nearby."""

# Rivals

ASKED_SHARE = 0.5
"""The share of the budget open to rivals from the user's other starts and from unlike choices."""
HEAD_START, RIVAL_ROOM = 4, 8
"""No rival enters before the leader has had this many stages, or when fewer than that many are left."""
RIVAL_DOUBT = 2
"""The standard errors by which one search must lead another."""
RECENT, PATIENCE = 6, 3.0
"""A rival is dropped when that many times its progress over this many iterations would not close its gap."""
SAME_BASIN = 0.5
"""It is dropped too when it comes within this many first steps of the leader in every variable."""
TIE_SHARE, TIE_STAGES = 0.5, 12
"""A rival that is level after this share of the leader's samples, and that many stages, becomes a finalist."""

# Restarts from random points

SPARE_SHARE = 0.1
"""The share of the budget open to them once the leader has settled."""
SETTLED_STAGES, SETTLED_PER_DIRECTION = 30, 8
"""The stages after which it has."""
CLEAR = 20.0
"""The evidence of a slope or a bowl, as a log Bayes factor, below which the leader needs every sample."""
INFEASIBLE_SHARE, INFEASIBLE_SPREADS = 0.5, 2
"""The share while the leader misses a limit by that many spreads."""
CONVERGED_SHARE = 0.9
"""The share once more samples cannot help the leader."""
CONVERGED_GAIN, CONVERGED_WIDTH = 1e-9, 1e-7
"""That is when a model without noise promises this share of its value, or the frame is that of a first step."""
RESTART_DRAWS = 4
"""Of this many random points, the farthest from every earlier start is taken."""
RESTART_OVERRUN = 1.25
"""A restart that is under way may use this many times the share that let it in."""

# Many variables

MOST_TOGETHER = 100
"""A search takes memory in the square of its variables, so beyond this many they take turns, in sections."""
SHORT_CONSTRAINT = 50
"""Variables that a constraint of at most this many ties go into one section, where they can move along it."""
LEAST_FREEDOM = 0.5
"""A section takes in more variables until equalities leave it this many directions for each that is due."""
RUNS_PER_VARIABLE = 12
"""What the first sweep takes, if the budget allows it: six stages with a pair for each variable."""
LEAST_RUNS_PER_VARIABLE = 3
"""If it allows fewer than this, only some variables get a turn."""
SWEEP_GAIN, SWEEP_GROWTH = 4, 2
"""After a sweep that gained fewer than this many standard errors, the next is that many times as long."""

# Finalists

CLOSE_MOVES = 2
"""How many neighbours of the optimum, on the grid or among the choices, are finalists."""
HOPE = 1.0
"""A rival of the optimum is judged as if it were this many standard errors better than expected."""
CONFIRMING_DIVISOR, CONFIRMING_ERRORS = 6, 4
"""The selection gives its leader about one in this many of the search's replications, and needs that margin."""
SURE = 3
"""A job that wants no claims only keeps within each tolerance by this many standard errors."""
SAFER, SAFEST, SAFEST_SPREAD = 2, 5, 0.05
"""Two finalists lie this many such margins inside the limits, the second with a share of the spread on top."""
BOLDER = 2
"""One lies this many margins beyond the tolerance and, on a grid, one this many errors beyond the limit."""

# Headroom

HEADROOM_REACH = 1.1
"""The radius within which better settings are sought."""
HEADROOM_MARGINS = (1.0, 1.3)
"""The factors on the likely gain and on its bound. They are set by measuring both on simulations."""
