import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from epilag import InputError
from epilag.files.document import Text
from epilag.model.expressions.evaluate import vectorise
from epilag.model.expressions.scope import Scope
from epilag.model.expressions.symbols import parameter

VALUES = {"a": 2.0, "b": 3.0, "beta": 0.5, "E1": 7.0}
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


def read(text):
    return Scope(parameters=frozenset(VALUES), compartments=frozenset("SI")).read(Text(text))


def value(text):
    return float(vectorise([read(text)], list(map(parameter, VALUES)))(*VALUES.values())[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e-3", 0.001),
        (".5E+2", 50),
        ("010", 10),
        ("1_000", 1000),
        ("1/14", 1 / 14),
        ("a^b^a", 512),
        ("-a^2", -4),
        ("a**-1", 0.5),
        ("a/b*a", 4 / 3),
        ("a/b/a", 1 / 3),
        ("a - b - a", -3),
        ("a^2/b", 4 / 3),
        ("a − b", -1),
        ("a×b·a÷4", 3),
        ("2.5×10⁻³", 0.0025),
        ("a²*b", 12),
        ("√(a + 2)", 2),
        ("[a + b]*{a - b}", -5),
        ("e^(-a*b)", math.exp(-6)),
        ("𝑒^{−𝛽}", math.exp(-0.5)),
        ("exp[-β]", math.exp(-0.5)),
        ("cos(π)", -1),
        ("max(0,1,a)", 2),
        ("where(1 < a ≤ 2, 5, 6)", 5),
        ("where(a > b or a > 1 and b > 4, 5, 6)", 6),
    ],
)
def test_text_means_what_it_does_on_paper(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("beta S I", "no '*' between 'beta' and 'S'"),
        ("βSI", "write 'β*S*I'"),
        ("beta(1 - S)", "write 'beta*(...)'"),
        ("S(1 - S)", "write 'S*(...)'"),
        ("I(t - a)S", "no '*' between ')' and 'S'"),
        ("2e", "no '*' between '2' and 'e'"),
        ("1/2 beta", "a/(b*c) or (a/b)*c"),
        ("I²(t - a)", "I(t - tau)^2"),
        ("e^-a*b", "where its exponent ends"),
        ("2.5×10−3", "lost its superscript"),
        ("2.5×103", "lost its superscript"),
        ("0,5*I", "decimal point"),
        ("min(1,000, I)", "thousands separator"),
        ("1 000", "not one number"),
        ("0.5 per day", "A unit goes in a comment"),
        ("beta*S,", "ends in ','"),
        ("5%", "0.05"),
        ("I_a", "I(t - a)"),
        ("log10(I)", "log(x)/log(10)"),
        ("heaviside(t - 3)", "where("),
        ("(t > 3)*I", "where("),
        ("S' = -beta*S", "right-hand side alone"),
        ("\\beta*S", "without LaTeX"),
        ("(a + b", "missing ')'"),
        ("1/0", "not a finite number"),
        ("nan", "not a finite number"),
        ("(-8)^(1/3)", "not a real number"),
    ],
)
def test_text_that_could_be_misread_is_refused_with_its_mend(text, advice):
    with pytest.raises(InputError) as caught:
        read(text)
    assert advice in str(caught.value)


@pytest.mark.parametrize(
    ("text", "expected", "doubt"),
    [
        ("2E1", 20, "a multiple of E1"),
        ("b^1/2", 1.5, "For a root"),
        ("b^-a*b", 1 / 3, "ends at its first name"),
        ("2*10-3", 17, "lost its superscript"),
        ("max(0,5, a)", 5, "decimal comma"),
    ],
)
def test_sound_arithmetic_that_is_often_a_slip_is_read_with_a_warning(text, expected, doubt):
    assert value(text) == pytest.approx(expected, rel=1e-15)
    scope = Scope(parameters=frozenset(VALUES))
    scope.read(Text(text))
    with pytest.warns(UserWarning, match=doubt):
        scope.warnings.announce()


# A random expression is its text, with no more brackets than its precedence needs, and its value in plain Python.
SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
OPERATIONS = {
    "+": (SUM, SUM, PRODUCT, lambda x, y: x + y),
    "-": (SUM, SUM, PRODUCT, lambda x, y: x - y),
    "*": (PRODUCT, PRODUCT, SIGN, lambda x, y: x * y),
    "/": (PRODUCT, PRODUCT, SIGN, lambda x, y: x / y if abs(y) > 1e-3 else math.nan),
    "^": (POWER, ATOM, POWER, lambda x, y: x**y if 1e-3 < x < 1e3 and abs(y) < 9 else math.nan),
}


def bracketed(operand, level):
    return operand[0] if operand[1] >= level else f"({operand[0]})"


def joined(sign, left, right):
    level, left_level, right_level, operation = OPERATIONS[sign]
    text = f"{bracketed(left, left_level)} {sign} {bracketed(right, right_level)}"
    return text, level, math.nan if math.isnan(left[2] + right[2]) else operation(left[2], right[2])


def grown(parts):
    return st.one_of(
        st.builds(joined, st.sampled_from(list(OPERATIONS)), parts, parts),
        st.builds(joined, st.sampled_from(list(OPERATIONS)), parts, parts),
        parts.map(lambda part: (f"-{bracketed(part, SIGN)}", SIGN, -part[2])),
        parts.map(lambda part: (f"atan({part[0]})", ATOM, math.atan(part[2]))),
    )


LEAVES = [(text, ATOM, number) for text, number in (VALUES | {"2": 2.0, "0.75": 0.75, "15e-1": 1.5}).items()]
expressions = st.recursive(st.sampled_from(LEAVES), grown, max_leaves=8)


@seeded
@given(expressions)
def test_a_random_expression_has_the_value_of_its_tree(expression):
    text, _, expected = expression
    assume(abs(expected) < 1e6)
    assert value(text) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@seeded
@given(expressions, st.sampled_from(["", " ", "\t "]), st.sampled_from("×·*"), st.sampled_from(["^", "**"]))
def test_spaces_and_typeset_signs_change_nothing(expression, space, times, power):
    text, _, expected = expression
    assume(math.isfinite(expected))
    retyped = text.replace(" ", space).replace("*", times).replace("^", power).replace("beta", "β").replace("-", "−")
    assert read(retyped) == read(text)


TOKENS = [*"+-*/^()[],<>='.²", "a", "S", "I", "t", "e", "0", "1", "9", "1e9", "I(t - a)", " and ", " ", "pi"]
TOKENS += ["exp(", "log(", "sqrt(", "abs(", "min(", "where(", "mean(", "outflow("]


@settings(seeded, max_examples=600)
@given(st.lists(st.sampled_from(TOKENS), max_size=9).map("".join) | st.text(max_size=12))
def test_any_text_is_an_expression_in_known_names_or_gets_a_message(text):
    try:
        names = {symbol.name for symbol in read(text).free_symbols}
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert names <= {"t", *VALUES}
