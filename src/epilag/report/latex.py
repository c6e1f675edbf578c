"""Text and formulas as pdfLaTeX takes them, with no package but amsmath and amssymb."""

import re
from collections.abc import Iterable, Iterator

from sympy.printing.latex import translate

from epilag.model.expressions.names import SUBSCRIPT, normal_form, spellings

_GREEK = "[µΑ-ωϑϕϵ]"
_SIGNS = {"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "→": r"\to", "∞": r"\infty", "×": r"\times", "−": "-", "′": "'"}
_SIGNS |= {"⟨": r"\langle", "⟩": r"\rangle", "<": "<", ">": ">", "|": "|"}
_SPECIAL = {sign: "\\" + sign for sign in "#$%&_{}"} | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
_WIDTH = 62  # printed signs in a line of a display
_TOKEN = re.compile(r"\\(?:left|right|begin|end)\b|\\[A-Za-z]+|\\.|.", re.DOTALL)
_DEPTH = {"{": 1, r"\left": 1, r"\begin": 1, "}": -1, r"\right": -1, r"\end": -1}


def for_pdflatex(latex: str) -> str:
    """The formula with what MathML takes and pdfLaTeX does not, Greek letters above all, spelled for the latter."""
    latex = re.sub(r"\\([lg])t\b", lambda match: "<" if match[1] == "l" else ">", latex)
    latex = re.sub(rf"\\mathrm{{(\w{SUBSCRIPT})}}", r"\1", latex)  # a letter with a subscript is no word
    latex = re.sub(rf"({SUBSCRIPT})_{{", lambda match: f"_{{{normal_form(match[1])},", latex)
    latex = re.sub(SUBSCRIPT, lambda match: f"_{{{normal_form(match[0])}}}", latex)
    latex = re.sub(_GREEK, lambda match: translate(min(spellings(match[0]))) + " ", latex)
    return re.sub(r"(?<=[^\s\\]) (?=[ _^})])", "", latex)


def text(plain: str) -> str:
    def spelled(sign: str) -> str:
        if re.fullmatch(f"{_GREEK}|{SUBSCRIPT}", sign) or sign in _SIGNS:
            return rf"\ensuremath{{{for_pdflatex(_SIGNS.get(sign, sign))}}}"
        return _SPECIAL.get(sign, sign)

    return "".join(map(spelled, plain))


def paragraph(mixed: str) -> str:
    """Plain text with formulas between pairs of `$`."""
    return "".join(f"${for_pdflatex(part)}$" if odd % 2 else text(part) for odd, part in enumerate(mixed.split("$")))


def aligned(lines: Iterable[tuple[str, str]]) -> str:
    """Left and right sides as a display. A sum that is too long for the page goes on in the next line."""
    rows = []
    for left, right in lines:
        first, *rest = _broken(right)
        rows += [f"{left} &{first}", *(rf"&\quad {part}" for part in rest)]
    body = " \\\\\n".join(f"  {for_pdflatex(row).strip()}" for row in rows)
    return f"\\begin{{align*}}\n{body}\n\\end{{align*}}"


def _broken(latex: str) -> list[str]:
    lines = [""]
    for term in _terms(latex):
        if _width(lines[-1]) > 3 and _width(lines[-1] + term) > _WIDTH:
            lines.append("")
        lines[-1] += term
    return lines


def _terms(latex: str) -> Iterator[str]:
    """The pieces between the signs + and - that stand outside every group."""
    depth = start = 0
    for token in _TOKEN.finditer(latex):
        depth += _DEPTH.get(token[0], 0)
        if token[0] in "+-" and not depth and latex[: token.start()].endswith(" "):
            yield latex[start : token.start()]
            start = token.start()
    yield latex[start:]


def _width(latex: str) -> float:
    """An estimate. A fraction counts as its two lines side by side, so it errs on the wide side."""
    printed = re.sub(r"\\(?:left|right|mathrm|operatorname|text|frac)\b|\\[,;]|[{}_^ ]", "", latex)
    return len(re.sub(r"\\[A-Za-z]+", "x", printed))
