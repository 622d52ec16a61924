"""Sizes past which chemrx refuses at once. Each lies well above real use; see docs/limits.md."""

CONFIG_BYTES = 1_000_000
CONFIG_DEPTH = 30
CONFIG_VALUES = 100_000

MODEL_BYTES = 20_000_000
MODEL_FILES = 100
REACTIONS = 20_000
EXPRESSION_DEPTH = 100
EXPRESSION_OPERATORS = 2_000
# Nodes, once functions and rules are written out.
EXPRESSION_SIZE = 20_000

VOXELS = 2_000_000
RECEIVER_VOXELS = 64
# Voxels times uniformisation steps, in one propagation of the medium.
PROPAGATION_WORK = 50_000_000_000
PROPAGATION_STEPS = 5_000_000
PATH_CHANGES = 20_000_000
# The `work` of a medium, in one run.
RUN_WORK = 2_000_000_000

TIME_POINTS = 100_000
EVENTS_COMPILED = 200_000_000
# libRoadRunner is stepped from Python, some hundred times more slowly.
EVENTS_ROADRUNNER = 3_000_000
# In one deterministic run.
ODE_STEPS = 50_000_000
ODE_SWITCHES = 1_000_000
EVENTS_AT_ONE_INSTANT = 10_000
# Triggered events that wait for the end of their delay.
EVENTS_PENDING = 1_000_000
WATCHED_CHANGES = 20_000_000

RECORDING_BYTES = 2_000_000_000
RECORDING_SAMPLES = 50_000_000

FIT_TABLE_BYTES = 100_000_000
FIT_TABLE_ROWS = 500_000
FIT_TABLE_COLUMNS = 1_000
FIT_PROMOTERS = 200
FIT_PROFILES = 200
# Samples of one measured input. The solver restarts at each.
FIT_INPUT_SAMPLES = 2_000
# Distinct times in the data of one promoter.
FIT_TIMES = 20_000
FIT_REACTIONS = 500
# Symbols times decision times times possible counts of active receptors.
TALLY_CELLS = 30_000_000
SIMULATED_RUNS = 10_000_000
SWEEP_POINTS = 2_000
# For one run of the optimal filter: voxel updates, and receptor changes times particles.
OPTIMAL_WORK = 20_000_000_000
OPTIMAL_CELLS = 50_000_000

# Training runs of one symbol times the largest count in the receiver.
TRAINING_CELLS = 50_000_000
# Earlier symbols whose molecules the decision feedback keeps track of.
FEEDBACK_SYMBOLS = 20_000
DELAY_PERIODS = 10_000
TRELLIS_STATES = 4_096

# In link.xml, each voxel is a species and up to seven reactions, some 5 kB in all.
EXPORT_VOXELS = 20_000
# Ways to take one reaction's molecules from, or give them to, the receiver's voxels.
EXPORT_SPLITS = 5_000
DIAGRAM_REACTIONS = 400
