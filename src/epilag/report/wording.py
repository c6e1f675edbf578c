"""Phrases that the sentences and captions share."""

from collections.abc import Iterable

from epilag.report.typesetting import number

# What runs are compared with. Each key begins the names of two columns of the table `summary`.
STANDARDS = {"threshold": "the threshold $R_0$ = 1", "stability": "the characteristic roots", "theorem": "a theorem"}


def listed(items: Iterable[str], joint: str = "and") -> str:
    *first, last = items
    return f"{', '.join(first)} {joint} {last}" if first else last


def number_range(low: float, high: float) -> str:
    """A range, or the one number that both its ends print as."""
    return number(low) if number(low) == number(high) else f"{number(low)} to {number(high)}"


def out_of(count: int, total: int, noun: str) -> str:
    """As in "3 of the 8 points" and "all 8 points"."""
    if count < total:
        return f"{count:,} of the {counted(total, noun)}"
    return f"the {noun}" if total == 1 else f"both {noun}s" if total == 2 else f"all {counted(total, noun)}"


def at_points(count: int, total: int) -> str:
    """As in " at 3 of the 8 points". It is empty for a study of one point."""
    return f" at {out_of(count, total, 'point')}" if total > 1 else ""


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
