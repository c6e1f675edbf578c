"""The checker trusts nothing that the search gives it."""

from dataclasses import replace

import pytest
import sympy as sp

from epilag.model.expressions.symbols import state
from epilag.model.points import resolve_points
from epilag.theory.general.normal_form import cases_of
from epilag.theory.general.volterra.certificate import Move, NoFunctional
from epilag.theory.general.volterra.checker import check
from epilag.theory.general.volterra.ratios import Ratio
from epilag.theory.general.volterra.search import search
from epilag.theory.general.volterra.system import System

from .models import SETTLE, TRAPS, model_of


def searched(entry):
    (case,) = cases_of(resolve_points(model_of(entry), None))
    system = System(case.form)
    return system, search(system)


def without(certificate, kind):
    return replace(certificate, moves={move: a for move, a in certificate.moves.items() if move.kind != kind})


def with_move(certificate, move, amount):
    return replace(certificate, moves={**certificate.moves, move: amount})


SPOILT = {
    "a weight is a billionth too large": lambda c: replace(
        c, weights={name: weight * (1 + sp.Rational(1, 10**9)) for name, weight in c.weights.items()}
    ),
    "a weight is missing": lambda c: replace(c, weights={}),
    "the integrals are missing": lambda c: without(c, "delay"),
    "the saturation is missing": lambda c: without(c, "saturation"),
    "the moves are doubled": lambda c: replace(c, moves={move: 2 * amount for move, amount in c.moves.items()}),
    "the relations are missing": lambda c: replace(c, reductions={claim: {} for claim in c.reductions}),
    "nothing fixes S": lambda c: replace(c, forcing=()),
    "a term that cancels is said to fix S": lambda c: replace(c, forcing=(Ratio(state("I")),)),
    "a move is no inequality": lambda c: with_move(c, Move("saturation", Ratio(state("S")), state("I")), sp.S.Zero),
    "a move reads the future": lambda c: with_move(c, Move("delay", Ratio(state("S")), sp.S.One), sp.S.Zero),
    "the response falls": lambda c: replace(c, responses={"S": 1 / state("S")}),
}


@pytest.mark.parametrize("name", ["cholera", "Beddington-DeAngelis"])
@pytest.mark.parametrize("fault", SPOILT)
def test_a_spoilt_certificate_is_rejected(name, fault):
    system, certificate = searched(SETTLE[name])
    assert check(system, certificate) == {}
    with pytest.raises(NoFunctional):
        check(system, SPOILT[fault](certificate))


@pytest.mark.parametrize("name", ["psychological effect", "convex incidence", "saturated treatment"])
def test_a_false_inequality_is_rejected_though_the_coefficients_cancel(name):
    system, certificate = searched(TRAPS[name])
    with pytest.raises(NoFunctional, match=r"faster than in proportion|favour large values"):
        check(system, certificate)
