"""What the kernel, the generated code and the engine agree on."""

import numba

from chemrx.support.compiling import NUMBERS

# feed(x, table, rates, times, values, clock) moves the clock across the input's changes. It returns
# the total rate if a reaction comes before the stop, 0 if none does, and NaN for a bad rate.
FEED = numba.float64(NUMBERS, NUMBERS, NUMBERS, NUMBERS, NUMBERS, NUMBERS)
# compute(what, x, time, out) fills `out`. Event i's assignments are ASSIGNMENTS + i.
COMPUTE = numba.float64(numba.int64, NUMBERS, numba.float64, NUMBERS)
SAMPLE, WATCH, FACTORS, SWITCHES, TRIGGERS, PRIORITIES, ASSIGNMENTS = range(7)

# The clock. BUDGET is the integral of the total rate that is left until the next reaction.
TIME, BUDGET, STOP, CURSOR, CHANGES, SAMPLED, WATCHED, STEPS, EXCHANGE, CULPRIT = range(10)
CLOCK_SIZE = 10

# The settings of one engine.
FEED_AT, COMPUTE_AT, EXCHANGE_AT, INPUT, WATCH_SLOT, SWITCH_COUNT, STEPWISE = range(7)
NO_WATCH, COMPUTED_WATCH = -1, -2

# The columns of the events' table.
PERSISTENT, EARLY_VALUES, WAS_TRUE, PENDING = range(4)

# How a call of the kernel ends.
DONE, PAUSED, BAD_RATE, NEGATIVE_COUNT, BAD_ASSIGNMENT, CASCADE, RESERVOIR_FULL = range(7)

# Factors are tabled for whole inputs below this, and computed for any other.
TABLE_ROWS = 4096
