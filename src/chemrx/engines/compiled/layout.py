"""What the kernel, the generated code and the engine agree on."""

import numba

from chemrx.support.compiling import INTEGERS, NUMBERS

# react(x, clock, marks, index, work, times, values, record, effort) fires reactions and takes the
# inputs' changes, until the clock reaches its stop or the kernel has to look at something.
REACT = numba.int64(NUMBERS, NUMBERS, INTEGERS, INTEGERS, *[NUMBERS] * 5)
# compute(table, first, last, x, time, out) puts a range of the model's formulas in `out`.
COMPUTE = numba.int64(INTEGERS, numba.int64, numba.int64, NUMBERS, numba.float64, NUMBERS)

# The clock. BUDGET is the integral of the total rate that is left until the next reaction, and
# PICK the uniform number that will choose it.
TIME, BUDGET, PICK, STOP = range(4)

# The marks. The first are of one stretch. `react` may fire ALLOWED reactions, and counts it down.
CURSOR, CHANGES, SAMPLED, WATCHED, ROOM, STEPS = range(6)
# STALE says that something other than `react` and the inputs may have changed a rate.
RANDOM, ALLOWED, STALE, CULPRIT, HEAD, TAIL, CASCADE, SEGMENT = range(6, 14)
MARKS = 14

# The settings of one engine. Each section of the formulas ends where the next one starts.
# The uniform numbers of the events' distributions lie in DRAWS slots, from DRAW_SLOT on.
REACT_AT, COMPUTE_AT, WATCH_SLOT, STEPWISE, BIASED, WORK, DRAW_SLOT, DRAWS = range(8)
SAMPLES, WATCH, SWITCHES, TRIGGERS, PRIORITIES, DELAYS, FACTORS, CHANGED, VOLUMES = range(8, 17)
DRIFTS = 17
NO_WATCH, COMPUTED_WATCH = -1, -2

# The columns of the events' table, and of the queue of triggered ones, whose values follow.
# From HISTORY on, an event's row holds the floats of its record for `firing.piles_up`.
PERSISTENT, EARLY_VALUES, WAS_TRUE, HISTORY = range(4)
DUE, EVENT, VALUES = range(3)
# The columns of a change. Its value and its volume are at its row in CHANGED and VOLUMES.
TARGET, COUNTED, DRAWN = range(3)
# The columns of a reservoir, and of what it last said.
CALLBACK, MEMORY, INPUT = range(3)
NEXT, KNOWN = range(2)
# The rows of one segment of the effort.
FACTOR, FIRINGS, INTEGRALS = range(3)

# How a call of the kernel, or of `react`, ends.
DONE, PAUSED, BAD_RATE, NEGATIVE_COUNT, BAD_ASSIGNMENT, ENDLESS, RESERVOIR_FULL = range(7)
BAD_DELAY, BAD_STOICHIOMETRY, UNDECIDED, PILE_UP, BAD_DRIFT, CRAWL = range(7, 13)

# Factors are tabled for whole inputs below this, and computed for any other.
TABLE_ROWS = 4096
