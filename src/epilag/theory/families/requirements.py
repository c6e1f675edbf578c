"""The restrictions on a normal form that several papers share."""

from collections.abc import Iterator

from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.transmission import Mismatch


def constant_exit_rate(form: NormalForm) -> None:
    if form.period is not None:
        raise Mismatch(f"{form.infectious} is left after a fixed time, and not at a constant rate")


def constant_births(form: NormalForm) -> Requirement:
    return Requirement(form.crowding, "births depend on the size of the population")


def lasting_immunity(form: NormalForm) -> Iterator[Requirement]:
    susceptible, infectious = form.susceptible, form.infectious
    yield Requirement(form.waning, f"{form.recovered} returns to {susceptible} at the rate {form.waning}")
    yield Requirement(form.infected_births, f"{susceptible}' has a term in {infectious} beside the incidence")


def one_delay(form: NormalForm) -> Requirement:
    transmission = form.transmission
    return Requirement(transmission.longest - transmission.shortest, "the delay is distributed, and not fixed")


def fixed_period(form: NormalForm) -> Iterator[Requirement]:
    """The SIR system in which I is left after a fixed time, with any incidence that is not delayed."""
    if form.period is None:
        raise Mismatch(f"{form.infectious} is left at a constant rate, and not after a fixed time")
    yield Requirement(form.transmission.longest, "the incidence is delayed")
    yield constant_births(form)
    yield from lasting_immunity(form)
