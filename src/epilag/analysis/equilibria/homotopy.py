"""Starts for Newton's method from curves along which the strength of transmission varies.

The gains of some infectious compartments are multiplied by exp(s). The roots then form curves in s and the logarithms
of the unknowns, and the model's own equilibria lie where a curve meets s = 0. Pseudo-arclength continuation follows the
curves round their folds, so unstable states are met as surely as stable ones.
"""

from dataclasses import dataclass

import numpy as np

from epilag.analysis.equilibria.multistart import population
from epilag.analysis.equilibria.newton import Equations, solve
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.parameter_cases import Index, Mask
from epilag.model.expressions.evaluate import Floats

# The range of the infectious, as shares of the population. It is wide, for bacteria and hosts differ in their units.
LOWEST, HIGHEST = 1e-20, 1e14
STRONGEST = np.log(1e6)  # the size of s beyond which a curve is taken not to come back
RELAXATIONS = 30
FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 0.2, 2.5, 1e-4
MOST_STEPS = 250
MOST_CORRECTIONS, MOST_FIRST_CORRECTIONS = 5, 60
LONGEST_CORRECTION = 3.0
CORRECTED = 1e-4  # the last correction, which leaves an error of about its square
DEVIATION = 0.05  # of a predicted node from the curve, which the step length aims at


def near_disease_free(equations: Equations, columns: Columns) -> Floats:
    """Rough values of the unknowns at a very low level of infection, each in its own units.

    Each moves halfway to where its gains would equal its losses, over and over. For the infectious that is the power
    method, which finds their proportions.
    """
    infectious, sizes = np.isin(equations.names, equations.infectious), population(columns)
    logarithms = np.log(np.outer(np.where(infectious, LOWEST, 1 / len(infectious)), sizes))
    with np.errstate(all="ignore"):
        for _ in range(RELAXATIONS):
            gaps = equations.linearise(columns, np.exp(logarithms)).gaps
            logarithms += equations.balanced @ np.nan_to_num(gaps.T, posinf=0, neginf=0) / 2
            logarithms[infectious] += np.log(LOWEST * sizes) - logarithms[infectious].max(axis=0)
        return np.asarray(np.exp(logarithms))


def from_threshold(equations: Equations, columns: Columns, guesses: Floats) -> tuple[Index, Floats]:
    """The column and the unknowns of each start, on the branch that leaves the disease-free state where R0 is 1."""
    infectious, count = np.isin(equations.names, equations.infectious), len(columns)
    curves = _Curves(equations, columns, np.tile(infectious, (count, 1)))
    upwards = np.tile(np.append(infectious / infectious.sum(), 0), (count, 1))
    with np.errstate(all="ignore"):
        nodes = np.c_[np.log(guesses.T), np.zeros(count)]
        owner, starts = curves.follow(*curves.correct(np.arange(count), nodes, upwards, MOST_FIRST_CORRECTIONS))
        return owner, np.exp(starts[:, :-1].T)


def from_roots(equations: Equations, columns: Columns, roots: Floats) -> tuple[Index, Floats]:
    """The same, on the curves through one root a column on which a single compartment's gains vary.

    They lead to the states in which one group is at another level, and the others are much as they were.
    """
    varied = np.array(equations.infectious)[:, None] == np.array(equations.names)
    root, kind, sign = (a.ravel() for a in np.meshgrid(range(len(columns)), range(len(varied)), (1, -1), indexing="ij"))
    curves, zeros = _Curves(equations, columns.take(root), varied[kind]), np.zeros(len(root))
    nodes, direction = np.c_[np.log(roots.T[root]), zeros], np.c_[sign[:, None] * varied[kind], zeros]
    tangents = curves.correct(np.arange(len(root)), nodes, direction, MOST_CORRECTIONS)[1]
    owner, starts = curves.follow(nodes, tangents)
    with np.errstate(all="ignore"):
        return root[owner], np.exp(starts[:, :-1].T)


