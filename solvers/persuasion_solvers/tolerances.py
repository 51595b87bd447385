"""The package's tolerances, from the loosest down. Each is for numbers that are scaled to about 1.

The options that set a solver's own tolerances are with its back end. They ask for about SLACK.
"""

# A dual weight above this marks an inequality that holds with equality all over a flat cell.
BINDING_WEIGHT = 1e-4
# An answer is accepted if its residuals, and its distance from its bound, are within this.
TOLERANCE = 1e-6
# A cell with a smaller length or area is treated as flat.
THIN = 1e-6
# The relative error of a bound that a solver's log prints to eight digits or more.
LOG_ROUNDING = 1e-7
# Ten times SLACK, so that room in a cell, or the slope of an unbounded direction, cannot be owed to that.
TIGHT = 1e-8
# By how much a point may miss an inequality, a bound or a whole number, and still count as meeting it.
SLACK = 1e-9
# A singular value up to this counts as 0 in the rank of a matrix.
SINGULAR = 1e-10
# A smaller gap is closed: between a minimum and its bound, or between rows that would otherwise contradict each other.
CLOSED_GAP = 1e-11
# The most that rounding adds to a long sum, or to a dual, relative to the terms.
SUM_ROUNDING = 1e-12
# A probability or a width up to this is 0.
NEGLIGIBLE = 1e-13
# The relative difference between numbers that would be equal but for shifting and scaling.
SCALING_ROUNDING = 1e-14
# The relative difference between numbers that differ only in their last bits.
LAST_BITS = 1e-15
# The least divisor, where a quotient by 0 would be computed and then not used.
LEAST_DIVISOR = 1e-300
