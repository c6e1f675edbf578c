"""The data of compiled code: a model's layout, a batch of runs, and the block of lanes that one thread steps."""

from dataclasses import dataclass

from epilag.solver.llvm.structs import Floats, Ints, Row, Rows, Struct

# A discontinuity of order k is a jump in the k-th derivative.
JUMP, SLOPE_JUMP, CURVATURE_JUMP, SMOOTH = 0.0, 1.0, 2.0, 99.0

# Times this close, relative to their size, are one time that was rounded in two ways.
TIME_ROUNDING = 1e-14

# A switch is on where its function is positive, or not negative. The last two kinds select nothing: steps only land
# on them. The floor n of a value g is two switches in a row, with the functions g - n and n + 1 - g. The first holds n.
POSITIVE, NOT_NEGATIVE, FLOOR_BELOW, FLOOR_ABOVE, KINK, UNDER_MEAN = range(6)

# Bits that say which entries of a timetable count: those from t = 0 on, and those before.
AHEAD, BEHIND = 1, 2

# An integrand holds its lag only in the values that it reads, or elsewhere too, or has a kink in the lag alone.
LAG_FREE, LAG_DEPENDENT, KINKED_IN_LAG = range(3)

# In place of an index: of a group, a compartment, a mean, a stored compartment, and a lane's run.
NO_GROUP = NO_COMPARTMENT = NO_MEAN = NOT_STORED = IDLE = -1

# A mean is taken over the stored past, or at the trial state of the step that is being tried.
IN_THE_PAST, AT_TRIAL = range(2)

# Why a run ended.
SOLVED, NEEDS_MEMORY, NEAR_CAPACITY = range(3)  # after the last two it is solved again
NEGATIVE, BLOW_UP, UNDEFINED, STIFF, BUDGET, UNDERFLOW, CHATTER, SMALL_START, QUADRATURE, PRECISION = range(3, 13)
# The columns of Batch.endings.
CAUSE, COMPARTMENT, WHEN, AMOUNT, ATTEMPTS, ENDING_WIDTH = range(6)


@dataclass(frozen=True)
class Layout(Struct):
    """A model's structure. Fields that end in `_row` or `_rows` index the constants of a run."""

    rates: int  # addresses of the generated functions
    history: int  # 0 if the history is constant
    constants: int
    size: int  # compartments
    signed: int  # whether the model is a plain DDE, whose signal may be negative
    nonnegative: int  # whether a negative compartment is a failure
    past_rows: Ints  # each compartment's history at t = 0
    start_rows: Ints  # and its value just after

    stored: int  # compartments whose past is kept
    stored_compartments: Ints
    slots: Ints  # each compartment's place among those
    kept_row: int  # the longest lag of all, with those of outputs and pulses
    reach_row: int  # the longest lag of the rates
    effective_row: int  # the same, without the kernels' negligible tails
    shortest_row: int  # the shortest lag that is not zero

    delays: int  # values at a fixed lag
    delay_compartments: Ints
    delay_rows: Ints

    propagations: int  # lags by which a discontinuity comes back, smoother by a gain in order
    propagation_rows: Ints
    smoothing_rows: Ints
    highest_order: int
    queue_length: int  # the discontinuities that may wait at once
    history_kinks: int  # times at which the history is not smooth
    history_kink_rows: Ints

    switches: int
    switch_kinds: Ints
    emptied: Ints  # by switch: the compartment that is exactly 0 when it goes off, and may slide there
    find_switches: int  # addresses; 0 if there is no switch
    set_switches: int

    groups: int  # sets of compartments that are rescaled together when they near underflow
    group_of: Ints
    closed: Ints  # by group: in a plain DDE, whether all its rates vanish with it
    reads_own_past: Ints  # by group
    in_signal: Ints  # by group: whether the fate of a run is read from it

    distances: int  # the first compartments, if they are distances to capacities. Observers leave them out.
    accuracy_tests: int  # of whether a distance has lost its accuracy
    evaluate_tests: int  # an address


@dataclass(frozen=True)
class Stages(Struct):
    """A model's stages, which are its last compartments, and the cohorts that pass through them."""

    count: int
    begin: int  # addresses
    update: int
    jumps: int
    means: Ints  # the average that equals each stage
    duration_rows: Ints
    loss_rows: Ints
    cohort_rows: Ints  # written by the solver
    transfers: int  # moments at which a cohort leaves a stage or arrives somewhere
    transfer_rows: Ints
    arrivals: Rows  # for each transfer and stage, the size of the cohort that entered
    transferred: Rows
    highest: Rows  # each stage's largest value since it was last recomputed
    due: Rows  # the time by which it is recomputed anyway


@dataclass(frozen=True)
class Averages(Struct):
    """A model's means. The first `direct` ones are inputs of the right-hand side."""

    count: int
    direct: int
    prepare: int  # addresses
    evaluate: int
    check: int
    integrate: int
    integrands: Ints  # at many lags of one lane
    terms: Ints  # summed over the nodes of each lane
    densities: Ints  # at many lags of one lane
    own_densities: Ints  # at one lag of each lane; 0 for a mean that has no history rule
    first_reads: Ints  # the reads of mean m are first_reads[m] to first_reads[m + 1]
    sources: Ints  # by read: the compartment,
    inner_means: Ints  # or else the mean
    offset_rows: Ints  # a read is taken offset + slope * lag ago
    slope_rows: Ints
    typical_rows: Ints
    unit_rows: Ints  # the length of time in which a kernel's lags are given
    first_panel_rows: Ints
    panel_count_rows: Ints
    core_rows: Ints  # how far back a mean looks, but for a tail of next to no mass
    entry_rows: Ints  # by direct mean: the time at which its shortest lag reaches the solution,
    speed_rows: Ints  # and how fast the longest lag that does so grows
    lower_rows: Ints  # the shortest lag,
    power_rows: Ints  # and the power of the lag as which the density starts
    panels: Floats
    kronrod: Rows
    scratch: Rows
    scratch_rows: int  # for each mean
    cells: Floats
    measure: Rows
    rules: Rows
    lag_free: Ints  # 1 where the integrand is the same at all lags that reach a constant history
    smoothness: Ints
    levels: Rows  # by direct mean: the level of the rule that last served
    due: Rows  # the attempt at which a rule is next chosen
    node_counts: Rows  # the nodes in use; 0 where the adaptive quadrature is
    history_orders: Rows  # the order of the history rule, if that is in use
    nodes: Rows  # by direct mean, and node
    delayed_values: Rows  # by read of a direct mean, and node
    largest: Rows  # a bound on the size of each integrand so far


