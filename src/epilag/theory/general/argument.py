"""A proof in words and formulas, from which the LaTeX file and the report's section are both made."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Display:
    """Formulas on lines of their own. Each line has a left side, and a right side that starts with its relation.

    They are LaTeX that needs only amsmath and amssymb. A long sum goes on in a line whose left side is empty.
    """

    lines: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Reference:
    authors: str
    title: str


@dataclass(frozen=True)
class Section:
    """One step of the argument. A paragraph is plain text, with LaTeX between pairs of `$`."""

    title: str
    body: tuple[str | Display, ...]
    references: tuple[Reference, ...] = ()
