"""The verdicts on the papers' hypotheses and theorems at each point."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epilag.model.model import Model
from epilag.model.points import Parameters, Points, resolve_points
from epilag.theory.families.family import Family
from epilag.theory.papers import PAPERS
from epilag.theory.signs.values import PROVED, UNPROVED
from epilag.theory.statements import CONCLUSIONS, histories_covered
from epilag.theory.tables.bounds import BoundTable
from epilag.theory.tables.builder import TableBuilder, tabulate

_NUMBERS = ("value", "limit", "witness_susceptible", "witness_infectious")


def check_theorems(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """Say which published theorems cover a model, with a row for each point and result of each family that it is in.

    Args:
        model: what `load_model` returns.
        parameters: None, a dict of overrides, or a DataFrame with a row a point.

    Returns:
        `point`, `source`, `result`, `conclusion`, `verdict`, `detail`, `histories` and `status`. The verdict is
        `applies` if every hypothesis is proved, `fails` if one is refuted, and otherwise `unproved`. A theorem that
        fails says nothing: its conclusion may still be true. `histories` says which histories it is about.
    """
    return tabulate(resolve_points(model, parameters), TheoremTable)[0]


def check_hypotheses(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """The hypotheses behind `check_theorems`, each `proved`, `refuted` or `unproved`.

    An inequality has its sides in `value` and `limit`. A claim about the incidence that is refuted has a place where
    it fails in `witness_susceptible` and `witness_infectious`.
    """
    return tabulate(resolve_points(model, parameters), HypothesisTable)[0]


def theory_tables(model: Model, parameters: Parameters = None) -> dict[str, pd.DataFrame]:
    """What `check_hypotheses`, `check_theorems` and `permanence_bounds` return, by the names of their tables."""
    tables = tabulate(resolve_points(model, parameters), HypothesisTable, TheoremTable, BoundTable)
    return dict(zip(("hypotheses", "theorems", "bounds"), tables, strict=True))


class HypothesisTable(TableBuilder):
    def __init__(self, points: Points) -> None:
        texts = {
            "hypothesis": [name for paper in PAPERS for name in paper.hypotheses],
            "statement": [statement for paper in PAPERS for statement in paper.hypotheses.values()],
            "verdict": ("refuted", "unproved", "proved"),
        }
        super().__init__(points, {**texts, **dict.fromkeys(_NUMBERS, np.float64)})

    def extend(self, family: Family) -> None:
        for name, finding in family.findings.items():
            numbers = dict(zip(_NUMBERS, (finding.value, finding.limit, *finding.witness), strict=True))
            self.add(family, hypothesis=name, statement=family.hypotheses[name], verdict=finding.verdicts, **numbers)


class TheoremTable(TableBuilder):
    def __init__(self, points: Points) -> None:
        columns = {
            "result": [result.name for paper in PAPERS for result in paper.results],
            "conclusion": CONCLUSIONS,
            "verdict": ("fails", "unproved", "applies"),
            "detail": [detail for paper in PAPERS for detail in _details(paper)],
            "histories": [text for paper in PAPERS for name in CONCLUSIONS for text in _histories(paper, name)],
        }
        super().__init__(points, columns)

    def extend(self, family: Family) -> None:
        remarked = (~family.has_density).astype(np.intp) if family.without_density else 0
        restricted = family.restricts_histories.astype(np.intp)
        for result in family.stated:
            verdicts = family.meets(*result.needs)
            detail = self.codes("detail", _sayings(type(family), result.says))[remarked]
            if result.stronger:
                stronger = self.codes("detail", _sayings(type(family), result.stronger[1]))[remarked]
                detail = np.where(family.meets(result.stronger[0]) == PROVED, stronger, detail)
            # The first hypothesis that is as bad as the verdict explains it.
            for name in reversed(result.needs):
                obstacles = self.codes("detail", _obstacles(type(family), name))
                blamed = (family.meets(name) == verdicts) & (verdicts != PROVED)
                detail = np.where(blamed, obstacles[np.minimum(verdicts, UNPROVED)], detail)
            cells = {"result": result.name, "conclusion": result.conclusion, "verdict": verdicts, "detail": detail}
            if histories := _histories(type(family), result.conclusion):
                cells["histories"] = self.codes("histories", histories)[restricted]
            self.add(family, **cells)


def _histories(paper: type[Family], conclusion: str) -> list[str]:
    """Without the paper's condition on histories, and with it."""
    return [text for condition in ("", paper.history_condition) if (text := histories_covered(conclusion, condition))]


def _sayings(paper: type[Family], says: str) -> tuple[str, str]:
    return says, f"{says} {paper.without_density}".strip()


def _obstacles(paper: type[Family], hypothesis: str) -> tuple[str, str]:
    statement = paper.hypotheses[hypothesis]
    named = statement if statement.startswith(hypothesis) else f"({hypothesis}) {statement}"
    return f"Refuted: {named}.", f"Neither proved nor refuted: {named}."


def _details(paper: type[Family]) -> Iterator[str]:
    for result in paper.results:
        for says in (result.says, *(result.stronger or ())[1:]):
            yield from _sayings(paper, says)
    for hypothesis in paper.hypotheses:
        yield from _obstacles(paper, hypothesis)