@dataclass(frozen=True)
class Formulas(Struct):
    """A model's outputs, and after them the values that its pulses set."""

    outputs: int
    evaluate: int  # addresses
    expressions: int
    targets: Ints  # the compartment that each sets
    first_reads: Ints  # the reads of formula f are first_reads[f] to first_reads[f + 1]
    sources: Ints  # by read: the compartment and its lag,
    lag_rows: Ints
    means: Ints  # or else the mean
    first_mean: int  # the means from this one on serve formulas only
    inputs: Rows
    assigned: Rows
    scratch: Rows


@dataclass(frozen=True)
class Timetables(Struct):
    """The times of a model's pulses, and the corners of its data."""

    count: int
    begin: int  # addresses
    update: int
    times: Floats
    first_times: Ints  # the times of table k are first_times[k] to first_times[k + 1]
    offset_rows: Ints
    period_rows: Ints  # the period is 0 if the times are not repeated
    orders: Floats  # of the discontinuity at each time
    sides: Ints
    first_formulas: Ints  # those of a pulse, up to but without the last
    last_formulas: Ints
    entries: Rows  # the next of each table
    due: Rows  # the time of the next of all


@dataclass(frozen=True)
class Batch(Struct):
    """The runs that the threads share."""

    count: int
    runs: Ints  # which columns of `constants` to solve
    counter: Ints  # how many have been handed out
    constants: Floats
    stride: int  # columns of `constants`
    rtol: float
    safety_factor: float  # the weight of the error that a step makes by reading a guess of itself
    t_end: float
    endings: Floats
    observed: Floats  # by run: the time up to which an earlier solution has given its values
    observe: int  # the address of the observer, which is called after steps and returns when to call it next
    settings: Floats  # what the observer reads,
    results: Floats  # and what it writes
    result_width: int
    hands_over: int = 0  # whether a run ends as soon as it is stiff, for the implicit method to solve it


@dataclass(frozen=True)
class Block(Struct):
    """Runs in lanes. Each has its own time, step, past and discontinuities."""

    layout: Layout
    stages: Stages
    averages: Averages
    formulas: Formulas
    timetables: Timetables
    batch: Batch
    usable: int  # the mask of lanes that have memory
    counter: Ints  # the next of the runs that this thread has taken

    run: Row  # or IDLE
    constants: Rows
    time: Row
    state: Rows
    needs_slope: Row  # 1 where the first slope has to be computed anew

    step: Row  # the step that is being tried
    end: Row
    proposal: Row  # the step that the error control would like
    last_error: Row  # log2 of the last accepted step's error
    repeats: Row  # tries of this step that failed on its own past
    attempts: Row
    slope_time: Row
    trial: Rows  # the state at which a slope is taken; after the last, at the end of the step
    delayed_values: Rows  # one for each fixed delay
    inputs: Rows  # the delayed values and the means, for one slope
    slopes: Rows  # for each slope of the step, the rates and then the switching functions; one more set is scratch
    dense: Rows  # by compartment, the polynomial of the step in θ from 0 to 1
    weights: Rows  # 1 / tolerance
    floors: Rows  # absolute tolerances
    peaks: Rows  # the largest size so far
    time_scale: Row  # the first step, or the longest lag if that is shorter

    records: Floats  # a ring of past steps for each lane
    ring_length: int  # the steps that a ring buffer holds, a power of two
    record_width: int
    rings: Row  # where each lane's ring starts
    head: Row  # the number of the last accepted step; 0 is the history
    top: Row  # head, or head + 1 if that holds a guess for the step being tried

    discontinuities: Floats  # for each lane, pairs of a time and an order, the latest first
    queue_lengths: Ints
    next_discontinuity: Row
    cut: Row  # the last time at which a cell of the quadrature must end
    last_kink: Row  # the time of the last discontinuity of order 2 or less

    modes: Rows  # which side each switch is on, which transfers take place, and the time that chooses pieces of data
    flipped: Rows  # when each switch last changed
    chatter: Row
    exponents: Rows  # by group: the power of two by which it is held too large
    rescaling: Row  # the exponent of a rescaling that is due
    rescaled: Row  # 1 from a rescaling until the next slopes are known
    lost: Rows  # by compartment: 0, or after an underflow the size to which a source must lift it to be known again
    underflowing: Row  # 1 while any compartment is rescaled or lost
    accuracy_tests: Rows  # and then the rounding error in each distance's rate, and the corrected state
    negative_since: Rows  # by compartment: since when it has been negative

    next_check: Row  # the time from which a lane is checked after each step
    next_observation: Row
    observer_state: Rows
    next_periodic_check: Row  # the count of attempts at which memory and progress are next checked
    next_stiffness_check: Row  # the count of attempts at which that is due
    stiff_checks: Row  # recent checks that found the run stiff, less those that did not
    last_progress_time: Row  # the time at the last check of progress
