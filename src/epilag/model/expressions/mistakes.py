"""What people type by mistake, or for a kind of model that is not supported, and what to tell them."""

import re
import unicodedata
from collections.abc import Container, Iterator

from epilag.errors import InputError, shortened
from epilag.files.cells import thousands_warning

NEUTRAL = "a derivative inside an expression is a neutral term, and neutral equations are not supported."
DECIMAL_COMMA = "Write a decimal point, and no thousands separator."
DOT_ABOVE = "\u0307"

_SWITCH = "Write a switch as where(t < 30, a, b)."
_INTEGRAL = "Declare a delay under `delays`, and write the integral as mean(...), or write integral(X, w)."
_LOST_SUPERSCRIPT = "looks like a power of ten that lost its superscript. Write it as in 2e-3 or 2e3."
_TOP_LEVEL = "It belongs at the top level of the model file."
_STOCHASTIC = "Stochastic equations are not supported."

# Text that the grammar would accept, and read as no writer means it.
_MISLEADING = (
    (r"(?:^|[×·⋅]) *10[−–]\d{1,3}(?![\w.])", _LOST_SUPERSCRIPT),
    (r"[×·⋅] *10[1-9](?![\w.^])", _LOST_SUPERSCRIPT),
    (r"(?i)^[-+]?\.(nan|inf)$", "is not a finite number. Write a number."),
    (r"(?<![\w.])\d+,0\d", f"has a comma inside a number. {DECIMAL_COMMA}"),
    (r"(?<!\w)e *\^ *-[^\W\d]\w* *[*/]", "does not show where its exponent ends. Put it in brackets: e^(-a*b)."),
)
# Text that is valid arithmetic, but is more often a mistake.
_SUSPECT = (
    (r"(?<![\w.])(?:19|20)\d\d-[01]\d-[0-3]\d(?![\w.])", "is read as a subtraction, not as a date. Write the time."),
    (r"(?:^|(?<!\*)\*) *10-\d{1,3}(?![\w.])", f"is read as a subtraction, but {_LOST_SUPERSCRIPT}"),
    (r"(?:\^|\*\*) *-?1 */", "raises to the power 1, and then divides. For a root, write x^(1/2)."),
    (
        r"(?:\^|\*\*) *-[^\W\d]\w* *[*/]",
        "has an exponent that ends at its first name. Add brackets: x^(-a)*b or x^(-a*b).",
    ),
    (r"(?:min|max) *\((?=[^()]{0,80}, )[^()]{0,80}(?<![\w.])\d+,\d", f"may hold a decimal comma. {DECIMAL_COMMA}"),
)

_SIGNS = {
    "%": "Write a share as a fraction: 0.05 for 5%.",
    "=": "Give the right-hand side alone. In a condition, write '=='.",
    ",": f"{DECIMAL_COMMA} Several values go in a study's design, as a list in square brackets.",
    "\\": "Write names without LaTeX, as in beta*S*I.",
    "$": "Write names without LaTeX, as in beta*S*I.",
    "∫": _INTEGRAL,
    "√": "Write sqrt(x).",
    "|": "Write abs(x).",
    ":": "Start each entry on its own line, or put a comma between entries.",
    "#": "Put a space before a comment's '#'.",
    "?": "If that was a Greek letter, type it again and save the file as UTF-8.",
}
_FOREIGN_FUNCTIONS = {
    r"log_?10|lg": "Write log(x)/log(10).",
    r"log_?2": "Write log(x)/log(2).",
    r"sum": "A sum runs over an index. Declare one under `indices`, and write sum(I[b], b).",
    r"pow|power": "Write x^y.",
    r"h|heaviside|heav|step|if|ifelse|piecewise|sign": _SWITCH,
    r"int|integrate|quad|conv": _INTEGRAL,
    r"lag|lagvalue|delay|past": "A past value is written I(t - tau).",
    r"round": "Write floor(x + 1/2).",
    r"ceiling": "Write ceil(x).",
    r"rand|randn|random|noise": _STOCHASTIC,
}
_FOREIGN_EQUATIONS = {
    r"\(t-": NEUTRAL,
    r"\([tnk]\+|_\{?[tnk]\+": "this is a step in discrete time, and difference equations are not supported.",
    r"''|\"|[d∂]\^\(?[2-9]": "higher derivatives are not supported. Give the first one a compartment of its own.",
    r"[dD]\w*\^": "this is a fractional derivative, and fractional equations are not supported.",
    r"/[d∂][^t]|\(t,|,t\)": "partial differential equations are not supported. For a fixed age class, use `stages`.",
    r"^d\w+\(t\)$": f"this is a differential. {_STOCHASTIC} Write dS/dt.",
}
_FOREIGN_KEYS = {
    r"std|stdev|var|variance|rate": "Give `mean` and `sd`, or the keys of the family. A gamma's scale is 1/rate.",
    r"initial.(conditions?|values?|states?)": "Give the start under `history`, and a jump at 0 under `initial`.",
    r"name|title": "The name is that of the file. Text for the report goes under `description`.",
    r"compartments|variables|states": "The keys of `equations` and `stages` declare the compartments.",
    r"equations|stages|new_infections|indices|nonnegative|labels|unit|start|data|pulses|outputs": _TOP_LEVEL,
    r"design|t_end|rtol|trajectories|boundaries": "It belongs at the top level of a study file.",
    r"grid|sobol|lhs": "It belongs under a study's `design`.",
    r"step|by": "Give the number of values as `count`.",
}


