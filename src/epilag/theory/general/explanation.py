"""The ladder in words and formulas, at the first point of a case. It ends at the first rung that fails."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import sympy as sp

from epilag.analysis.steady.notation import as_latex
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import Mean, lag_of, state, values_in
from epilag.theory.general.argument import Display, Reference, Section
from epilag.theory.general.ladder import Ladder
from epilag.theory.general.normal_form import Case
from epilag.theory.general.rungs import boundedness, extinction, face, positivity, regularity
from epilag.theory.general.rungs.cooperative import Cooperative
from epilag.theory.general.terms import Term
from epilag.theory.statements import Result

_SMITH = Reference("H. L. Smith", "Monotone Dynamical Systems")
_PERSISTENCE = (
    Reference("J. K. Hale and P. Waltman", "Persistence in infinite-dimensional systems"),
    Reference("H. L. Smith and H. R. Thieme", "Dynamical Systems and Population Persistence"),
)
Body = Iterator[str | Display]


def nothing_proved(reason: str) -> Section:
    return Section("What is proved", (f"The general theory proves nothing here: {reason}.",))


def not_settled(reason: str) -> Section:
    return Section(
        "Not proved: solutions converge to an endemic equilibrium",
        (
            f"The system is not shown to be cooperative and sublinear, and {reason}.",
            "It may oscillate, or have several equilibria. The table of stability says whether the equilibrium is "
            "stable nearby.",
        ),
    )


def summary(proved: Sequence[tuple[Result, str]], remark: str) -> Section:
    body = [f"{result.name}. {result.says} This covers {histories}." for result, histories in proved]
    body = [text.replace("t >= 0", r"$t \ge 0$").replace("1 - I", "$1 - I$") for text in body]
    if not body:
        return Section("What is proved", ("The general theory proves nothing here. The last step below says why.",))
    meaning = "A history is bounded, and the rates are defined on it."
    return Section("What is proved", (*body, f"{meaning} {remark}".strip()))


def steps(ladder: Ladder) -> Iterator[Section]:
    words = _Words(ladder)
    yield Section("The normal form", tuple(words.normal_form()))
    for title, holds, body in (
        ("Solutions stay non-negative", ladder.nonnegative, words.nonnegative),
        ("The rates are regular", ladder.regular, words.regular),
        ("Solutions are bounded", ladder.has_upper_bounds, words.bounded),
        ("Without infection, solutions converge", ladder.face_converges, words.face),
    ):
        yield Section(title if holds[0] else f"Not proved: {title.lower()}", tuple(body()))
        if not holds[0]:
            return
    if ladder.dies_out[0]:
        yield Section("The infection dies out", tuple(words.extinction()), (_SMITH,))
    elif not ladder.invades[0]:
        yield Section("Not proved: the infection dies out", tuple(words.no_extinction()))
    elif ladder.permanent[0]:
        yield Section("The infection persists", tuple(words.persistence()), _PERSISTENCE)
    else:
        yield Section("Not proved: every compartment persists", tuple(words.no_persistence()))


def latex(case: Case, expression: sp.Expr) -> str:
    """An expression of the normal form in the model's own names. A present value is written without (t)."""
    totals = [symbol for symbol in case.form.constants if symbol.name.startswith("total")]
    names = {s: sp.Symbol(f"N_tot{n}" if len(totals) > 1 else "N_tot") for n, s in enumerate(totals, 1)}
    for symbol, meaning in reversed(list(case.form.constants.items())):
        expression = sp.S(expression).xreplace({symbol: names.get(symbol, meaning)})
    present = {value: sp.Symbol(value.name) for value in values_in(sp.S(expression)) if lag_of(value) == 0}
    return as_latex(case.signs.restore(sp.S(expression).xreplace(present)))


def _as_expression(case: Case, term: Term) -> sp.Expr:
    body, weight = term.weight * term.shape, term.weight
    for lag in term.lags:
        body, weight = Mean(body, lag), Mean(weight, lag)
    share = next((symbol for symbol, meaning in case.form.constants.items() if meaning == weight), sp.S.One)
    return sp.factor_terms(sp.expand(term.coefficient / share) if share != 1 else term.coefficient) * body


