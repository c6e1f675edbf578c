"""Starts for Newton's method from curves along which the strength of transmission varies.

Transmission is multiplied by exp(s). The roots then form curves in s and the logarithms of the unknowns, and the
model's own equilibria lie where a curve meets s = 0. Pseudo-arclength continuation follows the curves round their
folds, so unstable states are met as surely as stable ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.newton import LONGEST_STEP as LONGEST_CORRECTION
from epilag.analysis.equilibria.newton import Equations, Strength, solve
from epilag.analysis.equilibria.roots import population
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.parameter_cases import Index, Mask
from epilag.analysis.steady.rows import Row, unknowns_in
from epilag.model.expressions.evaluate import Floats

# The range of the infectious, as shares of the population. It is wide, for bacteria and hosts differ in their units.
LOWEST, HIGHEST = 1e-20, 1e14
STRONGEST = np.log(1e6)  # the size of s beyond which a curve is taken not to come back
RELAXATIONS = 40
FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 0.2, 2.5, 1e-4
MOST_STEPS = 250
MOST_CORRECTIONS, MOST_FIRST_CORRECTIONS = 5, 60
CORRECTED = 1e-4  # the last correction, which leaves an error of about its square
FLAT = 1e-10  # the slope of s within which its turns are rounding
DEVIATION = 0.05  # of a predicted node from the curve, which the step length aims at


@dataclass(frozen=True, eq=False)
class Homotopy:
    equations: Equations
    transmission: Mask  # 2, term, unknown: the gains and the losses that vary with that unknown's infectiousness

    @property
    def infectious(self) -> Mask:
        return np.asarray(self.transmission.any(axis=(0, 1)))

    def near_disease_free(self, columns: Columns) -> Floats:
        """Rough values of the unknowns at a very low level of infection, each in its own units.

        Each infectious one moves halfway to where its gains would equal its losses, over and over. That is the power
        method, which finds their proportions. The others follow by Newton's method, since a conserved total may have
        taken the place of the row of any of them.
        """
        equations, infectious, sizes = self.equations, self.infectious, population(columns)
        own_row = (np.array(equations.names)[:, None] == np.array(list(equations.rows))) & infectious[:, None]
        other_rows = ~own_row.any(axis=0)
        logarithms = np.log(np.outer(np.where(infectious, LOWEST, 1 / len(infectious)), sizes))
        with np.errstate(all="ignore"):
            for _ in range(RELAXATIONS):
                here = equations.linearise(columns, np.exp(logarithms))
                gaps, slopes = (np.nan_to_num(array, posinf=0, neginf=0) for array in (here.gaps, here.slopes))
                logarithms += own_row @ gaps.T / 2
                step = solve(slopes[:, other_rows][..., ~infectious], -gaps[:, other_rows, None])[..., 0].T
                logarithms[~infectious] += np.clip(step, -LONGEST_CORRECTION, LONGEST_CORRECTION)
                logarithms[infectious] += np.log(LOWEST * sizes) - logarithms[infectious].max(axis=0)
            return np.asarray(np.exp(logarithms))

    def from_threshold(self, columns: Columns, guesses: Floats) -> tuple[Index, Floats, Mask]:
        """The column and the unknowns of each start, on the branch that leaves the disease-free state at R0 = 1.

        The last array marks the columns at which that branch could not be followed to its end.
        """
        every = np.arange(len(columns))
        curves = _Curves(self, columns, np.tile(self.infectious, (len(every), 1)))
        with np.errstate(all="ignore"):
            guesses = np.c_[np.log(guesses.T), np.zeros(len(every))]
            rising = np.tile(np.append(self.infectious, 0.0), (len(every), 1))
            nodes, tangents = curves.correct(every, guesses, rising, MOST_FIRST_CORRECTIONS)
            # Where infection is imported there is no threshold, and the branch begins with next to no transmission.
            if len(lost := every[~finite(tangents, 1)]):
                along = np.eye(guesses.shape[1])[np.full(len(lost), -1)]
                weakest = guesses[lost] - STRONGEST * along
                nodes[lost], tangents[lost] = curves.correct(lost, weakest, along, MOST_FIRST_CORRECTIONS)
            owner, starts, arrived = curves.follow(nodes, tangents)
            return owner, np.exp(starts[:, :-1].T), ~arrived

    def from_roots(self, columns: Columns, roots: Floats) -> tuple[Index, Floats]:
        """The same, on the curves through one root a column on which one compartment's infectiousness varies.

        They lead to the states in which one group is at another level, and the others are much as they were.
        """
        axes = np.meshgrid(range(len(columns)), np.flatnonzero(self.infectious), (1.0, -1.0), indexing="ij")
        root, varied, sign = (axis.ravel() for axis in axes)
        curves = _Curves(self, columns.take(root), varied[:, None] == np.arange(len(roots)))
        with np.errstate(all="ignore"):
            nodes = np.c_[np.log(roots.T[root]), np.zeros(len(root))]
            along = np.outer(sign, np.eye(nodes.shape[1])[-1])
            _, tangents = curves.correct(np.arange(len(root)), nodes, along, MOST_CORRECTIONS)
            owner, starts, _ = curves.follow(nodes, tangents)
            return root[owner], np.exp(starts[:, :-1].T)


def homotopy_of(equations: Equations, new_infections: Sequence[Row], infected: frozenset[str]) -> Homotopy | None:
    """None where the roots form no curves, or nothing is transmitted."""
    sources = {shape: _numerator_reads(shape) & infected for row in new_infections for shape in row}
    terms = [(name, shape) for name, row in equations.rows.items() for shape in row]
    # A term of transmission varies in every row, so that nobody is created and a bounded model stays bounded. That
    # cannot be done where it is one term with the recovery, as in beta (N - I) I. There only the gains vary.
    gains_only = any(c.could_extract_minus_sign() for row in new_infections for c in row.values())
    gains_only |= all(shape.is_Symbol for shape in sources)
    if gains_only:
        infectious = frozenset().union(*sources.values())
        varied = [{name} & infectious for name, _ in terms]
    else:
        varied = [set(() if shape.is_Symbol else sources.get(shape, ())) for _, shape in terms]
    gains = np.array([[name in names for name in equations.names] for names in varied], bool)
    if len(equations.rows) != len(equations.names) or not gains.any():
        return None
    return Homotopy(equations, np.array([gains, gains & (not gains_only)]))


def _numerator_reads(shape: sp.Expr) -> frozenset[str]:
    factors = (factor for factor in sp.Mul.make_args(shape) if not (factor.is_Pow and factor.exp.is_negative))
    return unknowns_in(sp.Tuple(*factors))


@dataclass(frozen=True)
class _Curves:
    """One curve a column. A node is a row: the logarithms of the unknowns, then s."""

    homotopy: Homotopy
    columns: Columns
    varied: Mask  # curve, unknown: whose infectiousness varies

    def correct(self, curves: Index, guesses: Floats, normals: Floats, tries: int) -> tuple[Floats, Floats]:
        """Where each curve cuts the plane through a guess, or NaN, and its tangent there, on the side of the normal."""
        nodes, tangents = guesses.copy(), np.full(guesses.shape, np.nan)
        active, terms = np.arange(len(curves)), self.homotopy.transmission @ self.varied[curves].T
        for _ in range(tries):
            values, columns = np.exp(nodes[active].T), self.columns.take(curves[active])
            here = self.homotopy.equations.linearise(columns, values[:-1], Strength(values[-1], terms[..., active]))
            usable = finite(here.slopes) & finite(here.gaps, 1)
            active = active[usable]
            sides = np.zeros((len(active), nodes.shape[1], 2))
            sides[:, :-1, 0], sides[:, -1, 1] = -here.gaps[usable], 1
            step, tangent = solve(np.hstack([here.slopes[usable], normals[active, None]]), sides).transpose(2, 0, 1)
            length = abs(step).max(axis=1)
            nodes[active] += step * np.minimum(1, LONGEST_CORRECTION / length)[:, None]
            done = length < CORRECTED
            tangents[active[done]] = tangent[done] / abs(tangent[done]).max(axis=1, keepdims=True)
            if not len(active := active[~done]):
                break
        return np.where(np.isnan(tangents), np.nan, nodes), tangents

    def follow(self, nodes: Floats, tangents: Floats) -> tuple[Index, Floats, Mask]:
        """The curve and the place of each node beside s = 0, or beside a turn of s that may hide two roots.

        The last array marks the curves that were followed until they left the range of s or of the infectious.
        """
        nodes, tangents, steps = nodes.copy(), tangents.copy(), np.full(len(nodes), FIRST_STEP)
        running, sizes = np.flatnonzero(finite(tangents, 1)), population(self.columns)
        lowest = np.fmin(np.log(LOWEST * sizes), nodes[:, :-1].min(axis=1)) - 1
        highest = np.fmax(np.log(sizes), nodes[:, :-1].max(axis=1)) + np.log(HIGHEST)
        owners, starts, arrived = [running[:0]], [nodes[:0]], np.zeros(len(nodes), bool)
        for _ in range(MOST_STEPS):
            if not len(running):
                break
            old, heading = nodes[running], tangents[running]
            guesses = old + steps[running, None] * heading
            new, onward = self.correct(running, guesses, heading, MOST_CORRECTIONS)
            deviation = np.nan_to_num(abs(new - guesses).max(axis=1), nan=np.inf)
            moved = deviation < 3 * DEVIATION
            crossed = moved & (old[:, -1] * new[:, -1] < 0)
            turned = moved & (heading[:, -1] * onward[:, -1] < -(FLAT**2))
            share = old[crossed, -1:] / (old - new)[crossed, -1:]
            owners += [running[crossed], running[turned], running[turned]]
            starts += [old[crossed] + share * (new - old)[crossed], old[turned], new[turned]]
            nodes[running[moved]], tangents[running[moved]] = new[moved], onward[moved]
            growth = np.clip(np.sqrt(DEVIATION / np.maximum(deviation, 1e-9)), 0.3, 2.5)
            steps[running] = np.minimum(steps[running] * growth, LONGEST_STEP)
            levels = np.where(self.varied[running], nodes[running, :-1], -np.inf).max(axis=1)
            leaving = (abs(nodes[running, -1]) > STRONGEST) & (nodes[running, -1] * tangents[running, -1] > 0)
            inside = (levels > lowest[running]) & (levels < highest[running]) & ~leaving
            arrived[running[~inside]] = True
            running = running[inside & (steps[running] > SHORTEST_STEP)]
        return np.concatenate(owners), np.concatenate(starts), arrived
