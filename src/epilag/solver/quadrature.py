"""Means over the past by adaptive quadrature, which copes with any kernel and any past.

Cells start as the kernel's panels, cut again wherever the past has a break, and the worst are halved until the error
is within the tolerance.
"""

import math

from epilag.solver.block import QUADRATURE, Block
from epilag.solver.guards import end_run
from epilag.solver.kronrod import ABSCISSAS, DISCREPANCY, LOWER, MASSES, PANEL_WIDTH, POINTS, TAIL, UPPER, WEIGHTS
from epilag.solver.native import Floats, Rows, call, inlined, routine
from epilag.solver.past import MARK, SHORT, START, locate, nudge_at, record_of, value_at

# The scratch rows of a mean. A row for each of its reads follows.
LAGS, DENSITIES, VALUES, READS = range(4)

CELLS = 4096
_FROM, _TO, _SUM, _SIZE, _ERROR, CELL_WIDTH = range(6)
_STEPS_IN_CELL = 32  # so that no feature of the past can fall between the abscissas


@inlined
def scratch_of(block: Block, mean: int) -> Rows:
    return block.averages.scratch[mean * block.averages.scratch_rows :]


@inlined
def panels_of(block: Block, mean: int, lane: int) -> tuple[Floats, int]:
    averages = block.averages
    first = int(block.constants[averages.first_panel_rows[mean], lane])
    return averages.panels[first * PANEL_WIDTH :], int(block.constants[averages.panel_count_rows[mean], lane])


@routine
def sample(block: Block, mean: int, lane: int, time: float, nudge: float, live: int, count: int) -> None:
    """The integrand at the scratch's first `count` lags, which ascend. A live mean is taken at the present stage."""
    averages, scratch = block.averages, scratch_of(block, mean)
    lags, top = scratch[LAGS], int(block.top[lane])
    for read in range(averages.first_reads[mean], averages.first_reads[mean + 1]):
        row, source = scratch[READS + read - averages.first_reads[mean]], averages.sources[read]
        origin = time - block.constants[averages.offset_rows[read], lane]
        slope, typical = (
            block.constants[averages.slope_rows[read], lane],
            block.constants[averages.typical_rows[read], lane],
        )
        if source < 0:
            for node in range(count):
                when = origin - slope * lags[node]
                repeated = node > 0 and slope == 0
                row[node] = row[0] if repeated else call(averages.integrate, (block, -1 - source, lane, when, nudge, 0))
        elif live and typical == 0:
            for node in range(count):
                row[node] = block.trial[source, lane]
        else:
            drift, number = 0.0, top
            if live and typical < SHORT * block.step[lane]:
                drift = block.trial[source, lane] - value_at(block, lane, top, source, time, 0.0)
            for node in range(count):
                when = origin - slope * lags[node]
                number = locate(block, lane, when + nudge, number)
                row[node] = drift + value_at(block, lane, number, source, when, nudge)
    call(
        averages.integrands[mean],
        (block.constants[0][lane:], time + nudge, lags, scratch[READS], scratch[VALUES], count),
    )
    largest = averages.largest[mean, lane]
    for node in range(count):
        size = abs(scratch[VALUES, node])
        largest = size if largest < size < math.inf else largest
    averages.largest[mean, lane] = largest


@routine
def spread_masses(block: Block, mean: int, lane: int, lower: float, upper: float) -> None:
    """Put a cell's abscissas and the kernel's mass at each into the scratch."""
    scratch = scratch_of(block, mean)
    for node in range(POINTS):
        scratch[LAGS, node] = lower + (upper - lower) * ABSCISSAS[node]
    call(block.averages.densities[mean], (block.constants[0][lane:], scratch[LAGS], scratch[DENSITIES], POINTS))
    for node in range(POINTS):
        scratch[DENSITIES, node] *= (upper - lower) * WEIGHTS[node]


