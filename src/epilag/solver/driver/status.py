"""Why a run failed, and what to do about it, in words."""

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

from epilag.model.checks.stages import hand_written_stages
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import state, terms_of
from epilag.model.model import Model
from epilag.solver.lowering.structure import delayed_losses, losses_when_empty
from epilag.solver.stepper import block
from epilag.solver.stepper.failures import MAX_ATTEMPTS

_MESSAGES = {
    block.NEGATIVE: "negative: {name} falls below zero at t = {when:.6g}. {reason}",
    block.BLOW_UP: "blow-up: {name} grows without bound near t = {when:.6g}. Check the signs of its equation, or end "
    "the run earlier.",
    block.UNDEFINED: "not a number: the rate of {name} is NaN or infinite at t = {when:.6g}. Look for a division by "
    "zero, or a logarithm, root or power of a negative value.",
    block.STIFF: "stiff: at t = {when:.6g} a rate of about {amount:.2g} keeps the steps too short to reach the end, "
    "even those of the implicit method. Replace the fastest compartment by its steady value, or shorten the run.",
    block.BUDGET: f"step budget: the run reached t = {{when:.6g}} and would need more than {MAX_ATTEMPTS:,} steps. "
    "Shorten the run or loosen rtol.",
    block.UNDERFLOW: "underflow: at t = {when:.6g}, {name} depends on a value that fell below 1e-280 and could not be "
    "followed there. End the run earlier, or write the equation for the logarithm of that compartment.",
    block.PRECISION: "precision: at t = {when:.6g} the distance {name} grows again, after it was too small to keep its "
    "digits. Write the model with that distance as a compartment.",
    block.CHATTER: "chatter: at t = {when:.6g} a where(...) flips without end, as each side drives the state to the "
    "other. Replace it by a smooth switch such as tanh.",
    block.SMALL_START: "invalid: initial {name} is less than the history's inflow leaves in that stage. The least "
    "value is {amount:.10g}",
    block.QUADRATURE: "quadrature: a mean could not be resolved at t = {when:.6g}. Give its kernel a max, smooth its "
    "integrand or history, or loosen rtol.",
}


def explain(model: Model, endings: Floats, runs: Iterable[int]) -> dict[int, str]:
    found = {}
    for run in runs:
        cause, compartment, when, amount, _ = endings[run].tolist()
        name = model.compartments[int(compartment)] if compartment != block.NO_COMPARTMENT else "a compartment"
        reason = "" if cause != block.NEGATIVE else "Its history or initial value is negative."
        reason = _why_negative(model, name) if reason and when > 0 else reason
        found[int(run)] = _MESSAGES[int(cause)].format(name=name, when=when, amount=amount, reason=reason)
    return found


@lru_cache(maxsize=64)
def _why_negative(model: Model, name: str) -> str:
    if name in model.stages:
        return "The stage's inflow is negative."
    if delayed := delayed_losses(model, name):
        dies = any(
            term.could_extract_minus_sign() and not (term / state(name)).atoms(sp.Function) - term.atoms(sp.exp)
            for term in terms_of(model.equations[name])
        )
        if dies and not any(term.has(sp.exp) for term in delayed):
            cause = "Its delayed outflow seems to lack a survival factor, exp(-loss*delay)"
            return f"{cause}. Declare it under 'stages'."
    if name in hand_written_stages(model):
        cause = "It looks like a hand-written stage whose start does not match what its history's inflow left in it"
        return f"{cause}. Declare it under 'stages'."
    if losses := losses_when_empty(model, name):
        return f"The term {losses[0]} takes from it even when it is empty."
    if setting := [pulse for pulse, written in model.pulses.items() if name in written.assignments]:
        return f"The pulse {setting[0]!r} may take more than it holds."
    return "Check for a negative rate among the parameters, or a history outside the model's range."
