"""Models from the literature, by whether a Volterra functional is known for them. R0 > 1 in each."""

import tempfile
import warnings
from pathlib import Path

import yaml

from epilag import load_model

_RATES = {"mu": 0.02, "beta": 0.6, "gamma": 0.1, "tau": 3, "a": 2, "b": 0.3, "d": 0.05, "p": 0.4}
_KERNELS = {"L": {"family": "gamma", "shape": 2.5, "scale": 1}, "M": {"family": "uniform", "min": 1, "max": 4}}


def _sir(incidence, infected="F - (mu + gamma)*I", susceptible="mu - mu*S - F"):
    return {"definitions": {"F": incidence}, "equations": {"S": susceptible, "I": infected}, "new": {"I": "F"}}


def _groups(count):
    def force(i):
        return " + ".join(f"{1 + (i + 2 * j) % 3}*b*I{j}(t - tau)/(1 + a*I{j}(t - tau))" for j in range(count))

    equations = {f"S{i}": f"mu - mu*S{i} - F{i}" for i in range(count)}
    equations |= {f"I{i}": f"F{i} - (mu + {i + 1}*gamma)*I{i}" for i in range(count)}
    definitions = {f"F{i}": f"S{i}*({force(i)})" for i in range(count)}
    return {"definitions": definitions, "equations": equations, "new": {f"I{i}": f"F{i}" for i in range(count)}}


_LEAKY = {"F": "beta*S*I(t - tau)", "G": "p*beta*V*I(t - tau)"}
_VACCINE = {"S": "mu - (mu + d)*S - F + b*V", "V": "d*S - (mu + b)*V - G"}

SETTLE = {
    "fixed delay": _sir("beta*S*I(t - tau)"),
    "distributed, saturating": _sir("beta*S*mean(I(t - L)/(1 + a*I(t - L)))"),
    "function of a mean": _sir("beta*S*mean(I(t - M))/(1 + a*mean(I(t - M)))"),
    "Beddington-DeAngelis": _sir("beta*S*I(t - tau)/(1 + a*I(t - tau) + b*S)"),
    "Holling in both": _sir("beta*S/(1 + b*S)*(1 - exp(-I(t - tau)))"),
    "crowding": _sir("beta*S*I(t - tau)", "F - (mu + gamma)*I - b*I^2"),
    "distributed latency": _sir("beta*S*I", "mean(exp(-mu*L)*F(t - L)) - (mu + gamma)*I")
    | {"new": {"I": "mean(exp(-mu*L)*F(t - L))"}},
    "distributed relapse": _sir("beta*S*I", "F - (mu + gamma)*I + p*gamma*mean(exp(-mu*M)*I(t - M))"),
    "latent stage": {
        "definitions": {"F": "beta*S*I(t - 1)"},
        "equations": {"S": "mu - mu*S - F", "I": "outflow(E) - (mu + gamma)*I", "R": "gamma*I - mu*R"},
        "stages": {"E": {"inflow": "F", "duration": "tau", "loss": "mu"}},
        "new": {"E": "F", "I": 0},
    },
    "infectious stage": {
        "definitions": {"F": "beta*S*I/(1 + b*I + d*S)"},
        "equations": {"S": "mu - mu*S - F"},
        "stages": {"I": {"inflow": "F", "duration": "tau", "loss": "mu"}},
        "new": {"I": "F"},
    },
    "closed population": {
        "definitions": {"N": "S + I + R", "F": "beta*S*I(t - tau)/N"},
        "equations": {"S": "mu*N - F - mu*S", "I": "F - (mu + gamma)*I", "R": "gamma*I - mu*R"},
        "new": {"I": "F"},
        "history": {"S": 9900, "I": 100, "R": 0},
    },
    "cholera": {
        "definitions": {"F": "beta*S*B/(a + B) + b*S*I"},
        "equations": {"S": "mu - mu*S - F", "I": "F - (mu + gamma)*I", "B": "p*I(t - tau) - d*B"},
        "new": {"I": "F", "B": 0},
    },
    "relapse": {
        "definitions": {"F": "beta*S*I(t - tau)"},
        "equations": {
            "S": "mu - mu*S - F",
            "E": "(1 - p)*F - (mu + b)*E",
            "I": "p*F + b*E + d*R - (mu + gamma)*I",
            "R": "gamma*I - (mu + d)*R",
        },
        "new": {"E": "(1 - p)*F", "I": "p*F", "R": 0},
    },
    "cell to cell": {
        "definitions": {"F": "beta*x*v + b*x*y", "G": "mean(exp(-d*M)*F(t - M))"},
        "equations": {"x": "mu - mu*x - F", "y": "G - gamma*y", "v": "p*exp(-d*tau)*y(t - tau) - a*v"},
        "new": {"y": "G", "v": 0},
    },
    "absorbed virus": {
        "definitions": {"F": "beta*x*v"},
        "equations": {"x": "mu - mu*x - F", "y": "F(t - tau) - gamma*y", "v": "a*y - v - F"},
        "new": {"y": "F(t - tau)", "v": 0},
    },
    "leaky vaccine": {
        "definitions": _LEAKY,
        "equations": _VACCINE | {"I": "F + G - (mu + gamma)*I"},
        "new": {"I": "F + G"},
    },
    "perfect vaccine": {
        "definitions": _LEAKY | {"G": "0"},
        "equations": _VACCINE | {"I": "F - (mu + gamma)*I"},
        "new": {"I": "F"},
    },
    "milder breakthrough": {
        "definitions": {"F": "beta*S*(I + p*J)", "G": "b*beta*V*(I + p*J)"},
        "equations": {
            "S": "mu - (mu + d)*S - F",
            "V": "d*S - mu*V - G",
            "I": "F - (mu + gamma)*I",
            "J": "G - (mu + gamma)*J",
        },
        "new": {"I": "F", "J": "G"},
    },
    "milder breakthrough with latency": {
        "definitions": {"F": "beta*S*(I + p*J)", "G": "b*beta*V*(I + p*J)"},
        "equations": {
            "S": "mu - (mu + d)*S - F",
            "V": "d*S - mu*V - G",
            "E": "F - (mu + a)*E",
            "H": "G - (mu + b)*H",
            "I": "a*E - (mu + gamma)*I",
            "J": "b*H - (mu + gamma)*J",
        },
        "new": {"E": "F", "H": "G", "I": 0, "J": 0},
    },
    "host and vector": {
        "definitions": {"F": "beta*S*W", "G": "b*V*I"},
        "equations": {
            "S": "mu - mu*S - F",
            "I": "exp(-mu*tau)*F(t - tau) - (mu + gamma)*I",
            "V": "d - d*V - G",
            "W": "exp(-2*d)*G(t - 2) - d*W",
        },
        "new": {"I": "exp(-mu*tau)*F(t - tau)", "W": "exp(-2*d)*G(t - 2)"},
    },
    "two groups": _groups(2),
    "three groups": _groups(3),
}