def integrate(block: Block, mean: int, lane: int, time: float, nudge: float, live: int) -> float:
    scratch, rtol = scratch_of(block, mean), block.batch.rtol
    cells = block.averages.cells[mean * CELLS * CELL_WIDTH :]
    panels, panel_count = panels_of(block, mean, lane)
    count, atoms, size = 0, 0.0, 0.0
    for index in range(panel_count):
        panel = panels[index * PANEL_WIDTH :]
        if panel[TAIL] * block.averages.largest[mean, lane] < 1e-3 * rtol * size:
            break
        lower = panel[LOWER]
        if lower == panel[UPPER]:
            scratch[LAGS, 0] = lower
            sample(block, mean, lane, time, nudge, live, 1)
            atoms += panel[MASSES] * scratch[VALUES, 0]
            size += panel[MASSES] * abs(scratch[VALUES, 0])
        while lower < panel[UPPER] and count < CELLS:
            cell = cells[count * CELL_WIDTH :]
            cell[_FROM], cell[_TO] = lower, _next_cut(block, mean, lane, time, lower, panel[UPPER])
            whole = cell[_FROM] == panel[LOWER] and cell[_TO] == panel[UPPER]
            _sum_cell(block, mean, lane, time, nudge, live, cell, panel[MASSES:], whole)
            lower, size, count = cell[_TO], size + cell[_SIZE], count + 1

    while True:
        total, size, error = atoms, abs(atoms), 0.0
        for index in range(count):
            cell = cells[index * CELL_WIDTH :]
            total, size, error = total + cell[_SUM], size + cell[_SIZE], error + cell[_ERROR]
        allowed, before = 0.1 * rtol * size + 1e-300, count
        if count == CELLS:
            end_run(block, lane, QUADRATURE, -1, 0.0)
        for index in range(before if error > allowed and block.run[lane] >= 0 else 0):
            cell, half = cells[index * CELL_WIDTH :], cells[count * CELL_WIDTH :]
            wide = cell[_TO] - cell[_FROM] > 100 * nudge_at(abs(time), cell[_TO])
            if cell[_ERROR] * before > allowed and wide and count < CELLS:
                half[_FROM], half[_TO] = (cell[_FROM] + cell[_TO]) / 2, cell[_TO]
                cell[_TO], count = half[_FROM], count + 1
                _sum_cell(block, mean, lane, time, nudge, live, cell, cell, False)
                _sum_cell(block, mean, lane, time, nudge, live, half, half, False)
        if count == before:
            return total


@routine
def _sum_cell(
    block: Block, mean: int, lane: int, time: float, nudge: float, live: int, cell: Floats, masses: Floats, known: bool
) -> None:
    """Apply the rule to a cell. `masses` are the kernel's at its abscissas, if these are known."""
    scratch = scratch_of(block, mean)
    if known:
        for node in range(POINTS):
            scratch[LAGS, node] = cell[_FROM] + (cell[_TO] - cell[_FROM]) * ABSCISSAS[node]
    else:
        spread_masses(block, mean, lane, cell[_FROM], cell[_TO])
        masses = scratch[DENSITIES]
    sample(block, mean, lane, time, nudge, live, POINTS)
    total = size = error = 0.0
    for node in range(POINTS):
        term = masses[node] * scratch[VALUES, node]
        total, size, error = total + term, size + abs(term), error + term * DISCREPANCY[node]
    cell[_SUM], cell[_SIZE], cell[_ERROR] = total, size, abs(error)


@routine
def _next_cut(block: Block, mean: int, lane: int, time: float, lower: float, upper: float) -> float:
    """The first lag above `lower` at which a read, or the time itself, passes a break; at most `upper`."""
    averages, plan = block.averages, block.plan
    oldest = max(0, int(block.head[lane]) + 2 - block.capacity)
    for read in range(averages.first_reads[mean] - (plan.switches > 0), averages.first_reads[mean + 1]):
        origin, slope = time, 1.0
        if read >= averages.first_reads[mean]:
            origin = time - block.constants[averages.offset_rows[read], lane]
            slope = block.constants[averages.slope_rows[read], lane]
        if slope <= 0:
            continue
        margin = nudge_at(abs(time) + abs(origin), slope * upper)
        latest, earliest = origin - slope * lower - margin, origin - slope * upper + margin
        cut = -math.inf
        for number in range(locate(block, lane, latest, int(block.top[lane])), oldest, -1):
            record = record_of(block, lane, number)
            if record[MARK] <= 3 or number % _STEPS_IN_CELL == 0 or record[START] <= earliest:
                cut = record[START]
                break
        for index in range(plan.origins):
            moment = block.constants[plan.origin_rows[index], lane]
            cut = moment if cut < moment < latest else cut
        if cut > earliest:
            upper = (origin - cut) / slope
    return upper
