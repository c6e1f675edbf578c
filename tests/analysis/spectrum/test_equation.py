import pytest
import sympy as sp

import epilag
from epilag.analysis.spectrum.equation import characteristic_equation
from epilag.analysis.steady.notation import with_transforms
from epilag.analysis.steady.rows import unknown
from epilag.model.expressions.symbols import parameter

FIVE_LINKED = """
    equations: {a: b(t - 1) - a, b: c - 2*b, c: d - 3*c, d: e(t - 2) - 4*d, e: -a - 5*e}
    history: {a: 1, b: 1, c: 1, d: 1, e: 1}
"""
SPREAD = """
    parameters: {mu: 0.1, m: 4}
    delays: {L: {family: gamma, shape: 2, scale: m}, U: {family: uniform, min: 1, max: m}}
    equations: {x: -0.3*mean(exp(-mu*L)*x(t - L)) - 0.2*mean(x(t - 2*U - 1))}
    history: {x: 1}
"""
CATALOGUE = ["host_vector", "seir_latent", "sir_density_births", "sir_fixed_period", "sirs_fixed_immunity"]


@pytest.mark.parametrize("source", [*CATALOGUE, FIVE_LINKED, SPREAD], ids=[*CATALOGUE, "five", "spread"])
def test_the_printed_equation_has_the_roots_that_are_found(model_from, source):
    model = model_from(source) if ":" in source else epilag.load_model(source)
    roots = epilag.find_roots(model, count=3).merge(epilag.find_equilibria(model), on="equilibrium")
    equations = {free: characteristic_equation(model, free) for free in set(roots["kind"] == "disease_free")}
    assert len(roots) >= 3
    for _, row in roots.iterrows():
        equation = equations[row["kind"] == "disease_free"]
        values = {parameter(name): value for name, value in model.parameters.items()}
        values |= {unknown(name): row[name] for name in model.compartments}
        function, root = with_transforms(model, equation.function).xreplace(values), complex(row["real"], row["imag"])
        near, far = (sp.lambdify(equation.root, function.doit())(root + step) for step in (1e-9, 1e-3))
        assert abs(near) < 1e-5 * abs(far)


def test_the_text_is_that_of_the_paper():
    equation = characteristic_equation(epilag.load_model("sir_vertical"), disease_free=True)
    assert equation.text == "(lambda + mu) * (delta*mu + gamma + lambda - a_1*exp(-lambda*tau)) = 0"
    assert equation.legend[0][0] == "a_1 = S_0*beta/(S_0*alpha + 1)"
    assert r"e^{- \lambda \tau}" in equation.latex


def test_a_kernel_is_named_with_its_laplace_transform(model_from):
    legend = [text for text, _ in characteristic_equation(model_from(SPREAD)).legend]
    assert "L ~ gamma(shape = 2, scale = m)" in legend
    assert any(text.endswith("(m*(lambda + mu) + 1)^(-2)") for text in legend)


@pytest.mark.parametrize("name", ["lambda", "λ"])
def test_the_root_does_not_take_the_name_of_a_parameter(model_from, name):
    model = model_from(f"parameters: {{{name}: 1}}\nequations: {{x: -{name}*x(t - 1)}}\nhistory: {{x: 1}}")
    assert f"{name}*exp(-z)" in characteristic_equation(model).text


def test_a_forced_model_has_none(model_from):
    with pytest.raises(epilag.InputError, match="depends on t"):
        characteristic_equation(model_from("equations: {x: sin(t) - x(t - 1)}\nhistory: {x: 1}"))
