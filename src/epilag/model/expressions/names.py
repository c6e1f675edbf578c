"""What may be a name, and which spellings mean the same one."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from epilag import limits
from epilag.errors import InputError, look_alike_advice, shortened, suggestion

# The fixed columns of the tables that also have a column for each parameter, or for each compartment. Format 1
# allows every other name, so a column that is added to such a table has to give way to the user's.
PARAMETER_CLASHES = frozenset(
    {"point", "status", "kind", "curve", "branch", "abscissa", "frequency", "stability", "changes_stability"}
)
COMPARTMENT_CLASHES = PARAMETER_CLASHES | {"history", "equilibrium", "residual", "isolated", "complete"}

NAME = r"[^\W\d][\w\u0300-\u036f]*"
SUBSCRIPT = "[\u1d62-\u1d6a\u2080-\u2089\u2090-\u209c\u2c7c]+"
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹]")


def check_name(name: str) -> None:
    """Refuse what cannot be declared."""
    if len(name) > limits.NAME_LENGTH:
        raise InputError(f"the name is longer than the limit of {limits.NAME_LENGTH} characters.")
    if not re.fullmatch(NAME, name) or _SUPERSCRIPTS.search(name) or not name.replace("_", "a")[0].isalpha():
        raise InputError(f"'{name}' is not a name. A name starts with a letter, and has only letters, digits and '_'.")
    if normal_form(name) == "t":
        raise InputError("'t' is the time, and a column of the tables. Choose another name.")


def normal_form(name: str) -> str:
    """One form for names that look alike: the micro sign and mu, or a subscript and its plain digit."""
    return unicodedata.normalize("NFKC", name)


def spellings(name: str) -> set[str]:
    """The ways to type a name on a plain keyboard: `μ₁` is `mu1` or `mu_1`."""
    if name.isascii():
        return {name}
    forms = {name, re.sub(f"(?<!_){SUBSCRIPT}", r"_\g<0>", name)}
    return {"".join(map(_spelled_out, normal_form(form))) for form in forms}


def _spelled_out(letter: str) -> str:
    if letter == "ß":  # the usual stand-in where a keyboard or a code page has no Greek
        return "beta"
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if not greek:
        return letter
    word = greek[2].lower().replace("lamda", "lambda")
    return word if greek[1] == "SMALL" else word.capitalize()


class Names:
    """Declared names, which can be found under any of their spellings."""

    def __init__(self, declared: Iterable[str]) -> None:
        self.declared = {normal_form(name): str(name) for name in declared}
        self._spelled: dict[str, set[str]] = defaultdict(set)
        for name in self.declared.values():
            for spelling in spellings(name):
                self._spelled[spelling].add(name)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and any(spelling in self._spelled for spelling in spellings(name))

    def find(self, name: str, any_case: bool = False) -> str | None:
        """The declared name that `name` stands for, if there is one."""
        if len(name) > 2 * limits.NAME_LENGTH:
            return None
        if normal_form(name) in self.declared:
            return self.declared[normal_form(name)]
        typed = spellings(name)
        found = {match for spelling in typed for match in self._spelled.get(spelling, ())}
        if any_case and not found:
            lower = {spelling.lower() for spelling in typed}
            found = {match for key, matches in self._spelled.items() if key.lower() in lower for match in matches}
        if len(found) > 1:
            raise InputError(f"'{name}' could be {' or '.join(map(repr, sorted(found)))}. Write it as it is declared.")
        return found.pop() if found else None

    def require(self, name: str, kind: str) -> str:
        """The declared name that `name` stands for. `kind` says what it has to be, as in "a parameter"."""
        found = self.find(name)
        if found is None:
            raise InputError(f"'{shortened(name)}' is not {kind}. {self.nearest(name)}")
        return found

    def nearest(self, name: str, also: Iterable[str] = ()) -> str:
        """The end of a message about an unknown name."""
        also = list(also)
        spelled = [spelling for known in self.declared.values() for spelling in sorted(spellings(known))]
        if advice := look_alike_advice(name, [*self.declared.values(), *spelled, *also]):
            return advice
        plain = {min(spellings(known)): known for known in (*also, *self.declared.values())}
        advice = suggestion(min(spellings(name[: limits.NAME_LENGTH])), plain)
        return re.sub(r"(?<=')\w+(?='\?)", lambda match: plain[match[0]], advice)
