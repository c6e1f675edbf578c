"""The proof of global stability by monotonicity, written out for one model."""

from collections.abc import Callable

import sympy as sp

from epilag.model.expressions.symbols import Mean, state
from epilag.theory.general.argument import Display, Reference, Section
from epilag.theory.general.monotone import Moment, find_monotone, jacobian_at_zero, reduced
from epilag.theory.general.normal_form import Form
from epilag.theory.signs import algebra

_REFERENCES = (
    Reference("Smith", "Monotone Dynamical Systems"),
    Reference(
        "Zhao and Jing", "Global asymptotic behavior in some cooperative systems of functional differential equations"
    ),
)
_EXTINCTION = (
    r"It is irreducible. The determinant of $-M$ is not negative here, and its other leading principal minors are "
    r"positive. So there is a vector $w > 0$ with $w^T M \le 0$. Let $U_i$ be the greatest value of $x_i$ on an "
    r"$\omega$-limit set. Where it is attained $x_i' = 0$, so cooperation gives $F(U) \ge 0$. Letting $\theta \to 0$ "
    r"gives $MU \ge F(U) \ge 0$. As $w^T M U \le 0$, it follows that $MU = F(U) = 0$. Since $M$ is irreducible, $U$ is "
    r"0 or else positive in every entry. In the second case $(MU)_i > F_i(U)$ where $D_i > 0$, which is a "
    r"contradiction. So $U = 0$, and the infection dies out."
)
_ONE_EQUILIBRIUM = (
    r"Take the union of the $\omega$-limit sets of any two solutions with some infection. It is compact, and consists "
    r"of complete orbits on which every compartment is positive. Let $U_i$ and $L_i$ be the greatest and the least "
    r"value of $x_i$ on it. Where these are attained $x_i' = 0$, so cooperation gives $F_i(L) \le 0 \le F_i(U)$. "
    r"Suppose that $\theta = \min_i L_i/U_i$ is below 1. For each $i$ with $L_i = \theta U_i$,",
    Display(((r"0", r"\ge F_i(L) \ge F_i(\theta U) \ge \theta F_i(U) \ge 0."),)),
)
_STABLE = (
    r"So $L = U$, and all these solutions tend to one positive equilibrium $x^*$. The Jacobian matrix $J$ of $F$ at "
    r"$x^*$ is non-negative off its diagonal, and $(J x^*)_i = -D_i(x^*) \le 0$. From each row, positive entries lead "
    r"to a row in which this is strict. So all eigenvalues of $J$ have negative real parts. In a cooperative system "
    r"delays do not change stability (Smith, Corollary 5.5.2), so $x^*$ is asymptotically stable."
)


def monotone_argument(form: Form, latex: Callable[[sp.Expr], str], extinction: bool = False) -> Section:
    """The argument for a form whose certificate holds. `latex` prints an expression of the form."""
    system, certificate = reduced(form), find_monotone(form)
    assert system is not None and certificate is not None
    values = {variable: _value(name, moment) for (name, moment), variable in system.variables.items()}

    def show(expression: sp.Expr) -> str:
        return latex(algebra.factor(expression).xreplace(values))

    def indexed(letter: str, name: str) -> str:
        return f"{letter}_{{{latex(state(name))}}}"

    def partial(letter: str, name: str, value: sp.Expr) -> str:
        return rf"\frac{{\partial {indexed(letter, name)}}}{{\partial {latex(value)}}}"

    totals = [
        f"${latex(state(other))} = {latex((total.value - total.sum) / total.weights[other] + state(other))}$"
        for other, _ in system.partners.values()
        for total in form.totals
        if other in total.weights
    ]
    slopes = [
        (partial("f", name, values[variable]), rf"= {show(slope)} \ge 0")
        for name in system.rates
        for variable, slope in system.slopes(name)
    ]
    sublinear = [
        (indexed("D", name), f"= {show(system.sublinearity(name))} " + (r"\ge 0" if source else "> 0"))
        for name, source in sorted(certificate.sources.items())
    ]
    links = [
        (partial("F", name, state(source)), f"= {show(system.link(name, source))} > 0")
        for name, source in certificate.sources.items()
        if source
    ]
    body: list[str | Display] = [
        (rf"On an $\omega$-limit set, {', '.join(totals)}. " if totals else "")
        + r"The infected compartments $x$ satisfy a closed system $x_i' = f_i$. It is cooperative: $f_i$ never falls "
        r"with a delayed value, nor with the present value of another infected compartment."
        + (" A term that is averaged over a kernel is differentiated under its mean." if _averages(form) else ""),
        *([Display(tuple(slopes))] if slopes else []),
        r"Let $F(x)$ be $f$ at the constant solution $x$, and $D_i = F_i - \sum_j x_j\,\partial F_i/\partial x_j$. "
        "While every compartment is positive,",
        Display(tuple(sublinear)),
        r"The derivative of $F_i(\theta x)/\theta$ is $-D_i(\theta x)/\theta^2$. So $F_i(\theta x) \ge \theta F_i(x)$ "
        r"for $0 < \theta < 1$, and the inequality is strict where $D_i > 0$.",
    ]
    if extinction:
        rows = r" \\ ".join(" & ".join(map(latex, row)) for row in jacobian_at_zero(form).tolist())
        matrix = Display((("M", rf"= \begin{{pmatrix}} {rows} \end{{pmatrix}}."),))
        body += ["The Jacobian matrix of $F$ at 0 is", matrix, _EXTINCTION]
        return Section("Extinction, by monotonicity", tuple(body), _REFERENCES)
    body += _ONE_EQUILIBRIUM
    if links:
        body += [
            r"All these are then equalities. So $D_i > 0$ is impossible, and $L_j = \theta U_j$ for each $j$ with "
            r"$\partial F_i/\partial x_j > 0$. But such steps lead from every equation to one with $D_i > 0$:",
            Display(tuple(links)),
        ]
    else:
        body.append("The third inequality is strict, which is a contradiction.")
    return Section("Global stability, by monotonicity", (*body, _STABLE), _REFERENCES)


def _value(name: str, moment: Moment) -> sp.Expr:
    return Mean(state(name, moment.lag), moment.mean) if moment.mean else state(name, moment.lag)


def _averages(form: Form) -> bool:
    return any(term.lags for name in form.infected for term in form.terms[name])
