import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

from epilag.model.expressions.names import NAME
from epilag.report.pages.markup import mathml
from epilag.report.plots.style import label
from epilag.report.typesetting import format_r0, number, symbol


@pytest.mark.parametrize(
    ("names", "latex"),
    [
        (["mu1", "mu_1", "μ₁", "µ1"], "μ_{1}"),
        (["lambda"], "λ"),
        (["Lambda"], "Λ"),
        (["alpha_S"], "α_{S}"),
        (["beta_host_2"], r"β_{\mathrm{host},2}"),
        (["BETA"], r"\mathrm{BETA}"),
        (["kind_"], r"\mathrm{kind\_}"),
    ],
)
def test_names_become_symbols(names, latex):
    assert {symbol(name) for name in names} == {latex}


@pytest.mark.filterwarnings("ignore:Glyph")
@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.from_regex(NAME, fullmatch=True).filter(lambda name: name.replace("_", "a")[0].isalpha()))
def test_every_name_can_be_typeset(name):
    assert MathTextParser("path").parse(label(name)).width >= 0
    assert mathml(symbol(name)).startswith("<math")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.332249, "0.3322"),
        (-0.0, "0"),
        (-2.5e-7, "−2.5 × 10⁻⁷"),
        (1e-130, "10⁻¹³⁰"),
        (123456, "123,500"),
        (9999999.0, "10⁷"),
        (float("inf"), "∞"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_r0_keeps_the_digits_that_show_its_side_of_one():
    assert [format_r0(value) for value in (1.0000004, 0.99999, 1.0)] == ["1.0000004", "0.99999", "1"]
