"""The endemic equilibria of a random model, by Newton's method from many starts. Nothing here uses epilag."""

import re

import numpy as np

from .generator import KERNELS

STARTS = 48


def rates_at_rest(model, parameters, states):
    """What is zero at an equilibrium, with a row a compartment. `parameters` broadcast against each row of `states`."""
    values = {"exp": np.exp, **parameters, **dict(zip(model.compartments, states, strict=True))}

    def evaluate(text):
        text = re.sub(r"\(t - \w+\)", "", str(text)).replace("exp(-mu*L)", "survival").replace("^", "**")
        return eval(re.sub(r"outflow\((\w+)\)", r"out_\1", text).replace("mean", ""), values)

    values["survival"] = parameters.get("survival")
    for name, text in model.definitions.items():
        values[name] = evaluate(text)
    rows = {}
    for name, stage in model.stages.items():
        inflow, duration, loss = (evaluate(stage[key]) for key in ("inflow", "duration", "loss"))
        values[f"out_{name}"] = np.exp(-loss * duration) * inflow
        rows[name] = inflow * (duration if stage["loss"] == "0" else -np.expm1(-loss * duration) / loss) - values[name]
    rows |= {name: evaluate(text) for name, text in (model.equations | model.totals).items()}
    return np.array([rows[name] for name in model.compartments])


def _survival(model):
    """The mean of exp(-mu L)."""
    distribution, cut = KERNELS[model.features["kernel"]][1](model.parameters["tau"])
    mu, cut = model.parameters.get("mu", 0), min(cut, distribution.isf(1e-17))
    return distribution.expect(lambda lag: np.exp(-mu * lag), ub=cut, conditional=True, epsabs=1e-14, epsrel=1e-13)


def refine(model, betas, states, steps):
    """Newton's method in logarithms, with a column a start. Returns the states and the size of the last step."""
    parameters = model.parameters | {"beta": betas, "survival": _survival(model) if model.features["kernel"] else 1}
    size, logs = len(states), np.log(states)
    complex_step = 1e-30j * np.eye(size)[:, :, None]
    with np.errstate(all="ignore"):
        for _ in range(steps):
            shifted = np.exp(logs)[:, None] * (1 + complex_step)
            # Rates a head have no root where the infected vanish.
            rates = rates_at_rest(model, parameters, shifted) / shifted
            jacobians, sides = rates.imag.transpose(2, 0, 1) * 1e30, -rates.real[:, 0].T[..., None]
            usable = np.isfinite(np.linalg.slogdet(jacobians).logabsdet)
            step = np.full(logs.shape, np.nan)
            step[:, usable] = np.linalg.solve(jacobians[usable], sides[usable])[..., 0].T
            length = np.abs(step).max(axis=0)
            logs = logs + step / np.maximum(1, length / 2)
    return np.exp(logs), length


def endemic_states(model, betas, random):
    """For each value of beta, the positive equilibria that were found, with a row each. Some are repeated."""
    sizes = np.array([model.parameters[f"N{name[1:]}"] for name in model.compartments])
    infected = np.isin(model.compartments, list(model.new_infections))[:, None]
    count = STARTS * len(betas)
    shares = 10 ** (random.uniform(-1.5, 0, (len(sizes), count)) + infected * random.uniform(-5, 0, count))
    states, error = refine(model, np.repeat(betas, STARTS), sizes[:, None] * shares, 50)
    found = (error < 1e-9) & (states > 1e-14 * sizes[:, None]).all(axis=0)
    return [states.T[found & (np.arange(count) // STARTS == point)] for point in range(len(betas))]
