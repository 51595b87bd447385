"""Every tolerance of the project, from the loosest down. Each is for numbers that are scaled to about 1.

There is one name for each power of ten. Down to SLACK they are about what a solver can promise, and the rest about what
floating point leaves. The options that set a solver's own tolerances are with its back end, and ask for about SLACK.
"""

# A difference that is plainly no error: a dual weight that marks a binding row, or a value with true leading digits.
COARSE = 1e-4
# How far two runs of an iterative method may differ, as between two machines.
DRIFT = 1e-5
# An answer is accepted if its residuals, its obedience and its distance from its bound are within this.
TOLERANCE = 1e-6
# A search stops when its bounds are this close, so that its answer passes TOLERANCE with room to spare.
# So a smaller gain is indifference to a simulated receiver, and a smaller probability is not drawn in a picture.
GAP = 1e-7
# Ten times SLACK, so that a gain or a slope of this size cannot be owed to that.
TIGHT = 1e-8
# By how much a point may miss a row, a bound or a whole number, and still count as meeting it.
SLACK = 1e-9
# A singular value, or a weight in a mixture, up to this counts as 0.
SINGULAR = 1e-10
# What the simplex method leaves on a number that should be 0. Nothing smaller is shown to users as a probability.
NOISE = 1e-11
# The most that rounding adds to a long sum, or to a dual, relative to the terms.
SUM_ROUNDING = 1e-12
# What is left of a few terms that cancel, relative to them. A probability or a width up to this is 0.
NEGLIGIBLE = 1e-13
# The relative difference between numbers that would be equal but for shifting and scaling.
SCALING_ROUNDING = 1e-14
# The relative difference between numbers that differ only in their last bits.
LAST_BITS = 1e-15
# The least divisor, where a quotient by 0 would be computed and then not used.
LEAST_DIVISOR = 1e-300
