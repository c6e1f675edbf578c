"""How large a file may be, and how far it may expand. docs/model-file.md and docs/study-file.md state these."""

YAML_BYTES = 1_000_000
YAML_DEPTH = 20
YAML_VALUES = 100_000  # with every alias written out

TABLE_BYTES = 250_000_000
WORKBOOK_BYTES = 50_000_000  # unzipped
TABLE_CELLS = 25_000_000
KERNEL_ROWS = 10_000
LABELLED_ROWS = 50_000  # of a table that gives the members of a parameter
LABELLED_CELLS = 1_000_000

NAME_LENGTH = 64
INDICES = 50
LABELS = 500  # of one index
COMPARTMENTS = 500  # this and the following three count every member
PARAMETERS = 20_000
DEFINITIONS = 2_000
DELAYS = 100
DATA = 500
DATA_ROWS = 25_000  # of all data together, so that a file which holds them stays within YAML_BYTES
OUTPUTS = 500
PULSES = 100
PULSE_TIMES = 10_000  # listed under `at`, of all pulses together
STAGE_CHAIN = 20  # stages that feed one another

BRACKET_DEPTH = 40
EXPRESSION_DEPTH = 100  # this and the following count with every definition written out
EXPRESSION_SIZE = 5_000
MODEL_SIZE = 1_000_000
TERMS = 2_000  # with products multiplied out
EXPONENT = 1_000
NUMBER_LENGTH = 100
ALTERNATIVES = 16  # the arguments of one min or max, and the cases that one condition splits into

POINTS = 2**30
HISTORIES = 10_000
RUNS = 2**34  # points times histories
KEPT_RUNS = 20_000
OUTPUT_ROWS = 50_000_000
