"""The sets of compartments that can be the occupied ones at an equilibrium."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import sympy as sp

from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.parts import REMEMBERED, symbols_in
from epilag.analysis.steady.rows import Row, is_mixed, unknown, unknowns_in
from epilag.model.expressions.symbols import Mean

MOST_VISITS = 10_000
MOST_SUPPORTS = 130
MOST_VISITED_SINGLY = 16  # compartments of a model whose supports are reached by emptying one at a time
MOST_SIGNED = 7  # compartments of a plain DDE whose every support is tried


@dataclass(frozen=True)
class Support:
    """Compartments that are not zero, and the rows that are left when all others are."""

    occupied: tuple[str, ...]
    rows: Mapping[str, Row]


def supports_of(
    case: ParameterCase, rows: Mapping[str, Row], allowed: frozenset[str], needed: frozenset[str]
) -> tuple[list[Support], bool]:
    """The supports within `allowed` that their rows do not rule out, and whether that is all of them.

    The largest come first. Of too many, the very largest and the smallest are kept, such as each strain alone.
    If compartments are `needed`, a support with none of them may be left out.
    """
    found: list[Support] = []
    # Signs rule out few supports of a plain DDE, so of a large one only the origin and the invariant ones are tried.
    thorough = case.model.nonnegative or len(allowed) <= MOST_SIGNED
    if thorough and len(case.model.compartments) > MOST_VISITED_SINGLY:
        return _Propagation(case, rows, needed).supports(allowed)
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
    return _at_most(found, thorough and len(queue) <= MOST_VISITS)


def _at_most(found: list[Support], complete: bool) -> tuple[list[Support], bool]:
    return ([found[0], *found[1 - MOST_SUPPORTS :]], False) if len(found) > MOST_SUPPORTS else (found, complete)


class _Propagation:
    """The same supports for a large model. All that an empty compartment forces to be empty is taken at once."""

    def __init__(self, case: ParameterCase, rows: Mapping[str, Row], needed: frozenset[str]) -> None:
        self.case, self.rows, self.needed, self.all = case, rows, needed, frozenset(case.model.compartments)
        self.reads = {name: frozenset({name}).union(*map(unknowns_in, row)) for name, row in rows.items()}
        self.never_empty: frozenset[str] = frozenset()
        self.choices: dict[tuple[str, frozenset[str]], list[frozenset[str]]] = {}

    def supports(self, allowed: frozenset[str]) -> tuple[list[Support], bool]:
        # The susceptible come first. Once it is known that S is occupied, S I = 0 leaves no choice.
        for name in sorted(allowed, key=lambda name: (name in self.case.model.new_infections, name)):
            if self.settled(allowed - {name})[0] is None:
                self.never_empty |= {name}
        found: dict[frozenset[str], Support] = {}
        queue, seen = [allowed], {allowed}
        for start in islice(queue, MOST_VISITS):
            occupied, to_empty = self.settled(start)
            if occupied is None or occupied in found:
                continue
            if to_empty is None:
                empty, to_empty = self.all - occupied, occupied - self.never_empty
                left = {name: kept for name, row in self.rows.items() if (kept := self.case.emptied(row, empty))}
                found[occupied] = Support(tuple(sorted(occupied)), left)
            smaller = [occupied - {name} for name in sorted(to_empty)]
            queue += [support for support in smaller if support not in seen]
            seen.update(smaller)
        return _at_most(sorted(found.values(), key=lambda support: -len(support.occupied)), len(queue) <= MOST_VISITS)

    def settled(self, occupied: frozenset[str]) -> tuple[frozenset[str] | None, frozenset[str] | None]:
        """What is left of a set, or None if it holds no support, and the smallest choice of what to empty next."""
        while not self.needed or occupied & self.needed:
            empty, forced, choices = self.all - occupied, set[str](), []
            for name in sorted(self.rows, key=lambda name: name not in empty):
                if forced and name not in empty:
                    break
                for choice in self._choices(name, empty):
                    if not (choice := choice - self.never_empty):
                        return None, None
                    choices.append(choice)
                    forced |= choice if len(choice) == 1 else set()
            if not forced:
                return occupied, min(choices, key=len, default=None)
            occupied -= forced
        return None, None

    def _choices(self, name: str, empty: frozenset[str]) -> list[frozenset[str]]:
        key = name, empty & self.reads[name]
        if key not in self.choices:
            self.choices[key] = list(_unbalanced_terms(self.case, {name: self.rows[name]}, set(key[1])))
        return [choice - empty for choice in self.choices[key]]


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
    signs_known = case.model.nonnegative and not case.negative
    for name in sorted(rows, key=lambda name: name not in empty):
        if not (row := case.emptied(rows[name], empty)):
            continue
        if any(map(_is_undefined, (*row, *row.values()))):
            yield frozenset(case.model.compartments) - empty
            continue
        if not all(map(_keeps_its_sign, row)):
            continue
        terms = [term for coefficient in row.values() for term in sp.Add.make_args(coefficient)]
        # A coefficient such as 1 - p is not zero in this case, and is taken to be positive where it is an inflow.
        inflows = name in empty and not any(map(_is_loss, row.values()))
        one_signed = not is_mixed(terms) and all(map(_keeps_its_sign, terms))
        if (len(terms) == 1 and one_signed) or (
            signs_known and (inflows or one_signed) and all(_has_known_signs(case, term) for term in terms)
        ):
            yield from map(_in_numerator, row)


@lru_cache(maxsize=REMEMBERED)
def _is_undefined(part: sp.Expr) -> bool:
    return bool(part.has(sp.nan, sp.zoo))


@lru_cache(maxsize=REMEMBERED)
def _is_loss(coefficient: sp.Expr) -> bool:
    return not coefficient.is_Add and coefficient.could_extract_minus_sign()


@lru_cache(maxsize=REMEMBERED)
def _in_numerator(shape: sp.Expr) -> frozenset[str]:
    return frozenset(name for name in unknowns_in(shape) if shape.as_numer_denom()[0].has(unknown(name)))


@lru_cache(maxsize=REMEMBERED)
def _has_known_signs(case: ParameterCase, term: sp.Expr) -> bool:
    """Whether a term holds only parameters and no switch. A conserved total is not zero, but it may have any sign."""
    parameters = case.model.parameters
    return not term.has(sp.Piecewise, sp.Min, sp.Max) and all(s.name in parameters for s in symbols_in(term))


@lru_cache(maxsize=REMEMBERED)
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
