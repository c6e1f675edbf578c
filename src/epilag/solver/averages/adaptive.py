"""Means over the past by adaptive quadrature, which copes with any kernel and any past.

Cells start as the kernel's panels, cut again wherever the past has a discontinuity. The worst are halved
until the error is within the tolerance.
"""

import math

from epilag.solver.averages.kronrod import (
    ABSCISSA_ROW,
    DISCREPANCY_ROW,
    LOWER,
    MASSES,
    PANEL_WIDTH,
    POINTS,
    TAIL,
    UPPER,
    WEIGHT_ROW,
)
from epilag.solver.llvm.lanes import every, greatest, total, where
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import LANES, Floats, Row, Rows, call
from epilag.solver.stepper.block import IDLE, IN_THE_PAST, NO_COMPARTMENT, QUADRATURE, Block
from epilag.solver.stepper.delayed_values import SHORT
from epilag.solver.stepper.failures import end_run
from epilag.solver.stepper.past import CUT, locate, look_up_times, polynomials_at, record_of, records_of, time_shift_at
from epilag.solver.stepper.timetables import corner_before

# The scratch rows of a mean. A row for each of its reads follows.
LAGS, MASS, VALUES, READS = range(4)

CELLS = 4096
_MANY_CELLS = 16
_IN_CELL = 2**POINTS - 1
_FROM, _TO, _SUM, _SIZE, _ERROR, CELL_WIDTH = range(6)


@inlined
def scratch_of(block: Block, mean: int) -> Rows:
    return block.averages.scratch[mean * block.averages.scratch_rows :]


@inlined
def panels_of(block: Block, mean: int, lane: int) -> tuple[Floats, int]:
    averages = block.averages
    first = int(block.constants[averages.first_panel_rows[mean], lane])
    return averages.panels[first * PANEL_WIDTH :], int(block.constants[averages.panel_count_rows[mean], lane])


@routine
def sample(block: Block, mean: int, lane: int, time: float, time_shift: float, at_trial: int, count: int) -> None:
    """The integrand at the scratch's first `count` lags, and 0 after them."""
    averages, scratch = block.averages, scratch_of(block, mean)
    lags, used = scratch[LAGS], (1 << count) - 1
    if count < LANES:  # a masked store is slow to read back
        lags[:] = where(used, lags, lags[0])
    for read in range(averages.first_reads[mean], averages.first_reads[mean + 1]):
        row, source = scratch[READS + read - averages.first_reads[mean]], averages.sources[read]
        slope = block.constants[averages.slope_rows[read], lane]
        typical = block.constants[averages.typical_rows[read], lane]
        if source != NO_COMPARTMENT and at_trial and typical == 0:
            row[:] = every(block.trial[source, lane])
            continue
        row[:] = time - block.constants[averages.offset_rows[read], lane] - slope * lags
        if source == NO_COMPARTMENT:
            for node in range(count):
                repeated = node > 0 and slope == 0
                row[node] = row[0] if repeated else inner_mean(block, read, lane, row[node], time_shift)
            continue
        look_up_times(block, lane, source, row, time_shift)
        if at_trial and typical < SHORT * block.step[lane]:
            guess = records_of(block, block.rings[lane], every(block.top[lane]), source)
            row[:] = row + (block.trial[source, lane] - polynomials_at(guess, time))
    values = scratch[VALUES]
    call(averages.integrands[mean], (block.constants[0][lane:], time + time_shift, lags, scratch[READS], values))
    if count < LANES:
        values[:] = where(used, values, 0.0)
    larger = (abs(values) > averages.largest[mean, lane]) & (abs(values) < math.inf)
    if larger:
        averages.largest[mean, lane] = 4 * greatest(where(larger, abs(values), 0.0))  # with room to grow


@inlined
def inner_mean(block: Block, read: int, lane: int, time: float, time_shift: float) -> float:
    return call(
        block.averages.integrate, (block, block.averages.inner_means[read], lane, time, time_shift, IN_THE_PAST)
    )


