"""The verdicts on hypotheses and theorems at each point."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from epilag.model.model import Model
from epilag.model.points import Parameters, Points, resolve_points
from epilag.theory.registry import SOURCES
from epilag.theory.signs.values import PROVED, UNPROVED
from epilag.theory.source import Source
from epilag.theory.statements import CONCLUSIONS
from epilag.theory.tables.bounds import BoundTable
from epilag.theory.tables.builder import TableBuilder, tabulate

_NUMBERS = ("value", "limit", "witness_susceptible", "witness_infectious")


def check_theorems(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """Say which theorems cover a model, with a row for each point and result of each source that speaks of it.

    Args:
        model: what `load_model` returns.
        parameters: None, a dict of overrides, or a DataFrame with a row a point.

    Returns:
        `point`, `source`, `result`, `conclusion`, `verdict`, `detail`, `histories`, `corrected` and `status`. The
        verdict is `applies` if every hypothesis is proved, `fails` if one is refuted, and otherwise `unproved`.
        A theorem that fails says nothing: its conclusion may still be true. `histories` says which histories it is
        about. `corrected` is true where a paper's result is used in a mended form.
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
            "hypothesis": [name for source in SOURCES for name in source.hypotheses],
            "statement": [statement for source in SOURCES for statement in source.hypotheses.values()],
            "verdict": ("refuted", "unproved", "proved"),
        }
        super().__init__(points, {**texts, **dict.fromkeys(_NUMBERS, np.float64)})

    def extend(self, source: Source) -> None:
        for name, finding in source.findings.items():
            numbers = dict(zip(_NUMBERS, (finding.value, finding.limit, *finding.witness), strict=True))
            self.add(source, hypothesis=name, statement=source.hypotheses[name], verdict=finding.verdicts, **numbers)


class TheoremTable(TableBuilder):
    def __init__(self, points: Points) -> None:
        columns: dict[str, Sequence[str] | type] = {
            "result": [result.name for source in SOURCES for result in source.results],
            "conclusion": CONCLUSIONS,
            "verdict": ("fails", "unproved", "applies"),
            "detail": [detail for source in SOURCES for detail in _details(source)],
            "histories": [text for source in SOURCES for name in CONCLUSIONS for text in source.history_texts(name)],
            "corrected": np.bool_,
        }
        super().__init__(points, columns)

    def extend(self, source: Source) -> None:
        remarked = source.needs_remark.astype(np.intp) if source.remark else 0
        restricted = source.history_choice
        for result in source.stated:
            verdicts = source.meets(*result.needs)
            detail = self.codes("detail", _conclusions(type(source), result.says))[remarked]
            if result.stronger:
                stronger = self.codes("detail", _conclusions(type(source), result.stronger[1]))[remarked]
                detail = np.where(source.meets(result.stronger[0]) == PROVED, stronger, detail)
            # The first hypothesis that is as bad as the verdict explains it.
            for name in reversed(result.needs):
                unmet_details = self.codes("detail", _unmet_details(type(source), name))
                blamed = (source.meets(name) == verdicts) & (verdicts != PROVED)
                detail = np.where(blamed, unmet_details[np.minimum(verdicts, UNPROVED)], detail)
            cells = {"result": result.name, "conclusion": result.conclusion, "verdict": verdicts, "detail": detail}
            if histories := source.history_texts(result.conclusion):
                cells["histories"] = self.codes("histories", histories)[restricted]
            self.add(source, corrected=source.corrected(result), **cells)


def _conclusions(source: type[Source], says: str) -> tuple[str, str]:
    """Without the source's remark, and with it."""
    return says, f"{says} {source.remark}".strip()


def _unmet_details(source: type[Source], hypothesis: str) -> tuple[str, str]:
    """For a hypothesis that is refuted, and for one that is unproved."""
    statement = source.hypotheses[hypothesis]
    named = statement if statement.startswith(hypothesis) else f"({hypothesis}) {statement}"
    return f"Refuted: {named}.", f"Neither proved nor refuted: {named}."


def _details(source: type[Source]) -> Iterator[str]:
    for result in source.results:
        for says in (result.says, *(result.stronger or ())[1:]):
            yield from _conclusions(source, says)
    for hypothesis in source.hypotheses:
        yield from _unmet_details(source, hypothesis)