def _number(value: float) -> str:
    digits, _, power = f"{value:.6g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits.replace("inf", r"\infty")


def _vector(values: Floats) -> str:
    return f"({', '.join(map(_number, values / np.max(values)))})"


class _Words:
    def __init__(self, ladder: Ladder) -> None:
        self.ladder, self.case, self.form = ladder, ladder.case, ladder.form

    def _tex(self, expression: sp.Expr) -> str:
        return latex(self.case, expression)

    def _name(self, name: str) -> str:
        return self._tex(state(name))

    def _names(self, names: Iterable[str]) -> str:
        *others, last = (f"${self._name(name)}$" for name in names)
        return f"{', '.join(others)} and {last}" if others else last

    def _sum(self, terms: Iterable[Term]) -> str:
        return self._tex(sp.Add(*(_as_expression(self.case, term) for term in terms)))

    def _fails(self, condition: sp.Basic) -> bool:
        return not self.case.holds(condition)[0]

    def _equation(self, name: str) -> tuple[str, str]:
        terms = self._sum(self.form.terms[name])
        if not (stay := self.form.stages.get(name)):
            return f"{{{self._name(name)}}}'", f"= {terms}"
        survival = rf"e^{{-({self._tex(stay.loss)}) s}}" if stay.loss != 0 else ""
        return self._name(
            name
        ), rf"= \int_0^{{{self._tex(stay.duration)}}} {survival} \left[{terms}\right]_{{t - s}} ds"

    def normal_form(self) -> Body:
        form = self.form
        for name, meaning in form.restored.items():
            yield f"Write ${self._name(name)} = {self._tex(meaning)}$ for the compartment that the model leaves out."
        for total in form.totals:
            whole, value = self._tex(total.sum), self._tex(total.value)
            if total.rate == 0:
                number = f" = {_number(self.case.evaluate(total.value)[0])}" if total.value.free_symbols else ""
                yield f"The sum ${whole}$ has the derivative 0, so it keeps its value ${value}{number}$."
            else:
                yield f"The sum ${whole}$ converges to ${value}$, at the rate ${self._tex(total.rate)}$."
        yield (
            "The limit set of a bounded solution consists of complete orbits, which are bounded solutions for all "
            f"real $t$. On them{' each total has its value, and' if form.totals else ''} the model reads"
        )
        yield Display(tuple(map(self._equation, form.compartments)))
        yield f"The infection is passed on by {self._names(form.infected)}."
        if form.aside:
            yield (
                f"These do not act back on the others: {self._names(form.aside)}. Each is a weighted integral of its "
                "past inflow, so it converges if that inflow does."
            )
        if form.counters:
            yield f"These only count, and are left out: {self._names(form.counters)}."

    def nonnegative(self) -> Body:
        for (name, term), condition in positivity.conditions(self.form).items():
            if self._fails(condition):
                yield f"The term ${self._sum([term])}$ may be negative while ${self._name(name)}$ is 0."
                if term.sign < 0 and term.delay != 0:
                    yield "If it takes out those who came in a fixed time before, declare the compartment under stages."
                return
        if not self.ladder.nonnegative[0]:
            yield "The density of a delay is not shown to be non-negative."
            return
        yield (
            "Each gain is non-negative, and each loss is 0 when its own compartment is 0 at the present time. So no "
            "compartment turns negative."
        )

    def regular(self) -> Body:
        conditions = regularity.conditions(self.form)
        if faulty := [node for node, condition in conditions.items() if self._fails(condition)]:
            yield (
                f"The part ${self._tex(faulty[0])}$ may jump, be infinitely steep, or have a denominator that comes "
                "near 0. A solution could then reach 0 in a finite time, or end where the rates are not defined."
            )
            return
        if conditions:
            yield (
                "Each denominator, and each argument of a root or a logarithm, is positive for all non-negative "
                r"values, or holds a total, or holds a sum $N$ with $N' \ge A - kN$ and $A > 0$ on bounded solutions."
            )
        yield "The rates are locally Lipschitz, so a solution is unique, and goes on for as long as it is bounded."

    def bounded(self) -> Body:
        form, sums = self.form, self.ladder.sums
        if unbounded := [name for name in form.compartments if np.isinf(sums.upper[name][0])]:
            yield (
                rf"No sum $W$ of compartments with $W' \le A - mW$ and $m > 0$ was found for {self._names(unbounded)}. "
                "Look for a compartment with no death rate, or for births that can outweigh the deaths."
            )
            return
        if form.totals:
            yield "A total bounds each of its members."
        if sums.used:
            yield (
                r"In turn, each sum below has $W' \le A - mW$ with $m > 0$. Its gains are bounded by the steps before "
                "it, or are flows that an earlier sum loses, which are bounded on average."
            )
        for round_ in sums.used:
            yield from self._round(round_)
        if any(self.ladder.upper[name][0] < sums.upper[name][0] * (1 - 1e-9) for name in form.uninfected):
            yield "The uninfected also lie below the linear system that is left without their losses to infection."
        yield "With the values of the parameters, and to six digits,"
        bounds = ((name, _number(self.ladder.upper[name][0])) for name in form.compartments)
        yield Display(tuple((rf"\limsup {self._name(name)}", rf"\le {bound}") for name, bound in bounds))

    def _round(self, round_: boundedness.Round) -> Body:
        if len(round_.members) == 1 and round_.members[0] in self.form.stages:
            yield f"The stage {self._names(round_.members)} is an integral of its inflow over a fixed time."
            return
        terms, decays = boundedness.balance(self.form, round_)
        transit = [f"T_{{{number}}}" for number in range(1, len(decays) + 1)]
        if transit:
            yield "Here each $T$ counts those who have left one compartment and not yet reached the next."
        losses = "".join(rf" - \left({self._tex(d)}\right) {name}" for d, name in zip(decays, transit, strict=True))
        whole = " + ".join([*map(self._name, round_.members), *transit])
        yield Display(((f"({whole})'", f"= {self._sum(terms)}{losses}"),))

    def face(self) -> Body:
        found = face.find_face(self.form)
        if not isinstance(found, face.Face):
            name, term = found
            fault = "does not vanish" if name in self.form.all_infected else "is not linear"
            yield f"Without infection, the term ${self._sum([term])}$ of ${self._name(name)}$ {fault}."
        elif not self.ladder.face_converges[0]:
            yield (
                "Without infection the other compartments follow a linear system, which is not shown to have a single "
                "state that attracts. With no births and no loss of immunity, for example, it has many equilibria."
            )
        else:
            yield (
                "Without infection none arises, and the other compartments follow a linear system. Once conserved "
                "totals are used, its losses dominate its gains, with suitable positive weights. So, whatever the "
                "delays, its only bounded complete orbit is the disease-free equilibrium, which is stable within it."
            )
            if found.state:
                values = ((self._name(name), self._tex(sp.factor_terms(value))) for name, value in found.state.items())
                yield Display(tuple((f"{{{name}}}^0", f"= {value}") for name, value in values))

    def _matrix(self, system: Cooperative, letter: str) -> Display:
        matrix = system.gains[0] - np.diag(system.loss[0])
        if len(matrix) > 6:
            entries = ((i, j, matrix[i, j]) for i, j in zip(*np.nonzero(matrix), strict=True))
            return Display(tuple((f"{letter}_{{{i + 1},{j + 1}}}", f"= {_number(entry)}") for i, j, entry in entries))
        rows = r" \\ ".join(" & ".join(map(_number, row)) for row in matrix)
        return Display(((letter, rf"= \begin{{pmatrix}} {rows} \end{{pmatrix}}"),))

    def _rates(self) -> Body:
        lines = []
        for term in dict.fromkeys(t for name in self.form.infected for t in self.form.terms[name] if t.sign > 0):
            if (bound := extinction.linear_bound(term.shape, self.form.infected)) and bound[1] != 1:
                top = extinction.greatest_rate(self.case, bound[1], self.ladder.upper)[0]
                lines.append((self._tex(term.shape), rf"\le {_number(top)} \, {self._tex(bound[0])}"))
        if lines:
            yield "On a limit set the upper bounds give"
            yield Display(tuple(dict.fromkeys(lines)))

    def extinction(self) -> Body:
        comparison = self.ladder.comparison
        yield from self._rates()
        yield (
            f"Let $x$ hold {self._names(self.form.infected)}, with only the losses at constant rates. Then $x$ lies "
            "below a cooperative linear system. With each stage divided by the mean time in it, its matrices add up to"
        )
        yield self._matrix(comparison.system, "M")
        yield (
            f"The vector $v = {_vector(comparison.vector[0])}$ has $Mv < 0$, as confirmed with outward rounding. "
            r"On a bounded complete orbit, let $c$ be the least number with $x \le cv$ at all times. If $c$ were "
            "positive, $Mv < 0$ would give a smaller one. So $x = 0$, and by the step before, the limit set is the "
            "disease-free equilibrium."
        )

    def no_extinction(self) -> Body:
        if self.ladder.cannot_invade[0]:
            yield "A small infection declines at the disease-free state. A large one is not shown to."
        else:
            yield "A small infection is not shown to grow or to decline. The point may be on the threshold."
        yield from self._rates()
        if np.isfinite(radius := self.ladder.comparison.system.radius()[0]):
            yield (
                "With every gain at its greatest rate, and only the losses at constant rates, the reproduction number "
                f"is ${_number(radius)}$. The proof needs it below 1. Where it exceeds $R_0$, as with saturating "
                "treatment or reinfection, look for a backward bifurcation."
            )
        else:
            yield "An infected compartment has a gain that is not below a linear one, or no loss at a constant rate."

    def _invasion(self) -> Body:
        assert self.ladder.linearisation
        yield (
            f"Let $x$ hold {self._names(self.form.infected)}. Its linearisation at the disease-free equilibrium is "
            "cooperative. With each stage divided by the mean time in it, its matrices add up to"
        )
        yield self._matrix(self.ladder.linearisation[0], "L")
        yield (
            f"The vector $w = {_vector(self.ladder.growing_vector[0])}$ has $Lw > 0$ in each row where it is positive, "
            "as confirmed with outward rounding. So a small infection grows."
        )

    def persistence(self) -> Body:
        supply = self.ladder.supply
        yield (
            "On a bounded complete orbit, a compartment that is 0 at some time was 0 before, and so were its gains."
            + (
                f" For {self._names(supply.always)} this contradicts a positive inflow or total. By compactness there "
                "is a positive lower bound, with or without infection."
                if supply.always
                else ""
            )
        )
        yield from self._invasion()
        yield (
            "Each infected compartment feeds every other at a positive rate, so all become positive. If $x$ stayed "
            "small, the others would approach the disease-free equilibrium, and $x$ would lie above a cooperative "
            "linear system that grows. So that equilibrium is isolated, and attracts no infected solution. It attracts "
            "all others, so there is no cycle in the boundary. By the theorem of Hale and Waltman, the infection ends "
            "above a positive level that does not depend on the history."
        )
        yield (
            "If one infected compartment were 0 on a complete orbit in the attractor, all would have been. So each has "
            "a positive lower bound. Every other compartment then has a positive inflow, and so a lower bound too."
        )

    def no_persistence(self) -> Body:
        supply = self.ladder.supply
        yield from self._invasion()
        if supply.unreached:
            source, target = (self._names([name]) for name in supply.unreached)
            yield (
                f"But {source} is not shown to feed {target} at a rate that stays positive. With two strains, for "
                "example, one may die out."
            )
        elif supply.unsupplied:
            yield f"But no inflow that stays positive was found for {self._names(supply.unsupplied)}."
        else:
            yield "But at these values a gain is not shown to stay positive."
