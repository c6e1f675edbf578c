"""The rates are locally Lipschitz wherever bounded solutions go, so no denominator may come near 0."""

from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import Mean, lag_of, state
from epilag.theory.general.normal_form import Case, Form
from epilag.theory.general.rungs.cooperative import ROUND_UP
from epilag.theory.general.rungs.positivity import all_terms
from epilag.theory.general.shapes import jumps, name_of, per_capita, plain, sign_of, stays_positive, variables
from epilag.theory.general.terms import Terms, coefficient_of, gather
from epilag.theory.signs.prover import inner_nodes


@lru_cache(maxsize=256)
def conditions(form: Form) -> dict[sp.Expr, sp.Basic]:
    """For each part of a rate that may be singular, a condition on the parameters under which it is not."""
    found = {}
    for node in dict.fromkeys(node for _, term in all_terms(form) for node in _nodes(term.shape)):
        if isinstance(node, sp.Min | sp.Max | sp.Abs):
            found[node] = sp.true
        elif _is_gentle_power(node):
            found[node] = sign_of(node.base).weak
        elif node.is_Pow or isinstance(node, sp.log):
            found[node] = _stays_away_from_zero(form, node.args[0])
        else:
            found[node] = sp.false
    return found


def _nodes(shape: sp.Expr) -> list[sp.Expr]:
    expression, meanings = plain(shape)
    return jumps(shape) or [node.xreplace(meanings) for node in inner_nodes(expression, tuple(meanings)) if meanings]


def _is_gentle_power(node: sp.Expr) -> bool:
    return bool(node.is_Pow and not variables(node.exp) and (node.exp - 1).is_nonnegative)


def _stays_away_from_zero(form: Form, base: sp.Expr) -> sp.Basic:
    if (always := stays_positive(base, ())) is sp.true:
        return always
    ways = [always]
    for value in variables(base):
        ways.append(stays_positive(base, [value]) & _is_replenished(form, (name_of(value),)))
    if members := _members(base):
        if any(total.weights.keys() <= set(members) for total in form.totals):
            return sp.true
        ways.append(_is_replenished(form, members))
    return sp.Or(*ways)


def _members(base: sp.Expr) -> tuple[str, ...]:
    """The compartments, if it is a sum of them at one time with positive weights."""
    values = variables(base)
    at_once = not base.has(Mean) and len(set(map(lag_of, values))) == 1
    return tuple(map(name_of, values)) if at_once and _is_weighted_sum(base) else ()


def _is_weighted_sum(base: sp.Expr) -> bool:
    values = variables(base)
    weights = [base.coeff(value) for value in values]
    linear = base == sp.Add(*(weight * value for weight, value in zip(weights, values, strict=True)))
    return linear and all(weight.is_positive and not variables(weight) for weight in weights)


def _change(form: Form, members: tuple[str, ...]) -> Terms:
    return gather(term for name in members for term in form.derivatives[name])


@lru_cache(maxsize=1024)
def _is_replenished(form: Form, members: tuple[str, ...]) -> sp.Basic:
    """A condition under which the members' sum N has N' ≥ A - k N with A > 0, while the solution is bounded."""
    terms = _change(form, members)
    needs = [coefficient_of(terms, sp.S.One) > 0]
    for term in terms:
        rates = (per_capita(term.shape, state(name)) for name in members)
        if not any(rate is not None and _is_bounded(rate) for rate in rates):
            needs.append(term.coefficient >= 0)
    return sp.And(*needs)


def _is_bounded(shape: sp.Expr) -> bool:
    """Whether it is bounded on bounded sets, however small its denominators are. I/(S + I) is."""
    factors = list(sp.Mul.make_args(shape))
    for factor in list(factors):
        if all(_is_harmless(node) for node in _nodes(factor)):
            continue
        base, power = factor.as_base_exp()
        if power.is_negative and base.is_Add and _has_floor(base):
            continue
        above = next((value for value in variables(base) if value in factors), None)
        if power != -1 or not _is_weighted_sum(base) or above is None:
            return False
        factors.remove(above)
    return True


def _is_harmless(node: sp.Expr) -> bool:
    if isinstance(node, sp.Min | sp.Max | sp.Abs) or _is_gentle_power(node):
        return True
    return (node.is_Pow or isinstance(node, sp.log)) and stays_positive(node.args[0], ()) is sp.true


def _has_floor(total: sp.Expr) -> bool:
    """Whether a sum has a positive constant and no negative part."""
    constant = any(part.is_positive and not variables(part) for part in total.args)
    return constant and all(sign_of(part).weak is sp.true for part in total.args)


def floor_of(case: Case, base: sp.Expr) -> Floats | None:
    """A lower bound in the long run on a plain sum of compartments that loses only at constant rates."""
    members = _members(base)
    if not members or base != sp.Add(*variables(base)):
        return None
    terms, own = _change(case.form, members), [state(name) for name in members]
    if not all(term.shape in own or term.coefficient.is_positive for term in terms):
        return None
    loss = np.max([-case.enclose(coefficient_of(terms, value)).low for value in own], axis=0)
    return np.where(loss > 0, case.enclose(coefficient_of(terms, sp.S.One)).low / loss / ROUND_UP, 0)
