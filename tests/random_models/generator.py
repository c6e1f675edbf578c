"""A seeded generator of epidemic models, with time in days."""

import re
from dataclasses import dataclass, field

import numpy as np
import yaml
from scipy import stats

# The dimension of a parameter, as its powers of time and of people.
NUMBER, RATE, DURATION, PEOPLE = (0, 0), (-1, 0), (1, 0), (0, 1)

# Each family's fields in a model file, and its distribution in SciPy with the lag at which it is cut.
KERNELS = {
    "gamma": ({"shape": 3, "scale": "tau/3"}, lambda tau: (stats.gamma(3, scale=tau / 3), np.inf)),
    "uniform": ({"min": "tau/2", "max": "3*tau/2"}, lambda tau: (stats.uniform(tau / 2, tau), np.inf)),
    "weibull": ({"shape": 2, "scale": "tau", "max": "3*tau"}, lambda tau: (stats.weibull_min(2, scale=tau), 3 * tau)),
}


@dataclass
class RandomModel:
    features: dict
    parameters: dict = field(default_factory=dict)
    dimensions: dict = field(default_factory=dict)
    definitions: dict = field(default_factory=dict)  # each after those that it reads
    equations: dict = field(default_factory=dict)
    stages: dict = field(default_factory=dict)
    new_infections: dict = field(default_factory=dict)
    history: dict = field(default_factory=dict)
    initial: dict = field(default_factory=dict)
    totals: dict = field(default_factory=dict)  # what is zero at rest, in place of a redundant equation

    @property
    def compartments(self):
        return [*self.equations, *self.stages]

    def text(self, **changes):
        kernel = self.features["kernel"]
        sections = ("parameters", "definitions", "equations", "stages", "new_infections", "history", "initial")
        keys = {name: getattr(self, name) for name in sections}
        keys["delays"] = {"L": {"family": kernel, **KERNELS[kernel][0]}} if kernel else {}
        return yaml.safe_dump({k: v for k, v in (keys | changes).items() if v}, sort_keys=False, width=200)

    def in_units(self, points, time, people=1):
        """The same points, when a day is `time` and a person is `people`."""
        return points.assign(**{n: points[n] * time**a * people**b for n, (a, b) in self.dimensions.items()})

    def other_names(self):
        """New names for the parameters and compartments, which sort in the opposite order."""
        return {name: f"q{900 - n}" for n, name in enumerate(sorted([*self.parameters, *self.compartments]))}


def renamed(text, names):
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)


def random_model(seed):
    random = np.random.default_rng(seed)
    model = RandomModel(_features(random))

    def declare(name, low, high, dimension):
        """Add a parameter, uniform in its logarithm, unless it is there. Returns its name."""
        value = np.exp(random.uniform(np.log(low), np.log(high)))
        model.parameters.setdefault(name, float(f"{value:.{1 if model.features['round'] else 7}g}"))
        model.dimensions[name] = dimension
        return name

    declare("beta", 0.3, 0.3, RATE)
    groups = [str(number + 1) for number in range(model.features["groups"])]
    for group in groups:
        declare(f"N{group}", *((1e5, 1e8) if model.features["head_counts"] else (0.1, 1)), PEOPLE)
        _add_prevalence(model, group, declare)
    for group in groups:
        _add_force_of_infection(model, group, groups, declare)
        _add_equations(model, group, declare)
    return model


def _features(random):
    def one_of(*options):
        return options[random.integers(len(options))]

    features = {
        "groups": one_of(1, 1, 1, 1, 2, 2, 2, 3, 3, 4),
        "head_counts": one_of(True, False),
        "round": one_of(True, False),
        "births": one_of("constant", "constant", "constant", "balanced", "none"),
        "slow_births": one_of(True, False),
        "incidence": one_of("mass_action", "standard", "standard", "saturating", "behaviour"),
        "latency": one_of("none", "in_the_vector", "stage", "stage", "exponential", "survivors"),
        "kernel": one_of(None, None, None, *KERNELS),
        "immunity": one_of("none", "lifelong", "waning", "waning", "fixed", "partial"),
        "vaccination": one_of(None, None, None, "at_birth", "leaky"),
        "treatment": one_of(None, None, "saturated"),
        "deaths": one_of(True, False),
    }
    if features["births"] != "constant":  # the population is then conserved
        features["deaths"] = False
        features["latency"] = features["latency"].replace("survivors", "stage")
    if features["latency"] not in ("in_the_vector", "survivors"):
        features["kernel"] = None
    if features["vaccination"] == "at_birth" and features["births"] == "none":
        features["vaccination"] = None
    return features


def _members(model, group):
    features = model.features
    present = {
        "S": True,
        "V": features["vaccination"],
        "E": features["latency"] in ("stage", "exponential"),
        "I": True,
        "R": features["immunity"] != "none",
    }
    return " + ".join(f"{name}{group}" for name in present if present[name])


