"""A source of verdicts, which is all that the tables know of a paper."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points
from epilag.theory.signs.values import REFUTED, Mask, Verdicts, all_of
from epilag.theory.statements import Bound, Finding, Result, histories_covered


class Source(ABC):
    """The class states hypotheses and results. An object judges them at its `points`, with one value for each point.

    All text is in the class, so that the categories of a table do not depend on the points in it.
    """

    source: ClassVar[str]  # its name in the tables
    hypotheses: ClassVar[dict[str, str]]  # the statement of each, by name
    results: ClassVar[tuple[Result, ...]]
    constant_names: ClassVar[tuple[str, ...]] = ()
    remark: ClassVar[str] = ""  # added to a conclusion where `needs_remark`
    history_condition: ClassVar[str] = ""  # what a history must meet where `restricts_histories`
    total_condition: ClassVar[str] = ""  # the same where `restricts_total`, which goes first

    points: Points

    @abstractmethod
    def judge(self) -> dict[str, Finding]:
        """The verdicts on the hypotheses. A result that needs one which is left out is not listed."""

    def bounds(self) -> Iterator[Bound]:
        yield from ()

    def constants(self) -> dict[str, Floats]:
        """The values of the `constant_names`, which are NaN where a point has none."""
        return {}

    @property
    def needs_remark(self) -> Mask:
        return np.zeros(len(self.points), bool)

    @property
    def restricts_histories(self) -> Mask:
        """Where the results do not cover every non-negative history."""
        return np.zeros(len(self.points), bool)

    @property
    def restricts_total(self) -> Mask:
        """Where the results cover one value of a conserved total only."""
        return np.zeros(len(self.points), bool)

    @classmethod
    def history_texts(cls, conclusion: str) -> list[str]:
        """All that the column `histories` may say of a conclusion."""
        conditions = ("", cls.history_condition, cls.total_condition)
        return [text for condition in conditions if (text := histories_covered(conclusion, condition))]

    @property
    def history_choice(self) -> np.ndarray:
        """Which of the `history_texts` holds at each point."""
        return np.where(self.restricts_total, 2, self.restricts_histories)

    def corrected(self, result: Result) -> Mask:
        """Where the result is not as its paper prints it, but mended."""
        return np.zeros(len(self.points), bool)

    @cached_property
    def findings(self) -> dict[str, Finding]:
        with np.errstate(all="ignore"):
            return self.judge()

    @property
    def stated(self) -> list[Result]:
        return [result for result in self.results if self.findings.keys() >= set(result.needs)]

    def meets(self, *hypotheses: str) -> Verdicts:
        return all_of(*(self.findings[name].verdicts for name in hypotheses))

    def verdict(self, conclusion: str) -> Verdicts:
        """The best verdict of the results with this conclusion."""
        found = [self.meets(*result.needs) for result in self.stated if result.conclusion == conclusion]
        return np.max([np.full(len(self.points), REFUTED), *found], axis=0)