def check_misleading(text: str, keyboard: str) -> None:
    """Refuse text, given as it was pasted and in a keyboard's signs, that would be misread."""
    for pattern, cause in _MISLEADING:
        if re.search(pattern, text) or re.search(pattern, keyboard):
            raise InputError(f"'{shortened(text)}' {cause}")


def warnings_about(text: str, keyboard: str, key: str) -> Iterator[str]:
    """What is doubtful in the expression that stands under a key, such as `parameters.N`."""
    yield from (f"'{shortened(text)}' {cause}" for pattern, cause in _SUSPECT if re.search(pattern, keyboard))
    for number in re.findall(r"(?<![\w.])[1-9]\d{0,2}\.\d{3}(?![\w.])", keyboard):
        if cause := thousands_warning(number, key):
            yield cause


def sign_advice(sign: str) -> str:
    return _SIGNS.get(sign, "Use numbers, names, + - * / ^ and matching brackets.")


def key_advice(key: str) -> str | None:
    """Where a key that a file may not have belongs."""
    return _matching(_FOREIGN_KEYS, key)


def equation_cause(key: str) -> str | None:
    """The kind of unsupported model that an equation's key belongs to."""
    return next((cause for pattern, cause in _FOREIGN_EQUATIONS.items() if re.search(pattern, key)), None)


def name_advice(name: str, called: bool, known: Container[str], compartments: Container[str]) -> str | None:
    """What an undeclared name was meant to be, if it is not just misspelt."""
    undotted = unicodedata.normalize("NFD", name).replace(DOT_ABOVE, "")
    derived = re.fullmatch(r"d(.+?)(_?dt)?", name)
    if undotted in compartments or (derived and derived[1] in compartments) or name in ("diff", "derivative", "dt"):
        return f"If it is a product, write the '*'; {NEUTRAL}"
    if re.fullmatch(r"d[WB](_?\w)?", name):
        return _STOCHASTIC
    if called and (advice := _matching(_FOREIGN_FUNCTIONS, name)):
        return advice
    if name == "e":
        return "Declare it, or write exp(1) for Euler's number."
    stem, _, subscript = name.rpartition("_")
    if stem in compartments and subscript in known:
        return f"A past value is written {stem}(t - {subscript})."
    factors = _factors(name, known)
    return f"For a product, write '{'*'.join(factors)}'." if factors else None


def _matching(advice: dict[str, str], word: str) -> str | None:
    return next((text for pattern, text in advice.items() if re.fullmatch(pattern, word.lower())), None)


def _factors(name: str, known: Container[str]) -> list[str] | None:
    """The known names that, run together, spell this one."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        starts = [start for start in splits if name[start:end] in known]
        if starts:
            splits[end] = [*splits[starts[0]], name[starts[0] : end]]
    return splits.get(len(name))