def _add_prevalence(model, group, declare):
    incidence = model.features["incidence"]
    share = f"I{group}/({_members(model, group)})" if incidence == "standard" else f"I{group}/N{group}"
    if incidence == "saturating":
        share += f"/(1 + {declare('alpha', 1, 100, NUMBER)}*{share})"
    model.definitions[f"P{group}"] = share


def _delayed(model, term, declare):
    declare("tau", 1, 10, DURATION)
    return f"mean({term.replace('LAG', 'L')})" if model.features["kernel"] else term.replace("LAG", "tau")


def _add_force_of_infection(model, group, groups, declare):
    terms = []
    for other in groups:
        contacts = declare(f"c{group}{other}", *((0.5, 2) if other == group else (0.01, 0.5)), NUMBER)
        in_vector = model.features["latency"] == "in_the_vector"
        terms.append(f"{contacts}*" + (_delayed(model, f"P{other}(t - LAG)", declare) if in_vector else f"P{other}"))
    force = f"beta*({' + '.join(terms)})"
    if model.features["incidence"] == "behaviour":
        seen = f"P{group}(t - {declare('news', 3, 30, DURATION)})/{declare('alarm', 0.003, 0.1, NUMBER)}"
        force += f"/(1 + ({seen})^{declare('k', 1, 4, NUMBER)})"
    model.definitions[f"G{group}"] = force


def _add_equations(model, group, declare):
    features = model.features
    S, V, E, I, R, N, F, G = (f"{letter}{group}" for letter in "SVEIRNFG")
    rates = {name: [] for name in _members(model, group).split(" + ")}

    def move(source, target, rate):
        for name, sign in ((source, "-"), (target, "+")):
            if name in rates:
                rates[name].append(f"{sign} {rate}")

    mu = "0"
    if features["births"] != "none":
        mu = declare("mu", *((3e-5, 6e-5) if features["slow_births"] else (0.002, 0.03)), RATE)
        births = f"mu*{N}" if features["births"] == "constant" else f"mu*({_members(model, group)})"
        move(None, S, births)
        for name in rates:
            move(name, None, f"mu*{name}")
    if features["births"] != "constant":
        model.totals[S] = f"{_members(model, group)} - {N}"
    if features["deaths"]:
        move(I, None, f"{declare('d', 1e-5, 1e-2, RATE)}*{I}")

    exposed = {S: S}
    if features["vaccination"] == "at_birth":
        move(S, V, f"{declare('p', 0.1, 0.8, NUMBER)}*{births}")
    elif features["vaccination"] == "leaky":
        move(S, V, f"{declare('phi', 1e-3, 3e-2, RATE)}*{S}")
        move(V, S, f"{declare('theta', 1e-4, 1e-2, RATE)}*{V}")
        exposed[V] = f"{declare('leak', 0.03, 0.4, NUMBER)}*{V}"
    if features["immunity"] == "partial":
        exposed[R] = f"{declare('again', 0.1, 2, NUMBER)}*{R}"
    for name, amount in exposed.items():
        move(name, None, f"{G}*{amount}")
    model.definitions[F] = f"{G}*({' + '.join(exposed.values())})"

    arrivals = _delayed(model, f"exp(-mu*LAG)*{F}(t - LAG)", declare) if features["latency"] == "survivors" else F
    model.new_infections |= {E: F, I: 0} if E in rates else {I: arrivals}
    move(None, E if E in rates else I, arrivals)
    if features["latency"] == "stage":
        model.stages[E] = {"inflow": F, "duration": declare("tau", 1, 10, DURATION), "loss": mu}
        move(None, I, f"outflow({E})")
    elif features["latency"] == "exponential":
        move(E, I, f"{declare('sigma', 0.1, 1, RATE)}*{E}")

    recovery = f"{declare(f'gamma{group}', 0.05, 0.4, RATE)}*{I}"
    if features["treatment"]:
        recovery += f" + {declare('r', 0.03, 0.5, RATE)}*{I}/(1 + {I}/({declare('beds', 1e-3, 0.1, NUMBER)}*{N}))"
    move(I, R if R in rates else S, f"({recovery})")
    if features["immunity"] == "fixed":
        model.stages[R] = {"inflow": recovery, "duration": declare("omega", 20, 180, DURATION), "loss": mu}
        move(None, S, f"outflow({R})")
    elif features["immunity"] in ("waning", "partial"):
        move(R, S, f"{declare('delta', 3e-4, 3e-2, RATE)}*{R}")

    model.equations |= {n: " ".join(terms).removeprefix("+ ") for n, terms in rates.items() if n not in model.stages}
    model.history |= dict.fromkeys(rates, 0) | {S: N}
    first = declare("first", 1e-6, 0.1, NUMBER)
    model.initial |= {S: f"(1 - {first})*{N}", I: f"{first}*{N}"}
