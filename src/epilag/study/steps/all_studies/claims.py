"""The five papers' printed numbers and formulas, each beside what the library computes."""

from epilag.study.steps import Pieces
from epilag.theory.claims.table import check_claims


def compute() -> Pieces:
    yield "claims", check_claims()
