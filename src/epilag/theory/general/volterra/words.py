"""A checked certificate as a proof that can be read line by line."""

from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp

from epilag.model.expressions.symbols import shift, state
from epilag.theory.general.argument import Display, Reference, Section
from epilag.theory.general.explanation import latex
from epilag.theory.general.normal_form import Case
from epilag.theory.general.volterra.certificate import Certificate, Claim, Move
from epilag.theory.general.volterra.checker import fixed_by
from epilag.theory.general.volterra.ratios import Ratio, star, starred
from epilag.theory.general.volterra.system import BALANCE, System, age_symbol, unmarked, weight_symbol

_ZHAO = Reference("X.-Q. Zhao", "Dynamical Systems in Population Biology")
_MCCLUSKEY = Reference(
    "C. C. McCluskey", "Global stability of an SIR epidemic model with delay and general nonlinear incidence"
)
_LI_SHUAI = Reference(
    "M. Y. Li and Z. Shuai", "Global-stability problem for coupled systems of differential equations on networks"
)
_HALE = Reference("J. K. Hale and S. M. Verduyn Lunel", "Introduction to Functional Differential Equations")
_MOST_TREES = 3  # infected compartments whose weights are written out
_FUNCTIONAL = r"\mathcal{V}"
Body = Iterator[str | Display]


def sections(case: Case, system: System, certificate: Certificate, conditions: sp.Basic) -> tuple[Section, ...]:
    words = _Words(case, system, certificate)
    sources = (_ZHAO, _MCCLUSKEY, *[_LI_SHUAI] * (len(case.form.infected) > 1))
    return (
        Section("A Volterra functional", (*words.notation(), *words.weights(), *words.functional()), sources),
        Section("The functional cannot rise", (*words.derivative(), *words.moves(), *words.bound(conditions))),
        Section("The endemic equilibrium attracts", tuple(words.invariance()), (_HALE,)),
    )


class _Typeset(sp.Symbol):
    """A symbol whose name is its LaTeX."""

    def _latex(self, printer: Any) -> str:
        return self.name


_AGO, _VALUE = _Typeset(r"\vartheta"), _Typeset(r"\xi")


