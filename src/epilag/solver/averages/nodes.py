"""A mean as a weighted sum over a few nodes, each with its delayed values, so that all lanes take it at once."""

from epilag.solver.averages.adaptive import LAGS, VALUES, inner_mean, scratch_of
from epilag.solver.llvm.lanes import Mask, greatest, lanes_in, where
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import LANES, Row, Rows, call
from epilag.solver.stepper.block import NO_COMPARTMENT, NOT_STORED, Block
from epilag.solver.stepper.delayed_values import DELAYED_ROWS, DRIFT, LAG, look_up, set_constant, set_lag
from epilag.solver.stepper.past import locate, time_shift_at
from epilag.solver.stepper.tableau import END

MOST_NODES = 3 * LANES

# A node's rows are laid out like a delayed value's: its weight for each slope up to END, and its lag and drift in the
# kernel's unit. Then come the weight that its rule gives it, and 1 in the lanes that use it.
SHARE, USED, NODE_ROWS = range(DRIFT + 1, DRIFT + 4)


@inlined
def node_of(block: Block, mean: int, node: int) -> Rows:
    return block.averages.nodes[(mean * MOST_NODES + node) * NODE_ROWS :]


@inlined
def _delayed_of(block: Block, read: int, node: int) -> Rows:
    return block.averages.delayed_values[(read * MOST_NODES + node) * DELAYED_ROWS :]


@routine
def place_node(
    block: Block, mean: int, lane: int, node: int, lag: float, drift: float, weight: float, held: bool
) -> None:
    """Put a node at `lag + drift * t`. One that is held finds the constant history, whatever its lag."""
    averages, rows, time = block.averages, node_of(block, mean, node), block.time[lane]
    rows[LAG, lane], rows[DRIFT, lane], rows[SHARE, lane] = lag, drift, weight
    for slope_number in range(1, END + 1):
        rows[slope_number, lane] = weight
    for read in range(averages.first_reads[mean], averages.first_reads[mean + 1]):
        delayed, slope = _delayed_of(block, read, node), block.constants[averages.slope_rows[read], lane]
        if held and slope > 0:
            set_constant(delayed, lane, block.constants[block.layout.past_rows[averages.sources[read]], lane])
        else:
            ago = block.constants[averages.offset_rows[read], lane] + slope * lag
            then = time - (ago + slope * drift * time) - time_shift_at(time, ago)
            set_lag(delayed, lane, ago, slope * drift, locate(block, lane, then, int(block.head[lane])))


@inlined
def look_up_nodes(block: Block, mean: int, lanes: Mask, first: int, last: int) -> None:
    averages = block.averages
    for node in range(int(greatest(where(lanes, averages.node_counts[mean], 0.0)))):
        used = averages.node_counts[mean] > node
        node_of(block, mean, node)[USED] = where(used, 1.0, 0.0)
        for read in range(averages.first_reads[mean], averages.first_reads[mean + 1]):
            delayed, source = _delayed_of(block, read, node), averages.sources[read]
            using = lanes & used & (delayed[DRIFT] < 1.0)
            if first == END:
                using &= (
                    delayed[LAG] + delayed[DRIFT] * block.end < block.step
                )  # only what the step read of itself has changed
            # An inner mean has no records, nor has a compartment of which only the present value is ever read.
            if using and source != NO_COMPARTMENT and block.layout.slots[source] != NOT_STORED:
                look_up(block, delayed, source, using, first, last)


@inlined
def sum_nodes(block: Block, mean: int, counts: Row, slope_number: int) -> Row:
    """The mean for one slope, in the lanes that have a count of nodes."""
    averages, scratch, row = block.averages, scratch_of(block, mean), min(slope_number, END)
    for read in range(averages.first_reads[mean], averages.first_reads[mean + 1]):
        for lane in lanes_in(counts > 0.0 if averages.sources[read] == NO_COMPARTMENT else 0):
            time = block.slope_time[lane]
            for node in range(int(averages.node_counts[mean, lane])):
                delayed = _delayed_of(block, read, node)
                then = time - delayed[LAG, lane]
                delayed[row, lane] = inner_mean(block, read, lane, then, -time_shift_at(time, 0.0))
    nodes, delayed_values = node_of(block, mean, 0), _delayed_of(block, averages.first_reads[mean], 0)
    scratch[LAGS] = block.slope_time - time_shift_at(block.slope_time, 0.0)
    tables = (block.constants, scratch[LAGS], block.trial, nodes, nodes[row:], delayed_values, delayed_values[row:])
    call(averages.terms[mean], tables + (int(greatest(counts)), scratch[VALUES]))  # noqa: RUF005
    return scratch[VALUES]