# For some values of its parameters, each has a periodic solution or a second endemic equilibrium.
TRAPS = {
    "old news": _sir("beta*S*I/(1 + a*I(t - tau))"),
    "psychological effect": _sir("beta*S*I(t - tau)/(1 + a*I(t - tau)^2)"),
    "convex incidence": _sir("beta*S*I*(1 + a*I)"),
    "saturated treatment": _sir("beta*S*I(t - tau)", "F - (mu + gamma)*I - b*I/(1 + a*I)"),
    "delayed loss of immunity": _sir("beta*S*I", susceptible="mu - mu*S - F + gamma*exp(-mu*tau)*I(t - tau)"),
    "logistic hosts": _sir("beta*S*I(t - tau)", susceptible="b*S*(1 - S) - F"),
    "reinfection": {
        "definitions": {"F": "beta*S*I"},
        "equations": {"S": "mu - mu*S - F", "E": "F - a*E*I - (mu + d)*E", "I": "a*E*I + d*E - (mu + gamma)*I"},
        "new": {"E": "F", "I": 0},
    },
    "leaky vaccine with recovery to S": {
        "definitions": _LEAKY,
        "equations": _VACCINE | {"S": _VACCINE["S"] + " + gamma*I", "I": "F + G - (mu + gamma)*I"},
        "new": {"I": "F + G"},
    },
}


def model_of(entry, **values):
    text = yaml.safe_dump(entry)
    words = set("".join(c if c.isalnum() else " " for c in text).split())
    history = {name: f"{0.05 + 0.1 * n}*(2 + sin(t))" for n, name in enumerate(entry["equations"])}
    fields = {key: value for key, value in entry.items() if key != "new"}
    fields |= {"new_infections": entry["new"], "parameters": {k: v for k, v in (_RATES | values).items() if k in words}}
    fields |= {"history": entry.get("history", history | dict.fromkeys(entry.get("stages", ()), 0.1))}
    if delays := {name: kernel for name, kernel in _KERNELS.items() if name in words}:
        fields["delays"] = delays
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a stage's history is not what its inflow left in it
        (path := Path(folder) / "model.yaml").write_text(yaml.safe_dump(fields, sort_keys=False))
        return load_model(path)
