"""How an expression behaves as its variables fall to 0, and where it has kinks."""

from functools import lru_cache, reduce
from itertools import combinations

import sympy as sp

from epilag.theory.signs import algebra
from epilag.theory.signs.prover import SWITCHES, Variables, inner_nodes, is_defined, prove_positive, value_at_zero

_KINKS = (sp.Min, sp.Max, sp.Abs)


def prove_continuous(expression: sp.Expr, variables: Variables, vanishing: Variables) -> sp.Basic:
    """A condition under which the expression is continuous, also where some of the `vanishing` variables are 0."""
    subsets = [subset for size in range(len(vanishing) + 1) for subset in combinations(vanishing, size)]
    conditions = [sp.true if is_defined(expression) else sp.false]
    for node in inner_nodes(expression, variables):
        if node.is_Pow and not node.exp.has(*variables) and algebra.factor(node.exp).is_positive:
            conditions.append(prove_positive(node.base, variables).weak)
        elif node.is_Pow or isinstance(node, sp.log):
            inside = node.base**2 if node.is_Pow and node.exp.is_Integer else node.args[0]
            conditions += [
                prove_positive(reduce(value_at_zero, subset, inside), variables).strict for subset in subsets
            ]
        elif not isinstance(node, _KINKS):
            conditions.append(sp.false)
    return sp.And(*conditions)


def branches_of(expression: sp.Expr, variables: Variables) -> list[sp.Expr]:
    """Expressions without `min`, `max` or `abs` of the variables, one of which equals this one at each place."""
    kinks = [node for node in inner_nodes(expression, variables) if isinstance(node, _KINKS)]
    if not kinks:
        return [expression]
    choices = (expression.xreplace({kinks[0]: choice}) for choice in _choices(kinks[0]))
    return [branch for choice in choices for branch in branches_of(choice, variables)]


def _choices(kink: sp.Expr) -> tuple[sp.Expr, ...]:
    return (kink.args[0], -kink.args[0]) if isinstance(kink, sp.Abs) else kink.args


def _leading_term(difference: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """What has the sign of a difference at small values of the variable, unless it is 0 or NaN."""
    parts = sp.Mul.make_args(algebra.factor(difference))
    return value_at_zero(sp.Mul(*(part for part in parts if not part.is_positive)), variable)


def _near_zero(kink: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The branch that holds for small values of the variable, if one surely does."""
    if isinstance(kink, sp.Piecewise):
        (first, condition), (second, _) = kink.args[0], kink.args[-1]
        if len(kink.args) > 2 or not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            return kink
        lead = _leading_term(condition.gts - condition.lts, variable)
        return first if lead.is_positive else second if lead.is_negative else kink
    direction = -1 if isinstance(kink, sp.Min) else 1
    for choice in _choices(kink):
        leads = (direction * _leading_term(choice - other, variable) for other in _choices(kink) if other != choice)
        if all(lead.is_positive for lead in leads):
            return choice
    return kink


@lru_cache(maxsize=1024)
def limit_at_zero(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The limit as a positive variable falls to 0. It is `oo` if the size grows without bound, and NaN if unknown."""
    expression = expression.replace(lambda e: isinstance(e, SWITCHES), lambda e: _near_zero(e, variable))
    tidy = sp.powsimp(sp.factor_terms(expression), combine="exp")
    if (direct := value_at_zero(tidy, variable)) is not sp.nan:
        return direct
    switches = tidy.atoms(*SWITCHES)
    if any(switch.has(variable) for switch in switches) or not is_defined(tidy):
        return sp.nan
    try:
        limit = sp.limit(tidy, variable, 0, "+")
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        return sp.nan
    if {sp.oo, -sp.oo} & set(sp.Mul.make_args(limit)):
        return sp.oo
    return limit if is_defined(limit) and not limit.has(sp.Limit) else sp.nan
