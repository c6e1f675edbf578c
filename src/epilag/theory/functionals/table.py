"""The table of functionals: each one's value, and its derivative both measured and from its formula."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import OK, Parameters, Points, resolve_points
from epilag.solver.driver.series import simulate
from epilag.theory.functionals.formulas import FUNCTIONALS
from epilag.theory.functionals.general import Volterra
from epilag.theory.functionals.lags import Lags
from epilag.theory.functionals.window import Window, WindowSettings
from epilag.theory.papers.recognition import families_of

RTOL = 1e-10  # a finite difference magnifies the solver's error
_STEP = 1e-5  # of the finite difference, in units of the fastest rate of infection or removal
_DIFFERENCE = np.array([-1.5, 2, -0.5])  # forward, so that it is right at a kink too
_LOCAL, _OVERALL = 1e-5, 1e-8  # the error allowed, as shares of a derivative and of its largest size in the run
_MOST_PANELS = 512  # the pieces of the rule for lags, times the panels for ages
_SAMPLES = 1_000_000  # values of the solution held at once
_SAMPLES_A_PANEL = 72
_MOST_GENERAL_PANELS = 64
_MOST_SAMPLES_A_TIME = 50_000

_VALUE, _MEASURED, _FORMULA, _MUST_FALL = range(4)
_Reading = tuple[str, str, Floats, Floats]  # a source, its functional, those four quantities, and the error
_COLUMNS: dict[str, Any] = {
    "point": np.int64,
    "history": np.int64,
    "source": pd.CategoricalDtype([*dict.fromkeys(each.source for each in FUNCTIONALS), "general"]),
    "functional": pd.CategoricalDtype(list(dict.fromkeys(each.name for each in FUNCTIONALS))),
    **dict.fromkeys(("t", "value", "measured", "formula", "error"), float),
    "must_fall": bool,
    "status": "str",
}


def evaluate_functionals(
    model: Model, times: ArrayLike, parameters: Parameters = None, *, histories: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """A row for each point, functional, history and time t ≥ 0. The arguments are those of `simulate`.

    `error` is how much the last refinement of the quadrature changed either derivative. Where a functional is not
    defined, as when I is 0 somewhere in its window, its values are null. Those that read the future are left out
    for a kernel whose tail is too long to solve ahead.
    """
    points, moments = resolve_points(model, parameters), np.asarray(times, dtype=float)
    parts = [part for index in range(len(points)) for part in _point_tables(points.take([index]), moments, histories)]
    table = (pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(_COLUMNS))).astype(_COLUMNS)
    if table.empty:
        table.attrs["note"] = (
            "No functional of the five papers is defined for this model at these points, and none was found for it."
        )
    return table


def _point_tables(point: Points, times: Floats, histories: Mapping[str, Any] | None) -> Iterator[pd.DataFrame]:
    for read in (_read_papers, _read_general):
        runs = _Runs(point, histories)
        with np.errstate(all="ignore"):
            found = list(read(runs, times))
        for source, name, reading, error in found:
            history = np.arange(len(error)).repeat(len(times))
            status = np.array([runs.failures.get(number, OK) for number in range(len(error))])[history]
            numbers = np.vstack([reading[:_MUST_FALL].reshape(_MUST_FALL, -1), error.ravel()])
            defined = np.isfinite(numbers).all(axis=0) & (status == OK)
            labels = (point.ids[0], history, source, name, np.tile(times, len(error)))
            must_fall = defined & (reading[_MUST_FALL].ravel() == 1)
            columns = (*labels, *np.where(defined, numbers, np.nan), must_fall, status)
            yield pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


@dataclass
class _Runs:
    """One point's solutions."""

    point: Points
    histories: Mapping[str, Any] | None
    failures: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return 1 + (self.histories or {}).get("count", 0)

    def solve(self, times: Floats) -> dict[str, Floats]:
        """The solver's own dense output, which does not depend on the times that are asked for."""
        series = simulate(self.point.model, times, self.point, RTOL, histories=self.histories, threads=1)
        self.failures |= {n: status for n, status in enumerate(series["status"].iloc[:: len(times)]) if status != OK}
        return {name: series[name].to_numpy().reshape(-1, len(times)) for name in self.point.model.compartments}


