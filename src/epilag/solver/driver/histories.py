"""Random admissible histories: non-negative, and with each population as large at t = 0 as the model's own start.

Keeping the totals keeps a closed population on the equilibria of the model's own history, and shares below one.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
import sympy as sp

from epilag.errors import InputError, suggestion
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import TIME, parameter
from epilag.model.model import Model
from epilag.model.points import Points
from epilag.solver.driver.batch import solve_runs
from epilag.solver.driver.observers import sampler
from epilag.solver.lowering.structure import populations

# The parameters of one compartment's random history. All but the first two are drawn.
_FIELDS = ("level", "start", "depth", "cycles", "phase", "base", "place", "width")
_RTOL = 1e-10  # not the run's own, so that a rerun at another tolerance has the same histories
_MEMORY = "memory of the history"


@dataclass(frozen=True)
class Histories:
    count: int = 0
    seed: int = 0
    hostile: bool = False

    @classmethod
    def read(cls, given: Mapping[str, Any] | None) -> "Histories":
        if given is not None and not isinstance(given, Mapping):
            raise InputError("histories must be a dict such as {'count': 8, 'seed': 1}.")
        for key, value in (given or {}).items():
            if key not in cls.__annotations__:
                raise InputError(f"histories has no key '{key}'. {suggestion(str(key), cls.__annotations__)}")
            if not isinstance(value, Integral) or int(value) < 0:
                raise InputError(f"histories: {key} is {value!r}. It must be a whole number, 0 or more.")
        return cls(**(given or {}))


def random_runs(points: Points, histories: Histories) -> Points:
    """A run for each point and random history, as points of a model whose history has parameters of its own."""
    model, size = points.model, len(points.model.compartments)
    own = solve_runs(points, 0.0, _RTOL, sampler(np.zeros(1), size), 1)
    starts = np.repeat(own.results.T, histories.count, axis=1)
    runs = points.take(np.repeat(np.arange(len(points)), histories.count))
    drawn = np.array([[_draw(histories, n + 1, name) for n in range(histories.count)] for name in model.compartments])
    weights, *shapes = np.tile(drawn.transpose(2, 0, 1), len(points))
    if histories.hostile:
        # Every third history is all but free of infection.
        rare = np.tile(np.arange(histories.count) % 3 == 2, len(points))
        weights[np.ix_(np.isin(model.compartments, list(model.new_infections)), rare)] *= 1e-10

    levels = np.zeros_like(weights)
    totals: dict[int, tuple[list[int], Floats]] = {}
    for members, balance in _populations(model):
        total = starts[members].sum(axis=0)
        alone = len(members) == 1
        levels[members] = total * weights[members] / (1 if alone else weights[members].sum(axis=0))
        totals |= {} if balance is None else {balance: (members, total)}
    memory = np.repeat(np.where(own.memory > 0, own.memory, 1.0), histories.count)
    random_model = _with_random_history(model, histories.hostile)

    def with_levels(initial: Floats) -> Points:
        values = np.vstack([runs.values, memory, *np.stack([levels, initial, *shapes], axis=1)])
        return replace(runs, model=random_model, values=values)

    # What the history leaves in the stages is known only once it is solved, and may be more than there is room for.
    initial = np.zeros_like(levels)
    for _ in range(60):
        for balance, (_members, total) in totals.items():
            levels[balance] = total
        found = solve_runs(with_levels(np.zeros_like(levels)), 0.0, _RTOL, sampler(np.zeros(1), size), 1).results.T
        for balance, (members, total) in totals.items():
            initial[balance] = total - found[members].sum(axis=0)
        crowded = (initial < 0).any(axis=0)
        if not crowded.any():
            break
        levels[:, crowded] /= 4
    return with_levels(initial)


@lru_cache(maxsize=64)
def _populations(model: Model) -> list[tuple[list[int], int | None]]:
    """The compartments of each population, and the uninfected one that makes up its total, if there is one."""
    found = []
    for names in populations(model) if model.new_infections else [(name,) for name in model.compartments]:
        free = [name for name in names if name in model.equations and name not in model.new_infections]
        if len(names) == 1 and model.equations.get(names[0]) != 0:
            free = []
        # The susceptibles, if they can be told: they appear in the new infections as a factor.
        infections = sp.Tuple(*model.new_infections.values())
        free.sort(key=lambda name: -infections.count(sp.Function(name, real=True)))
        found.append(([*map(model.compartments.index, names)], model.compartments.index(free[0]) if free else None))
    return found


def _draw(histories: Histories, number: int, name: str) -> list[float]:
    """A weight and the drawn fields. They depend on the compartment's name, not on its place in the file."""
    uniform = np.random.default_rng([histories.seed, number, zlib.crc32(name.encode())]).uniform
    if histories.hostile:
        weight, depth, cycles, base = 10 ** uniform(-3, 0), uniform(0.5, 0.999), uniform(0.5, 6), 10 ** uniform(-6, 0)
    else:
        weight, depth, cycles, base = 10 ** uniform(-1.5, 0), uniform(0, 0.8), uniform(0.1, 1.5), 1.0
    return [weight, depth, cycles, uniform(0, 2 * np.pi), base, uniform(0, 1), 10 ** uniform(-1.7, -0.7)]


@lru_cache(maxsize=64)
def _with_random_history(model: Model, hostile: bool) -> Model:
    """Each history is a level, lowered by a wave and, if hostile, everywhere but in one spike."""
    names = [_MEMORY, *(f"{field} of {name}" for name in model.compartments for field in _FIELDS)]
    age, history, initial = -TIME / parameter(_MEMORY), {}, {}
    for name in model.compartments:
        level, _, depth, cycles, phase, base, place, width = (parameter(f"{field} of {name}") for field in _FIELDS)
        wave = 1 - depth * (1 + sp.cos(2 * sp.pi * cycles * age + phase)) / 2
        history[name] = level * wave * (base + (1 - base) * sp.exp(-(((age - place) / width) ** 2)) if hostile else 1)
    for members, balance in _populations(model):
        if balance is not None:
            name = model.compartments[balance]
            others = [history[model.compartments[member]] for member in members if member != balance]
            history[name], initial[name] = parameter(f"level of {name}") - sum(others), parameter(f"start of {name}")
    parameters = {**model.parameters, **dict.fromkeys(names, 1.0)}
    return replace(model, parameters=parameters, history=history, initial=initial)
