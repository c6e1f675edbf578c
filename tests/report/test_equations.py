import pytest

from epilag import load_model
from epilag.model.load import catalogue
from epilag.report.equations import model_blocks
from epilag.report.pages.markup import mathml


def right_side(expression, declared="a"):
    source = f"parameters: {{{declared}: 1}}\nequations:\n  x: '{expression}'"
    return model_blocks(source)[0].lines[0][1].replace(" ", "").replace(r"\,", " ")


@pytest.mark.parametrize(
    ("expression", "latex"),
    [
        ("a - (b - c)", "a-(b-c)"),
        ("a - -b", "a-(-b)"),
        ("-(a + b)*c", "-(a+b) c"),
        ("a*-b*c", "a (-b) c"),
        ("a*(-b*c)", "a (-b c)"),
        ("a/b*c/(d + 1)", r"\frac{a c}{b (d+1)}"),
        ("(a*b)^2 + (a^b)^c", "{(a b)}^{2}+{({a}^{b})}^{c}"),
        ("(-a)^2 - a^2", "{(-a)}^{2}-{a}^{2}"),
        ("a^(1/(b*c))", "{a}^{1/(b c)}"),
        ("2*3 + 2*(1/2)", r"2\cdot3+2\cdot\frac{1}{2}"),
        ("x*(t - 1) + x(t - 1)", r"x\cdot(t-1)+x(t-1)"),
        ("2e-3^2", r"{(2\times10^{-3})}^{2}"),
        ("exp(-a)*mean(x(t - L))", r"e^{-a} \left\langlex(t-L)\right\rangle"),
        ("where(t < 3, a, b)", r"\begin{cases}a&\text{if}\;t\lt3\\b&\text{otherwise}\end{cases}"),
    ],
)
def test_an_expression_keeps_its_meaning(expression, latex):
    assert right_side(expression) == f"={latex}"


def test_a_declared_name_wins_over_a_built_in_one():
    assert right_side("exp(a)", declared="e") == r"=\mathrm{exp}(a)"
    assert right_side("sqrt(t - 1)", declared="sqrt") == r"=\mathrm{sqrt}(t-1)"


def test_a_stage_is_an_integral_over_a_free_letter():
    source = "parameters: {s: 1}\nstages: {I: {inflow: s*I, duration: a + b, loss: m}}"
    equations, definitions = model_blocks(source)
    assert equations.lines == [("I(t)", r"= \int_0^{a + b} e^{- m \, u} \, \left[ s \, I \right](t - u) \, du")]
    assert definitions.lines[0][1] == r"= e^{- m \, (a + b)} \, \left[ s \, I \right](t - (a + b))"


def test_a_kernel_table_is_summed_up(model_from):
    model = model_from("""
        delays: {L: {family: table, lags: [1, 2, 4], weights: [1, 1, 2]}}
        equations: {x: -mean(x(t - L))}
        history: {x: 1}
    """)
    assert model_blocks(model.source)[1].lines == [("L", r"\sim \text{table}(3\;\text{lags from}\;1\;\text{to}\;4)")]


@pytest.mark.parametrize("name", catalogue())
def test_the_catalogue_is_typeset(name):
    sides = [side for block in model_blocks(load_model(name).source) for line in block.lines for side in line]
    assert sides
    assert all(mathml(side).startswith("<math") and "\\" not in mathml(side) for side in sides)


def test_indexed_equations_are_printed_once_and_a_sum_ends_where_it_should():
    source = "indices: {a: [young, old], b: a}\nequations:\n  I[a]: sum(C[a, b]*I[b](t - 1), b)*S[a] - I[old]"
    equations, indices = model_blocks(source)
    assert [(left, right.replace(" ", "").replace(r"\,", " ")) for left, right in equations.lines] == [
        (r"\frac{dI_{a}}{dt}", r"=(\sum_{b}C_{a,b} I_{b}(t-1)) S_{a}-I_{\mathrm{old}}")
    ]
    assert indices.lines[0] == ("a", r"\in \{\mathrm{young}, \mathrm{old}\}")
