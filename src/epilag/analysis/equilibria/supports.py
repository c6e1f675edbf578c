"""The sets of compartments that can be the occupied ones at an equilibrium."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.rows import Row, is_mixed, unknown, unknowns_in
from epilag.model.expressions.symbols import Mean

MOST_VISITS = 10_000
MOST_SUPPORTS = 130
MOST_SIGNED = 7  # compartments of a plain DDE whose every support is tried


@dataclass(frozen=True)
class Support:
    """Compartments that are not zero, and the rows that are left when all others are."""

    occupied: tuple[str, ...]
    rows: Mapping[str, Row]


def supports_of(case: ParameterCase, rows: Mapping[str, Row], allowed: frozenset[str]) -> tuple[list[Support], bool]:
    """The supports within `allowed` that their rows do not rule out, and whether that is all of them.

    The largest come first. Of too many, the very largest and the smallest are kept, such as each strain alone.
    """
    found: list[Support] = []
    # Signs rule out few supports of a plain DDE, so of a large one only the origin and the invariant ones are tried.
    thorough = bool(case.model.new_infections) or len(allowed) <= MOST_SIGNED
    queue = [allowed] if thorough else [allowed, frozenset()]
    seen = set(queue)
    for occupied in islice(queue, MOST_VISITS):
        empty = set(case.model.compartments) - occupied
        to_empty = _fewest(_unbalanced_terms(case, rows, empty))
        if to_empty is None:
            left = {name: kept for name, row in rows.items() if (kept := case.emptied(row, empty))}
            found.append(Support(tuple(sorted(occupied)), left))
            to_empty = frozenset(name for name in occupied if thorough or not case.emptied(left.get(name, {}), [name]))
        smaller = [occupied - {name} for name in sorted(to_empty)]
        queue += [support for support in smaller if support not in seen]
        seen.update(smaller)
    if len(found) > MOST_SUPPORTS:
        return [found[0], *found[1 - MOST_SUPPORTS :]], False
    return found, thorough and len(queue) <= MOST_VISITS


def _fewest(choices: Iterator[frozenset[str]]) -> frozenset[str] | None:
    """The smallest choice. One compartment is as good as none, so the later rows need not be emptied."""
    seen = []
    for choice in choices:
        if len(choice) <= 1:
            return choice
        seen.append(choice)
    return min(seen, key=len, default=None)


def _unbalanced_terms(case: ParameterCase, rows: Mapping[str, Row], empty: set[str]) -> Iterator[frozenset[str]]:
    """For each term that nothing can balance, the compartments of which one must be empty as well."""
    signs_known = bool(case.model.new_infections) and not case.negative
    for name in sorted(rows, key=lambda name: name not in empty):
        if not (row := case.emptied(rows[name], empty)):
            continue
        if any(part.has(sp.nan, sp.zoo) for part in (*row, *row.values())):
            yield frozenset(case.model.compartments) - empty
            continue
        if not all(map(_keeps_its_sign, row)):
            continue
        terms = [term for coefficient in row.values() for term in sp.Add.make_args(coefficient)]
        # A coefficient such as 1 - p is not zero in this case, and is taken to be positive where it is an inflow.
        inflows = name in empty and not any(not c.is_Add and c.could_extract_minus_sign() for c in row.values())
        one_signed = not is_mixed(terms) and all(map(_keeps_its_sign, terms))
        # A conserved total is not zero either, but it may have any sign.
        signed = signs_known and not _switched(terms) and sp.Tuple(*terms).free_symbols <= set(case.model.symbols)
        if (len(terms) == 1 and one_signed) or (signed and (inflows or one_signed)):
            for shape in row:
                yield frozenset(n for n in unknowns_in(shape) if shape.as_numer_denom()[0].has(unknown(n)))


def _switched(terms: list[sp.Expr]) -> bool:
    return any(term.has(sp.Piecewise, sp.Min, sp.Max) for term in terms)


def _keeps_its_sign(product: sp.Expr) -> bool:
    """Whether a product is plainly positive, but for its number, when its symbols are."""
    return all(map(_is_positive, sp.Mul.make_args(product.as_coeff_Mul()[1])))


def _is_positive(factor: sp.Expr) -> bool:
    if factor.is_Pow:
        return _is_positive(factor.base)
    if factor.is_Add or factor.is_Mul:
        return all(map(_is_positive, factor.args))
    if isinstance(factor, Mean):
        return _is_positive(factor.body)
    return factor.is_Symbol or isinstance(factor, sp.exp) or bool(factor.is_positive)
