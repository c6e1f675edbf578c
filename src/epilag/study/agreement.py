"""Hold each simulated fate against the threshold, the linear prediction and the theorems.

Only decided runs that ever held infection are compared, and only where the other side makes a claim.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.study.prediction import NEAR, Equilibria, Mask, telling_compartments

DECIDED = ("extinct", "endemic", "oscillating")
POINT_FATES = (*DECIDED, "mixed", "undecided", "failed")
_MIXED, _UNDECIDED, _FAILED = range(len(DECIDED), len(POINT_FATES))
STANDARDS = ("threshold", "stability", "theorem")
REASONS = {
    "The infection dies out though R0 > 1.": "threshold",
    "The infection persists though R0 < 1 and no endemic equilibrium was found.": "threshold",
    "The run dies out though no stable equilibrium is free of infection.": "stability",
    "The run settles at an unstable equilibrium.": "stability",
    "The run settles away from every equilibrium that was found.": "stability",
    "The run oscillates though no equilibrium is unstable through a complex pair.": "stability",
    "The infection persists though a theorem proves that it dies out.": "theorem",
    "The run does not settle at the equilibrium that a theorem proves to attract it.": "theorem",
}
_AT_THRESHOLD = 1e-9


def run_columns(model: Model) -> list[str]:
    """The columns of `outcomes` that a comparison reads."""
    ranges = [f"{name}_{end}" for name in model.compartments for end in ("final", "min", "max")]
    return ["history", "status", "fate", "prevalence", "peak", "period", *ranges]


@dataclass(frozen=True)
class Comparison:
    """The runs of consecutive points beside what is predicted for those points."""

    model: Model
    ids: range
    runs: pd.DataFrame
    r0: Floats
    equilibria: Equilibria
    regions: pd.DataFrame  # `region`, `basis` and `conflict`, a row a point
    covered: Mask | bool = True  # the runs whose histories the theorems cover

    @cached_property
    def owner(self) -> NDArray[np.int64]:
        return self.runs["point"].to_numpy() - self.ids.start

    @cached_property
    def ends(self) -> Mask:
        """A row for each decided fate, and a column a run."""
        seeded = self.runs["peak"].to_numpy() > 0 if self.model.new_infections else True
        return np.array([(self.runs["fate"] == fate).to_numpy() & seeded for fate in DECIDED])

    @cached_property
    def below_threshold(self) -> Mask:
        """The runs that persist below R0 = 1 beside an endemic equilibrium, as after a backward bifurcation."""
        backward = (self.r0 < 1 - _AT_THRESHOLD) & self.equilibria.has_endemic
        return self.ends[1:].any(axis=0) & backward[self.owner]

    def _against_threshold(self) -> tuple[Mask, ...]:
        extinct, persists = self.ends[0], self.ends[1:].any(axis=0)
        above, below = (self.r0 > 1 + _AT_THRESHOLD)[self.owner], (self.r0 < 1 - _AT_THRESHOLD)[self.owner]
        # With no endemic equilibrium, as in a closed SIR model, R0 > 1 promises an outbreak and no more.
        endemic_state = self.equilibria.has_endemic[self.owner]
        return extinct & below | persists & above, extinct & above & endemic_state, persists & below & ~endemic_state

    def _against_stability(self) -> tuple[Mask, ...]:
        states, owner = self.equilibria, self.owner
        extinct, endemic, oscillating = self.ends
        reached = states.reached(owner, self._tails("min"), self._tails("max"))
        settles = (reached & states.stable[owner]).any(axis=1)
        clears, spirals, judged = states.can_clear[owner], states.can_cycle[owner], states.judged[owner]
        # An outbreak that burns out leaves another disease-free state than the one it started near.
        burns_out = bool(self.model.new_infections) & ~states.has_endemic[owner]
        return (
            extinct & clears | endemic & settles | oscillating & spirals,
            extinct & ~clears & judged & ~burns_out,
            endemic & ~settles & judged & reached.any(axis=1),
            endemic & ~settles & judged & ~reached.any(axis=1),
            oscillating & ~spirals & judged,
        )

    def _against_theorems(self) -> tuple[Mask, ...]:
        extinct, endemic, oscillating = self.ends & self.covered
        region = self.regions["region"]
        dies, stays = ((region == name).to_numpy()[self.owner] for name in ("proved_extinct", "proved_endemic"))
        return extinct & dies | endemic & stays, (endemic | oscillating) & dies, (extinct | oscillating) & stays

    @cached_property
    def _verdicts(self) -> tuple[Mask, Mask]:
        """The runs that agree with each of STANDARDS, and those that disagree for each of REASONS."""
        verdicts = self._against_threshold(), self._against_stability(), self._against_theorems()
        return np.array([agree for agree, *_ in verdicts]), np.array([fault for _, *rest in verdicts for fault in rest])

    def _tails(self, end: str) -> Floats:
        return self.runs[[f"{name}_{end}" for name in telling_compartments(self.model)]].to_numpy(float)

    def counts(self) -> Iterator[tuple[str, int]]:
        """Numbers of runs, by the names of the summary's columns."""
        yield "runs", len(self.runs)
        yield from ((fate, int((self.runs["fate"] == fate).sum())) for fate in (*DECIDED, "undecided"))
        yield "failed", int(self.runs["fate"].isna().sum())
        agree, disagree = self._verdicts
        for standard, agreeing in zip(STANDARDS, agree, strict=True):
            yield f"{standard}_agree", int(agreeing.sum())
            yield f"{standard}_disagree", int(disagree[[s == standard for s in REASONS.values()]].sum())
        yield "below_threshold", int(self.below_threshold.sum())

    def disagreements(self) -> pd.DataFrame:
        run, reason = np.nonzero(self._verdicts[1].T)
        standards = np.array([STANDARDS.index(standard) for standard in REASONS.values()])
        rows = self.runs[["point", "history", "fate"]].iloc[run].reset_index(drop=True)
        rows.insert(2, "r0", self.r0[self.owner[run]])
        return rows.assign(
            predicted=self.equilibria.predicted[self.owner[run]],
            against=pd.Categorical.from_codes(standards[reason], STANDARDS),
            reason=pd.Categorical.from_codes(reason, list(REASONS)),
        )

    def _by_point(self, values: NDArray) -> NDArray:
        return values.reshape(*values.shape[:-1], len(self.ids), -1)

    def _points(self) -> pd.DataFrame:
        return pd.DataFrame({"point": np.array(self.ids), "r0": self.r0, "predicted": self.equilibria.predicted})

    def by_point(self) -> pd.DataFrame:
        """Each point's prediction and region, and the fate that its decided runs share."""
        seen = self._by_point(self.ends).max(axis=2)
        # Runs that never held infection count only where no other is decided.
        seen[0] |= ~seen.any(axis=0) & self._by_point((self.runs["fate"] == "extinct").to_numpy()).all(axis=1)
        failed = self._by_point(self.runs["fate"].isna().to_numpy()).all(axis=1)
        kinds = seen.sum(axis=0)
        codes = np.select([kinds == 1, kinds > 1, failed], [seen.argmax(axis=0), _MIXED, _FAILED], _UNDECIDED)
        return self._points().assign(**self.regions, fate=pd.Categorical.from_codes(codes, POINT_FATES))

    def multistable(self) -> pd.DataFrame:
        """The points whose histories end in different fates, at different levels, or on different cycles."""
        ends = self._by_point(self.ends)
        counts = ends.sum(axis=2)
        least, greatest = self._by_point(self._tails("min").T), self._by_point(self._tails("max").T)
        period = self._by_point(self.runs["period"].to_numpy(float))[None]
        differ = ((counts > 0).sum(axis=0) > 1) | _apart(least, greatest, ends[1] | ends[2])
        differ |= _apart(period, period, ends[2])
        prevalence, decided = self._by_point(self.runs["prevalence"].to_numpy()), ends.any(axis=0)
        rows = self._points().assign(
            **dict(zip(DECIDED, counts, strict=True)),
            prevalence_min=prevalence.min(axis=1, where=decided, initial=np.inf),
            prevalence_max=prevalence.max(axis=1, where=decided, initial=-np.inf),
        )
        return rows[differ]


def _apart(least: Floats, greatest: Floats, counted: Mask) -> Mask:
    """Whether two counted runs of a point have ranges that lie apart. The axes are quantity, point and history."""
    gap = least.max(axis=2, where=counted, initial=-np.inf) - greatest.min(axis=2, where=counted, initial=np.inf)
    scale = np.maximum(np.abs(least), np.abs(greatest)).max(axis=(0, 2), where=counted, initial=0)
    return gap.max(axis=0) > 2 * NEAR * scale
