"""The restrictions on an outline that several papers share."""

from collections.abc import Iterator

from epilag.theory.families.normal_form import Outline, Requirement
from epilag.theory.families.transmission import Mismatch


def constant_exit_rate(outline: Outline) -> None:
    if outline.period is not None:
        raise Mismatch(f"{outline.infectious} is left after a fixed time, and not at a constant rate")


def constant_births(outline: Outline) -> Requirement:
    return Requirement(outline.crowding, "births depend on the size of the population")


def lasting_immunity(outline: Outline) -> Iterator[Requirement]:
    susceptible, infectious = outline.susceptible, outline.infectious
    yield Requirement(outline.waning, f"{outline.recovered} returns to {susceptible} at the rate {outline.waning}")
    yield Requirement(outline.diverted, f"{susceptible}' has a term in {infectious} beside the incidence")


def one_delay(outline: Outline) -> Requirement:
    transmission = outline.transmission
    return Requirement(transmission.longest - transmission.shortest, "the delay is distributed, and not fixed")
