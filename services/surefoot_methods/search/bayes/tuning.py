"""Every number that `bayes` could have chosen otherwise, by mechanism.

A docstring says what a value does and why the rule exists. The value itself was tuned by trial, unless a reason
is given for it. Distances are shares of the window.
"""

from surefoot_methods.stats.gaussian import Priors

MOST_VARIABLES = 100
"""Each is a hyperparameter and a part of the kernel, and far fewer samples than that could not tell them apart."""

# The budget

RESERVE_DIVISOR, LEAST_RESERVE = 25, 4
"""The closing selection gets one replication in this many, and at least two each for the answer and the start."""
LIMITS_RESERVE_DIVISOR = 8
"""With requirements it gets one in this many."""

# Stages

FIRST_POINTS, FIRST_PER_VARIABLE, FIRST_SHARE = 10, 1.5, 0.4
"""The design that fills a window has this many points and that many a variable, up to that share of the budget."""
SMALLEST_STAGE, USUAL_STAGE, FEWEST_STAGES = 3, 8, 10
"""Later stages have the usual size, or shrink so that there are that many."""
OPENING_STAGES = 8
"""A search that another will follow needs only find the basin, and this many stages do."""
STAGES, MOST_STAGES, MOST_GROWTH = 9, 14, 0.5
"""Stages grow to make this many fits and one a variable, up to that many; but each adds at most that share."""
STAGE_POINTS, POINTS_PER_VARIABLE, MOST_STAGE_POINTS, SINGLES = 8, 1.0, 32, 100
"""A larger stage repeats its points, as a fit takes time in the cube of their number; less so up to that many."""
FEWEST_FULL_STAGES = 5
"""Slots are left idle if filling them would allow fewer stages than this."""
SHARED_BLOCK = 4
"""The points on one seed, unless fewer give a slope. More would cancel more noise, and meet fewer rare events."""
MOST_POINTS, MOST_KNOWN = 260, 150
"""How many points are remembered, and how many of them may be earlier runs."""

# The fit

PRIORS = Priors(length=(0.35, 0.6), kinship=0.3, smooth=True)
FIRST_STEPS, STEPS = 20, 6
"""Of the optimizer, for hyperparameters from their priors, and from those of the last fit."""
STRAIGHTEST, BEND_STEP, MOST_OPENING = 0.05, 1.2, 4
"""The least bend of a link, the change that each fit tries, and the most by which a plateau is opened up."""
RETRY = 3
"""A link that has beaten both its neighbours meets another in one fit of this many."""
EXPLAINED, MOST_RESTARTED = 0.6, 110
"""A fit with less than this share of the values' spread meets a fresh one, while the points are so few."""
HARDEST = 0.05
"""A link bends over no less than this share of the quartile of the values at its steep end."""
WALL = 3.4
"""A value is linearized within this distance of itself behind the link, which is a factor of 30."""
TIED = 0.25
"""Equal replications count as if this share of one had differed. A variance of zero would outweigh all else."""
SIGNAL, SIGNAL_PER_VARIABLE, PLAIN_SIGNAL = 1.0, 0.25, 15
"""The log Bayes factor against noise alone at which something has been learnt, and beyond which it is not asked."""

# The recommendation

PENALTY = 20
"""How much more a missed requirement weighs than the objective, each measured by its spread."""
SURE = 3.0
"""The standard errors by which the answer keeps within a tolerance. They are many, since a search along a limit
ends where the model is most wrong in its favour."""
CAUTION = 0.7
"""A point is judged as if it were this many standard errors worse than expected."""
CLEAR_LEAD, FORESIGHT = 2.5, 2.5
"""The answer goes all the way to the model's optimum if that leads the start by this many standard errors, or if
the model ranks its samples better than chance by that many. The lead alone would also halt true, slow gains."""
FAILURES = 0.25
"""The answer may be expected to fail this much more often than the most reliable point."""
SOLVER_ITERATIONS, SOLVER_TOLERANCE = 15, 1e-5
"""Where SLSQP stops. The objective is in units of its spread, and each stage goes on from the last one's point."""
STARTS, MOST_MOVES = 10, 8
"""The best samples from which it may be sought, and the moves on the grid that it may make."""

UPSET, UPSET_RUNS, UPSET_ERRORS = 8, 4, 5
"""A sample that beats the model's optimum by this many median residuals is run so often, and is recommended if it
then leads by that many standard errors."""
STEEPEST = 20
"""Behind a link that bends more, walls of nine orders of magnitude hide the shape of the floor."""

# Candidates

POOL_PER_VARIABLE, POOL = 110, 400
"""How many are weighed for each variable, and at most."""
ANYWHERE, ACROSS, ELSEWHERE = 0.15, 0.15, 0.25
"""These shares lie anywhere, differ from the best in a variable or two, and are near other
good samples. The rest are near the best."""
NEAREST, FARTHEST = 0.015, 0.4
"""The range of their distances."""
MOST_REPAIRS = 24
"""Of those that break a constraint."""
CONTENDERS, DRAWS = 100, 64
"""The likeliest to be better are drawn jointly, so many times."""
HOPE = 2.5
"""One point of a stage is judged as if it were this many standard errors better than expected."""
CHECKED = 8
"""One point in this many is the recommendation itself."""

# The window

OPEN_SCALES = 5
"""On an open side it ends this many first steps from the start."""
EDGE, GROWTH = 0.04, 2
"""If the best point is this close to an edge that is no bound, that side moves out by so many widths."""
SHARP, SHARP_SHARE, ZOOM, ZOOM_ROOM = 0.01, 0.9, 0.125, 2.5
"""When that share of the plausible optima lie this close, it shrinks to this reach, if so many designs are left."""
QUIET = 0.02
"""And only if the noise is under this share of each output's spread. Otherwise far samples are worth more."""
FINEST_GRID = 16
"""But never to fewer steps of a grid than this."""
CARELESS, RUNG = 500, 8
"""A range this many times the start, or 1, is tested by probes that go out from the start by that factor."""
PROBE_RUNS, PROBE_SURPRISE, PROBE_SHARE = 4, 6, 0.25
"""The start's replications, the deviations by which a probe is clearly worse, and the most that probes may spend."""

# Finalists and headroom

CONFIRMING_DIVISOR, CONFIRMING_ERRORS = 6, 3.5
"""The selection gives its leader about one in this many of the search's replications, and needs that margin."""
NEARLY = 0.7
"""An answer that has this share of the margin stays, since on a grid the rest of it costs a whole step."""
INSURANCE = 0.005
"""The share of the gain over the start that one more standard error may cost. About that share of answers miss a
tolerance without it, and a miss loses the whole gain."""
SAFER = (1, 3)
"""With limits, two finalists lie this many deviations of one replication inside them."""
AROUND = 0.3
"""The reach within which better settings are sought."""
HEADROOM_MARGINS = (1.75, 4.5)
"""The factors on the likely gain and on its bound. They are set by measuring both on simulations."""
