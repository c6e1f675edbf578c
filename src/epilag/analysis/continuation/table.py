"""The tables of thresholds, folds and Hopf points, and of the branches of a bifurcation diagram."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epilag.analysis.continuation.bifurcations import KINDS, Kind
from epilag.analysis.continuation.branches import Lines
from epilag.analysis.continuation.coordinates import Box
from epilag.analysis.continuation.failures import find_failures
from epilag.analysis.continuation.nodes import MANY
from epilag.analysis.continuation.scan import Scan, scan_lines
from epilag.analysis.continuation.two_parameters import Curve, follow_crossings, grid_lines
from epilag.analysis.equilibria import states as steady_states
from epilag.analysis.spectrum.stability import VERDICTS, find_stability
from epilag.analysis.steady.counters import without_counters
from epilag.analysis.steady.status import applicable
from epilag.errors import InputError
from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import OK, Parameters, parameter_name, resolve_points

_ONE_LINE = Lines(np.zeros((1, 1)), np.zeros(1, int))
_PLACES_ON_ONE_LINE, _PLACES_ON_A_GRID_LINE = 192, 32
_NO_EQUILIBRIUM = "No isolated equilibrium was found in the range."
_NO_CROSSING = "No root crosses the imaginary axis in the range."
_TOO_MANY = f"Hopf points are not listed where an equilibrium already has {MANY} unstable roots."
_EMPTY = "Where a population is empty and a rate is 0/0, only the parts of the model that have slopes are examined."
_JUMP = "not smooth: stability changes here, at a kink of the model, with no root on the axis"
_STOPPED = "stopped: the curve could not be followed beyond this point"


def find_boundaries(
    model: Model, ranges: Mapping[str, tuple[float, float]], parameters: Parameters = None
) -> pd.DataFrame:
    """Where a characteristic root crosses the imaginary axis, as one or two parameters run over their `ranges`.

    The columns are `kind` (`threshold`, `fold` or `hopf`), `curve`, one a varied parameter, `frequency`, one a
    compartment, `changes_stability` (false if the equilibrium is unstable on both sides) and `status`. With one
    parameter each row is its own `curve`; with two, the rows of a curve are in order along it. Rows without a
    `kind` mark a place, or the two ends of a stretch, that could not be decided. Their status says why.
    """
    box = _box(model, ranges, parameters)
    scan, note = _scan(box)
    pieces = [] if scan is None else [*(_points(scan) if len(box) == 1 else _curves(scan)), *_undecided(scan)]
    numbered = [piece.assign(curve=number) for number, piece in enumerate(pieces)]
    types = {"kind": pd.CategoricalDtype(KINDS), "curve": "int64"}
    types |= dict.fromkeys([*box.ranges, "frequency", *model.compartments], "float64")
    table = _table(numbered, types | {"changes_stability": "bool", "status": "str"}, note)
    if scan is not None:
        many = (scan.nodes.counts >= MANY).any()
        applies = {_NO_CROSSING: table.empty and not many, _TOO_MANY: many, _EMPTY: scan.nodes.empty.any()}
        if notes := [text for text, where in applies.items() if where]:
            table.attrs["note"] = " ".join(notes)
    return table


def trace_branches(model: Model, name: str, ends: tuple[float, float], parameters: Parameters = None) -> pd.DataFrame:
    """Every branch of equilibria as one parameter runs between its `ends`.

    The columns are `branch`, the parameter, `kind`, one a compartment, `abscissa`, `frequency`, `stability` and
    `status`.
    The rows of a branch are in order along it, and include the points at which a root is on the axis.
    """
    box = _box(model, {name: ends}, parameters)
    scan, note = _scan(box)
    types = {
        "branch": "int64",
        **dict.fromkeys(box.ranges, "float64"),
        "kind": pd.CategoricalDtype(steady_states.KINDS),
    }
    types |= dict.fromkeys([*model.compartments, "abscissa", "frequency"], "float64")
    types |= {"stability": pd.CategoricalDtype(VERDICTS), "status": "str"}
    return _table([] if scan is None else [_diagram(scan)], types, note)


def _box(model: Model, ranges: Mapping[str, tuple[float, float]], parameters: Parameters) -> Box:
    base = resolve_points(model, parameters)
    if len(base) != 1:
        raise InputError(f"boundaries are sought about one point, and the parameters hold {len(base)}.")
    if not isinstance(ranges, Mapping) or len(ranges) not in (1, 2):
        raise InputError("ranges must name one or two parameters, as in {'tau': (0, 20)}.")
    checked = {parameter_name(model, str(name)): _ends(str(name), ends) for name, ends in ranges.items()}
    if len(checked) < len(ranges):
        raise InputError(f"the parameter '{next(iter(checked))}' has two ranges.")
    box = Box(replace(base, model=without_counters(model)), checked)
    grid = box.points(np.stack(np.meshgrid(*[np.linspace(0, 1, 33)] * len(box)), axis=-1).reshape(-1, len(box)))
    if not grid.valid.any():
        raise InputError(f"the model makes no sense anywhere in the range: {grid.status[0]}.", model.name)
    return box


def _ends(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = map(float, () if isinstance(ends, str) else ends)
    except (TypeError, ValueError):
        raise InputError(f"the range of '{name}' must be two numbers, as in (0, 20).") from None
    if not (low < high and np.isfinite(high - low)):
        raise InputError(f"the range of '{name}' runs from {low:g} to {high:g}. Give finite ends, the lower first.")
    return low, high


def _scan(box: Box) -> tuple[Scan | None, str]:
    """The scan, or why there is none."""
    if note := applicable(box.base, needs_infection=False)[1]:
        return None, note["note"]
    lines, count = (_ONE_LINE, _PLACES_ON_ONE_LINE) if len(box) == 1 else (grid_lines(), _PLACES_ON_A_GRID_LINE)
    with np.errstate(all="ignore"):
        scan = scan_lines(box, lines, count)
    return scan, "" if scan else _NO_EQUILIBRIUM


def _table(pieces: Sequence[pd.DataFrame], types: Mapping[str, Any], note: str) -> pd.DataFrame:
    table = pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame()
    table = table.reindex(columns=list(types)).astype(types)
    if table.empty:
        table.attrs["note"] = note
    return table


def _rows(box: Box, places: Floats, amounts: Floats, **columns: Any) -> pd.DataFrame:
    named = dict(zip([*box.base.model.compartments, "frequency"], amounts.T, strict=True))
    return pd.DataFrame({**box.values(places), **named, **columns})


def _points(scan: Scan) -> Iterator[pd.DataFrame]:
    space = scan.branches.space
    for crossing in scan.distinct():
        amounts = space.amounts(crossing.place[None], scan.free(np.array([crossing.path])))
        amounts[0, -1] = crossing.frequency
        if crossing.is_bifurcation:
            columns = {"kind": KINDS[crossing.kind], "changes_stability": crossing.changes_stability, "status": OK}
            yield _rows(space.box, crossing.place[None], amounts, **columns)


def _curves(scan: Scan) -> Iterator[pd.DataFrame]:
    with np.errstate(all="ignore"):
        curves: list[Curve] = follow_crossings(scan)
    for curve in sorted(curves, key=lambda curve: curve.kind):
        status = np.full(len(curve.places), OK, object)
        status[np.array([0, -1])[list(curve.stopped)]] = _STOPPED
        columns = {"kind": KINDS[curve.kind], "changes_stability": curve.changes_stability, "status": status}
        yield _rows(scan.branches.space.box, curve.places, curve.amounts, **columns)


def _undecided(scan: Scan) -> Iterator[pd.DataFrame]:
    """Rows without a kind."""
    box = scan.branches.space.box

    def rows(places: Floats, status: str, changes: bool) -> pd.DataFrame:
        return pd.DataFrame({**box.values(places), "changes_stability": changes, "status": status})

    for crossing in scan.distinct():
        on_the_edge = np.abs(crossing.place[: len(box)] - 0.5).max() > 0.5 - 1e-8  # as 0^k jumps at k = 0
        if crossing.kind == Kind.KINK and crossing.bracketed and not on_the_edge:
            yield rows(crossing.place[None], _JUMP, crossing.changes_stability)
    for failure in find_failures(scan):
        yield rows(*failure)


def _diagram(scan: Scan) -> pd.DataFrame:
    space, nodes, crossings = scan.branches.space, scan.nodes, scan.crossings
    paths = np.r_[nodes.paths, [crossing.path for crossing in crossings]].astype(int)
    places = np.vstack([nodes.places, *(crossing.place for crossing in crossings)])
    amounts = space.amounts(places, scan.free(paths))
    verdict = find_stability(space.box.points(places), np.ascontiguousarray(amounts[:, :-1].T))
    kinds = np.array(steady_states.KINDS)[scan.branches.samples.kinds[scan.seeds(paths)]]
    table = _rows(space.box, places, amounts, branch=paths, kind=kinds, **verdict._asdict())
    for row, crossing in enumerate(crossings, len(nodes.paths)):
        if crossing.is_bifurcation and crossing.changes_stability:
            table.loc[row, ["abscissa", "frequency", "stability", "status"]] = [0.0, crossing.frequency, "marginal", OK]
    return table.iloc[np.lexsort([np.r_[nodes.arcs, [crossing.arc for crossing in crossings]], paths])]