class _Words:
    def __init__(self, case: Case, system: System, certificate: Certificate) -> None:
        self.case, self.form, self.system, self.certificate = case, case.form, system, certificate
        self.coefficients = certificate.coefficients(system)
        self.stages = [name for name in self.form.core if name in self.form.stages]
        self.symbols: dict[sp.Symbol, sp.Symbol] = {}
        for name in self.form.core:
            plain = latex(case, state(name))
            self.symbols[star(name)] = _Typeset(f"{{{plain}}}^{{*}}")
            self.symbols[weight_symbol(name)] = _Typeset(rf"\mathsf{{c}}_{{{plain}}}")
            self.symbols[age_symbol(name)] = _Typeset(rf"\mathsf{{a}}_{{{plain}}}")

    def _tex(self, expression: sp.Basic) -> str:
        return latex(self.case, unmarked(sp.S(expression)).xreplace(self.symbols))

    def _listed(self, expressions: Iterable[sp.Expr]) -> str:
        *others, last = (f"${self._tex(expression)}$" for expression in expressions)
        return f"{', '.join(others)} and {last}" if others else last

    def _scaled(self, shape: sp.Expr) -> str:
        return self._tex(shape / starred(shape))

    def _mean(self, text: str, ratio: Ratio) -> str:
        if not ratio.lags:
            return text
        weight = "" if ratio.weight == 1 else rf";\, {self._tex(ratio.weight)}"
        return rf"\left\langle {text} \right\rangle_{{{', '.join(map(self._tex, ratio.lags))}{weight}}}"

    def _g(self, ratio: Ratio) -> str:
        return self._mean(rf"g\left({self._scaled(ratio.shape)}\right)", ratio)

    def _sum(self, left: str, relation: str, terms: Iterable[tuple[sp.Expr, str]]) -> list[tuple[str, str]]:
        """A line for each amount and what it multiplies."""
        lines: list[tuple[str, str]] = []
        for given, text in terms:
            amount = self.system.tidied(given)
            negative = amount.could_extract_minus_sign()
            size = -amount if negative else amount
            factor = rf"\left({self._tex(size)}\right)" if size.is_Add and text else self._tex(size)
            sign = "- " if negative else "+ " if lines else ""
            line = rf"{sign}{factor} \, {text}" if text else f"{sign}{factor}"
            lines.append(("", rf"\quad {line}") if lines else (left, f"{relation} {line}"))
        return lines or [(left, f"{relation} 0")]

    def _equation(self, left: str, amount: sp.Expr) -> list[tuple[str, str]]:
        terms = list(sp.Add.make_args(self.system.tidied(amount)))
        terms.sort(key=lambda term: (term.could_extract_minus_sign(), str(term)))
        if len(terms) <= 2:
            return [(left, f"= {self._tex(sp.Add(*terms))}")]
        return self._sum(left, "=", ((term, "") for term in terms))

    def notation(self) -> Body:
        yield (
            "A permanent system has an equilibrium at which every compartment is positive (Zhao). A star marks its "
            "values. They are not needed, but only these equations for them:"
        )
        sums = (sp.Add(*(flow.size for flow in flows)) for flows in self.system.flows.values())
        yield Display(tuple(line for total in sums for line in self._equation("0", total)))
        yield r"Let $g(u) = u - 1 - \ln u$. It is 0 at $u = 1$, falls before, and rises after."
        if any(flow.ratio.lags for flows in self.system.flows.values() for flow in flows):
            yield (
                r"The mean over a lag $L$ is $\langle \cdot \rangle_{L}$. With a weight $w$, it is "
                r"$\langle f \rangle_{L;\, w} = \langle w f \rangle_{L} / \langle w \rangle_{L}$."
            )
        for name in self.stages:
            stay = self.form.stages[name]
            yield (
                f"The age {self._listed([age_symbol(name)])} in the stage {self._listed([state(name)])} is uniform "
                f"from 0 to {self._listed([stay.duration])}. The stage is {self._listed([stay.time])} times a weighted "
                "mean of its past inflow. We use this as its equation, with 0 in place of a derivative."
            )

    def weights(self) -> Body:
        infected = self.form.infected
        symbols = list(map(weight_symbol, infected))
        if len(infected) == 1:
            yield f"Take the weight ${self._tex(symbols[0])} = 1$."
        else:
            yield f"Take weights {self._listed(symbols)}, of which the first is 1, that solve"
            balances = (self.system.relations[BALANCE, name] for name in infected)
            yield Display(tuple(line for balance in balances for line in self._equation("0", balance)))
            yield (
                "So the weighted flows into each infected compartment equal those that it causes. "
                "Each of them leads to every other, so the solution is positive, by Kirchhoff's matrix-tree theorem."
            )
        if 1 < len(infected) <= _MOST_TREES:
            trees = [sp.expand((-self.system.balance).minor(n, n, method="berkowitz")) for n in range(len(infected))]
            shares = (sp.factor_terms(tree) / sp.factor_terms(trees[0]) for tree in trees[1:])
            yield Display(tuple((self._tex(c), f"= {self._tex(s)}") for c, s in zip(symbols[1:], shares, strict=True)))
        yield "The other weights are positive too:"
        lines = []
        for name, weight in self.certificate.weights.items():
            lines += self._equation(self._tex(weight_symbol(name)), weight)
            if self.certificate.reductions.get(name):
                lines += self._equation("", self._reduced(name, weight))
        yield Display(tuple(lines))

    def _reduced(self, claim: Claim, amount: sp.Expr) -> sp.Expr:
        return self.certificate.as_checked(self.system, claim, amount)

    def functional(self) -> Body:
        terms = []
        for name in (name for name in self.form.core if name not in self.stages):
            if p := self.certificate.responses.get(name):
                inverse = self._tex(starred(p) / p.xreplace({state(name): _VALUE}))
                limits = f"_{{{self._tex(star(name))}}}^{{{self._tex(state(name))}}}"
                terms.append((weight_symbol(name), rf"\int{limits} \left(1 - {inverse}\right) d\xi"))
            else:
                terms.append((weight_symbol(name) * star(name), self._g(Ratio(state(name)))))
        for move, amount in self._moves("delay"):
            past = shift(move.target.shape, _AGO)
            integral = rf"\int_0^{{{self._tex(move.by)}}} g\left({self._scaled(past)}\right) d\vartheta"
            terms.append((amount, self._mean(integral, move.source)))
        yield "The functional is"
        yield Display(tuple(self._sum(_FUNCTIONAL, "=", terms)))

    def _moves(self, kind: str) -> list[tuple[Move, sp.Expr]]:
        return [(move, amount) for move, amount in self.certificate.moves.items() if move.kind == kind]

    def derivative(self) -> Body:
        responses = self.certificate.responses
        special = "".join(
            f" For {self._listed([state(name)])}, take $P = {self._scaled(p)}$, which rises with it."
            for name, p in responses.items()
        )
        yield (
            r"Write the equation of a compartment $x$ as $x' = \sum_k \nu_k m_k$, where each $m_k$ is 1 at the "
            rf"equilibrium, so that $\sum_k \nu_k = 0$. Let $P = x/x^*$.{special} Then $x$ adds to the derivative its "
            "weight times"
        )
        yield Display(((r"(1 - 1/P) \sum_k \nu_k m_k", r"= \sum_k \nu_k \left[g(m_k) - g(m_k/P)\right]."),))
        if self.stages:
            yield "For a stage this is 0, so it may be added too."
        for flow, simpler in self.certificate.replaced.items():
            quotient, moves = self._tex(flow.ratio.shape / simpler), "rises" if flow.sign > 0 else "falls"
            yield (
                f"In the {'gain' if flow.sign > 0 else 'loss'} of {self._listed([state(flow.compartment)])} with "
                f"$m = {self._scaled(flow.ratio.shape)}$, first replace $m$ by {'1' if simpler == 1 else '$P$'}. That "
                f"can only raise the left side, as ${quotient}$ never {moves} as the compartment grows."
            )
        terms: dict[Ratio, sp.Expr] = {}
        for ratio, amount, _ in self.certificate.contributions(self.system):
            terms[ratio] = terms.get(ratio, 0) + amount
        for move, amount in self._moves("delay"):
            terms[move.source] = terms.get(move.source, 0) - amount
            terms[move.target] = terms.get(move.target, 0) + amount
        if self._moves("delay"):
            yield "Each integral over the past adds its $g$ at the present, and takes away its $g$ at the far end."
        yield "Together, with the weights left as symbols,"
        lines = ((amount, self._g(ratio)) for ratio, amount in terms.items() if amount != 0 and ratio.shape != 1)
        yield Display(tuple(self._sum(f"{_FUNCTIONAL}'", r"\le" if self.certificate.replaced else "=", lines)))

    def moves(self) -> Body:
        for kind, why in (
            (
                "saturation",
                "Each argument on the left below rises with the one on the right, and no faster than in proportion. "
                "So it lies between 1 and that one, and",
            ),
            ("mean", "As $g$ is convex, Jensen's inequality gives"),
        ):
            if moves := self._moves(kind):
                yield why
                yield Display(tuple((self._g(move.source), rf"\le {self._g(move.target)}") for move, _ in moves))

    def bound(self, conditions: sp.Basic) -> Body:
        reduced = {ratio: -self._reduced(ratio, -amount) for ratio, amount in self.coefficients.items()}
        amounts = {ratio: self.system.tidied(amount) for ratio, amount in reduced.items()}
        cancelled = [f"${self._g(ratio)}$" for ratio, amount in amounts.items() if amount == 0]
        yield (
            "Now use the equations of the weights and of the equilibrium. "
            + (f"The terms in {', '.join(cancelled)} cancel. " if cancelled else "")
            + "What is left is"
        )
        terms = ((amount, self._g(ratio)) for ratio, amount in amounts.items() if amount != 0)
        yield Display(tuple(self._sum(f"{_FUNCTIONAL}'", r"\le", terms)))
        if conditions is sp.true:
            yield "No term is positive, for any parameters with which the terms of the model keep their signs."
            return
        yield "No term is positive. Besides the signs of the model's terms, the proof needs this, which holds here:"
        parts = sorted(sp.And.make_args(conditions), key=sp.default_sort_key)
        yield Display(tuple(("", self._tex(part)) for part in parts))

    def invariance(self) -> Body:
        yield (
            "Take a complete orbit in the limit set of an infected solution. It is bounded and stays clear of 0, so "
            f"${_FUNCTIONAL}$ is bounded on it. Suppose first that ${_FUNCTIONAL}' = 0$ at all times. Then each $g$ "
            "with a negative coefficient has the argument 1."
        )
        known: set[str] = set()
        for ratio in self.certificate.forcing:
            name = fixed_by(self.certificate, ratio, known)
            known.add(name)
            yield f"From ${self._g(ratio)} = 0$ we get ${self._tex(state(name))} = {self._tex(star(name))}$."
        stages = " A stage equals its inflow at every age, so it is constant too." * bool(
            set(self.stages) & set(self.form.infected)
        )
        equal = (
            " Each $u$ lies between 1 and the $u$ of every compartment that feeds it, and all feed each other, so all "
            "are equal."
        )
        yield (
            "In the equation of an infected compartment $x$, every $m_k$ then equals $u = x/x^*$. As the flows add up "
            f"to 0, $x$ is constant.{stages}{equal * (len(self.form.infected) > 1)} The losses of the uninfected to "
            "infection are $u$ times those at the equilibrium, and their other terms are unchanged. So $u = 1$."
        )
        yield (
            "By LaSalle's principle, any such orbit therefore tends to the equilibrium, both forwards and backwards in "
            f"time. So ${_FUNCTIONAL}$ is 0 at both ends, and as it cannot rise, it is 0 throughout. The orbit is the "
            "equilibrium. Hence every infected solution converges to it, and there is no other positive equilibrium."
        )