@inlined
def spread_masses(block: Block, mean: int, lane: int, lower: float, upper: float) -> None:
    """Put a cell's abscissas and the kernel's mass at each into the scratch."""
    scratch, rule = scratch_of(block, mean), block.averages.kronrod
    scratch[LAGS] = lower + (upper - lower) * rule[ABSCISSA_ROW]
    call(block.averages.densities[mean], (block.constants[0][lane:], scratch[LAGS], scratch[MASS]))
    scratch[MASS] = where(_IN_CELL, (upper - lower) * rule[WEIGHT_ROW] * scratch[MASS], 0.0)


def integrate(block: Block, mean: int, lane: int, time: float, time_shift: float, at_trial: int) -> float:
    cells = block.averages.cells[mean * CELLS * CELL_WIDTH :]
    count, exact = _lay_cells(block, mean, lane, time, time_shift, at_trial, cells)
    while True:
        value, size, error = exact, abs(exact), 0.0
        for index in range(count):
            cell = cells[index * CELL_WIDTH :]
            value, size, error = value + cell[_SUM], size + cell[_SIZE], error + cell[_ERROR]
        # The estimate is of the 7-point rule's error, and the 15-point rule does much better.
        allowed, before = block.batch.rtol * size + 1e-300, count
        if count == CELLS:
            end_run(block, lane, QUADRATURE, NO_COMPARTMENT, 0.0)
        for index in range(before if error > allowed and block.run[lane] != IDLE else 0):
            cell, half = cells[index * CELL_WIDTH :], cells[count * CELL_WIDTH :]
            wide = cell[_TO] - cell[_FROM] > 100 * time_shift_at(abs(time), cell[_TO])
            if cell[_ERROR] * before > allowed and wide and count < CELLS:
                half[_FROM], half[_TO] = (cell[_FROM] + cell[_TO]) / 2, cell[_TO]
                cell[_TO], count = half[_FROM], count + 1
                for part in (cell, half):
                    spread_masses(block, mean, lane, part[_FROM], part[_TO])
                    sample(block, mean, lane, time, time_shift, at_trial, LANES)
                    _sum_cell(block, mean, part)
                    if count > _MANY_CELLS:
                        part[_ERROR] = max(
                            part[_ERROR] - _rounding(block, mean, lane, time * (1 + 2e-15) + time_shift), 0.0
                        )
        if count == before:
            return value


@inlined
def _lay_cells(
    block: Block, mean: int, lane: int, time: float, time_shift: float, at_trial: int, cells: Floats
) -> tuple[int, float]:
    """Fill the first cells. Returns how many, and the sum over what needs no cell: atoms and a constant history."""
    scratch, (panels, panel_count) = scratch_of(block, mean), panels_of(block, mean, lane)
    count, exact, size, index, flat = 0, 0.0, 0.0, 0, _flat_from(block, mean, lane, time)
    while index < panel_count:
        panel = panels[index * PANEL_WIDTH :]
        if panel[TAIL] * block.averages.largest[mean, lane] < 1e-3 * block.batch.rtol * size:
            break
        lower, rest = panel[LOWER], panel[TAIL]
        atoms = _take_atoms(scratch, panel, panel_count - index) if lower == panel[UPPER] else 0
        index += max(atoms, 1)
        if atoms:
            sample(block, mean, lane, time, time_shift, at_trial, atoms)
            terms = scratch[MASS] * scratch[VALUES]
            exact, size = exact + total(terms), size + total(abs(terms))
        while lower < panel[UPPER] and count < CELLS:
            cell, upper = cells[count * CELL_WIDTH :], _next_cut(block, mean, lane, time, lower, panel[UPPER])
            if lower == panel[LOWER] and upper == panel[UPPER]:
                _load_panel(block, mean, panel)
            else:
                spread_masses(block, mean, lane, lower, upper)
            sample(block, mean, lane, time, time_shift, at_trial, LANES)
            cell[_FROM], cell[_TO] = lower, upper
            _sum_cell(block, mean, cell)
            lower, rest, size, count = upper, rest - total(scratch[MASS]), size + cell[_SIZE], count + 1
            # The mass that is left is a difference, too rough for a history that dwarfs the mean.
            beyond = scratch[VALUES, POINTS]
            if upper >= flat and upper - cell[_FROM] > 1e-6 * upper and abs(beyond) <= 10 * (size + abs(beyond) * rest):
                return count, exact + beyond * rest
    return count, exact