@dataclass(frozen=True)
class _Curves:
    """One curve a column. A node is a row: the logarithms of the unknowns, then s."""

    equations: Equations
    columns: Columns
    varied: Mask  # curve, unknown: whose gains are multiplied

    def correct(self, curves: Index, guesses: Floats, normals: Floats, tries: int) -> tuple[Floats, Floats]:
        """Where each curve cuts the plane through a guess, or NaN, and its tangent there, on the side of the normal."""
        nodes, tangents = guesses.copy(), np.full(guesses.shape, np.nan)
        active, gains = np.arange(len(curves)), self.varied[curves] @ self.equations.balanced
        for _ in range(tries):
            with np.errstate(all="ignore"):
                here = self.equations.linearise(self.columns.take(curves[active]), np.exp(nodes[active, :-1].T))
            usable = finite(here.slopes) & finite(here.gaps, 1)
            active = active[usable]
            matrices = np.concatenate([np.dstack([here.slopes[usable], gains[active]]), normals[active, None]], axis=1)
            sides = np.zeros((len(active), nodes.shape[1], 2))
            sides[:, :-1, 0], sides[:, -1, 1] = -here.gaps[usable] - gains[active] * nodes[active, -1:], 1
            step, tangent = solve(matrices, sides).transpose(2, 0, 1)
            with np.errstate(all="ignore"):
                length = abs(step).max(axis=1)
                nodes[active] += step * np.minimum(1, LONGEST_CORRECTION / length)[:, None]
                done = length < CORRECTED
                tangents[active[done]] = tangent[done] / abs(tangent[done]).max(axis=1, keepdims=True)
            if not len(active := active[~done]):
                break
        return np.where(np.isnan(tangents), np.nan, nodes), tangents

    def follow(self, nodes: Floats, tangents: Floats) -> tuple[Index, Floats]:
        """The curve and the place of each node beside s = 0, or beside a turn of s that may hide two roots."""
        nodes, tangents, steps = nodes.copy(), tangents.copy(), np.full(len(nodes), FIRST_STEP)
        running, sizes = np.flatnonzero(finite(tangents, 1)), population(self.columns)
        lowest = np.fmin(np.log(LOWEST * sizes), nodes[:, :-1].min(axis=1)) - 1
        highest = np.fmax(np.log(sizes), nodes[:, :-1].max(axis=1)) + np.log(HIGHEST)
        owners, starts = [running[:0]], [nodes[:0]]
        for _ in range(MOST_STEPS):
            if not len(running):
                break
            old, heading = nodes[running], tangents[running]
            guesses = old + steps[running, None] * heading
            new, onward = self.correct(running, guesses, heading, MOST_CORRECTIONS)
            deviation = np.nan_to_num(abs(new - guesses).max(axis=1), nan=np.inf)
            moved = deviation < 3 * DEVIATION
            crossed = moved & (old[:, -1] * new[:, -1] < 0)
            turned = moved & (heading[:, -1] * onward[:, -1] < 0)
            share = old[crossed, -1:] / (old - new)[crossed, -1:]
            owners += [running[crossed], running[turned], running[turned]]
            starts += [old[crossed] + share * (new - old)[crossed], old[turned], new[turned]]
            nodes[running[moved]], tangents[running[moved]] = new[moved], onward[moved]
            growth = np.clip(np.sqrt(DEVIATION / np.maximum(deviation, 1e-9)), 0.3, 2.5)
            steps[running] = np.minimum(steps[running] * growth, LONGEST_STEP)
            levels = np.where(self.varied[running], nodes[running, :-1], -np.inf).max(axis=1)
            leaving = (abs(nodes[running, -1]) > STRONGEST) & (nodes[running, -1] * tangents[running, -1] > 0)
            inside = (levels > lowest[running]) & (levels < highest[running]) & ~leaving
            running = running[inside & (steps[running] > SHORTEST_STEP)]
        return np.concatenate(owners), np.concatenate(starts)