def _read_papers(runs: _Runs, times: Floats) -> Iterator[_Reading]:
    # Every functional is built on K(S0), which R0 shows to be positive and finite.
    families = {family.source: family for family in families_of(runs.point) if 0 < family.r0[0] < np.inf}
    if not families:
        return
    case = next(iter(families.values())).case
    lags = Lags.of(case.form.transmission, runs.point, case.values)
    chosen = [
        (functional, family)
        for functional in FUNCTIONALS
        if (family := families.get(functional.source))
        and (family.r0[0] > 1) == functional.endemic
        and not (functional.looks_ahead and lags.has_long_tail)
    ]
    if not chosen:
        return
    first, form = chosen[0][1], chosen[0][1].form
    period = None if form.period is None else float(first.value(form.period)[0])
    rates = np.concatenate([first.value(form.removal), first.force(first.disease_free)])
    step = _STEP / rates[np.isfinite(rates)].max()
    settings = WindowSettings(form, period, any(functional.looks_ahead for functional, _ in chosen))

    def read_block(block: Floats, rule: Lags, panels: int) -> Floats:
        window = Window.around(runs.solve, settings, _stencil(block, step), rule, panels)
        return _with_differences([functional.read(family, window) for functional, family in chosen], step)

    def read(at: Floats, panels: int) -> Floats:
        nodes = len(lags.coarsened(panels).lags)
        kinked = panels > 2 and nodes < len(lags.lags)
        blocks = _blocks(at, len(runs) * nodes * panels * _SAMPLES_A_PANEL, panels if kinked else len(at))
        found = [read_block(block, lags.coarsened(panels, block if kinked else ()), panels) for block in blocks]
        return np.concatenate(found, axis=-1)

    readings, errors = _refine(read, lambda panels: panels * len(lags.coarsened(panels).lags) < _MOST_PANELS, times)
    for (functional, _), reading, error in zip(chosen, readings.swapaxes(0, 1), errors, strict=True):
        yield functional.source, functional.name, reading, error


def _read_general(runs: _Runs, times: Floats) -> Iterator[_Reading]:
    if (volterra := Volterra.at(runs.point)) is None:
        return
    step = _STEP / volterra.fastest_rate

    def read(at: Floats, panels: int) -> Floats:
        kinked = panels > 2 and volterra.is_distributed
        blocks = _blocks(at, len(runs) * len(_DIFFERENCE) * volterra.samples(panels), panels if kinked else len(at))
        found = (volterra.read(runs.solve, _stencil(block, step), panels, block if kinked else ()) for block in blocks)
        return np.concatenate([_with_differences([each], step) for each in found], axis=-1)

    def can_double(panels: int) -> bool:
        return panels < _MOST_GENERAL_PANELS and volterra.samples(2 * panels) <= _MOST_SAMPLES_A_TIME

    if volterra.samples(2) <= _SAMPLES:
        readings, errors = _refine(read, can_double, times)
        yield "general", "V", readings[:, 0], errors[0]


def _blocks(times: Floats, samples_a_time: int, most: int) -> list[Floats]:
    """I(t - τ) has a kink at τ = t. Finer rules are cut there, and so each serves only a few times."""
    return np.array_split(times, math.ceil(len(times) / min(most, max(1, _SAMPLES // samples_a_time))))


def _stencil(times: Floats, step: float) -> Floats:
    return times + step * np.arange(len(_DIFFERENCE))[:, None]


def _with_differences(evaluations: Sequence[tuple[Any, ...]], step: float) -> Floats:
    """An array by quantity, functional, history and time."""
    found = []
    for evaluation in evaluations:
        value, derivative, must_fall = np.broadcast_arrays(*evaluation)
        measured = (value * _DIFFERENCE[:, None]).sum(axis=1) / step
        found.append([value[:, 0], measured, derivative[:, 0], must_fall[:, 0]])
    return np.array(found, dtype=float).swapaxes(0, 1)


def _refine(
    read: Callable[[Floats, int], Floats], can_double: Callable[[int], bool], times: Floats
) -> tuple[Floats, Floats]:
    """Double the quadrature at each time until the derivatives stop changing. Returns the readings and that change."""
    panels, pending = 1, np.arange(len(times))
    readings = read(times, panels)
    errors = np.zeros_like(readings[_VALUE])
    while len(pending) and (panels == 1 or can_double(panels)):
        panels *= 2
        finer = read(times[pending], panels)
        errors[..., pending] = np.abs(finer - readings[..., pending])[_MEASURED : _FORMULA + 1].max(axis=0)
        readings[..., pending] = finer
        size = np.nan_to_num(np.abs(readings[_FORMULA]), posinf=0)
        # Two coarse rules can miss the same feature, so a mismatch is reason enough to look closer.
        rough = np.maximum(
            errors, np.abs(readings[_MEASURED] - readings[_FORMULA])
        ) > _LOCAL * size + _OVERALL * size.max(axis=-1, keepdims=True)
        pending = pending[rough[..., pending].any(axis=(0, 1))]
    return readings, errors