@inlined
def _load_panel(block: Block, mean: int, panel: Floats) -> None:
    scratch = scratch_of(block, mean)
    scratch[LAGS] = panel[LOWER] + (panel[UPPER] - panel[LOWER]) * block.averages.kronrod[ABSCISSA_ROW]
    scratch[MASS] = where(_IN_CELL, panel[MASSES:], 0.0)


@inlined
def _flat_from(block: Block, mean: int, lane: int, time: float) -> float:
    """The lag from which the integrand no longer changes, as it reads a constant history; or infinity."""
    averages, flat = block.averages, 0.0
    if not averages.lag_free[mean]:
        return math.inf
    for read in range(averages.first_reads[mean], averages.first_reads[mean + 1]):
        slope = block.constants[averages.slope_rows[read], lane]
        if slope > 0:
            flat = max(flat, (time - block.constants[averages.offset_rows[read], lane]) * (1 / slope))
    return flat


@inlined
def _terms(scratch: Rows) -> Row:
    return where(_IN_CELL, scratch[MASS] * scratch[VALUES], 0.0)


@inlined
def _sum_cell(block: Block, mean: int, cell: Floats) -> None:
    terms = _terms(scratch_of(block, mean))
    cell[_SUM], cell[_SIZE] = total(terms), total(abs(terms))
    cell[_ERROR] = abs(total(terms * block.averages.kronrod[DISCREPANCY_ROW]))


@inlined
def _rounding(block: Block, mean: int, lane: int, time: float) -> float:
    """How far the last digits of its inputs move the cell just summed. No halving removes that, if terms cancel."""
    averages, scratch = block.averages, scratch_of(block, mean)
    terms = _terms(scratch)
    for read in range(averages.first_reads[mean + 1] - averages.first_reads[mean]):
        scratch[READS + read] = scratch[READS + read] * (1 + 2e-15 * (read + 1))
    call(averages.integrands[mean], (block.constants[0][lane:], time, scratch[LAGS], scratch[READS], scratch[VALUES]))
    return total(abs(_terms(scratch) - terms))


@inlined
def _take_atoms(scratch: Rows, panels: Floats, available: int) -> int:
    """Put the panels into the scratch for as long as they are atoms. Returns how many."""
    count = 0
    scratch[MASS] = every(0.0)
    while count < min(available, LANES) and panels[LOWER] == panels[UPPER]:
        scratch[LAGS, count], scratch[MASS, count] = panels[LOWER], panels[MASSES]
        panels, count = panels[PANEL_WIDTH:], count + 1
    return count


@inlined
def _next_cut(block: Block, mean: int, lane: int, time: float, lower: float, upper: float) -> float:
    """The first lag above `lower` at which a read, or the time itself, passes a discontinuity; at most `upper`."""
    averages, layout = block.averages, block.layout
    timed = layout.switches + block.timetables.count > 0
    for read in range(averages.first_reads[mean] - timed, averages.first_reads[mean + 1]):
        origin, slope = time, block.constants[averages.unit_rows[mean], lane]
        if read >= averages.first_reads[mean]:
            origin = time - block.constants[averages.offset_rows[read], lane]
            slope = block.constants[averages.slope_rows[read], lane]
        if slope <= 0:
            continue
        margin = time_shift_at(abs(time) + abs(origin), slope * upper)
        latest, earliest = origin - slope * lower - margin, origin - slope * upper + margin
        cut = block.cut[lane]
        if cut >= latest:
            cut = record_of(block, lane, locate(block, lane, latest, int(block.top[lane])))[CUT]
        for index in range(layout.history_kinks):
            moment = block.constants[layout.history_kink_rows[index], lane]
            cut = moment if cut < moment < latest else cut
        if block.timetables.count and latest <= 0:
            cut = max(cut, corner_before(block, lane, latest))
        if cut > earliest:
            upper = (origin - cut) * (1 / slope)
    return upper
