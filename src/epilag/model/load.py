"""Read a model file into a Model."""

import re
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp
import yaml

from epilag.model.grammar import parse
from epilag.model.kernels import Kernel
from epilag.model.scope import Definition, Scope
from epilag.model.symbols import AGE, Mean, lag_symbol, parameter
from epilag.model.system import Model, Stage

CATALOGUE = Path(__file__).parent / "catalogue"


def load_model(path_or_name: str | Path) -> Model:
    """Load a model file, or a model of the catalogue by its name."""
    path = Path(path_or_name)
    if not path.is_file():
        path = CATALOGUE / f"{path_or_name}.yaml"
    return build_model(yaml.load(path.read_text(), yaml.BaseLoader), path)


def build_model(file: dict[str, Any], path: Path) -> Model:
    definitions = {}
    for key, body in file.get("definitions", {}).items():
        name, *arguments = re.findall(r"\w+", key)
        definitions[name] = Definition(() if arguments == ["t"] else tuple(arguments), parse(body))
    stages, delays = file.get("stages", {}), file.get("delays", {})
    compartments = frozenset([*file.get("equations", {}), *stages])
    scope = Scope(
        frozenset(file.get("parameters", {})), compartments, frozenset(stages), frozenset(delays), definitions
    )

    kernels = {}
    for name, fields in delays.items():
        if fields["family"] == "table":
            lags, weights = np.loadtxt(path.parent / fields["file"], delimiter=",", skiprows=1, ndmin=2).T
            atoms = tuple(sorted(zip(lags.tolist(), (weights / weights.sum()).tolist(), strict=True)))
            kernels[name] = Kernel(name, "table", {}, atoms)
            continue
        values = {
            key: scope.expression(parse(text), {"s": AGE} if key == "density" else {})
            for key, text in fields.items()
            if key != "family"
        }
        kernels[name] = Kernel(name, fields["family"], values)

    def settle(mean: Mean) -> sp.Expr:
        if kernels[mean.delay].family == "fixed":
            return mean.body.xreplace({mean.lag: kernels[mean.delay].fields["value"]})
        return mean

    def read(text: str) -> sp.Expr:
        expression = scope.expression(parse(text), {}).replace(lambda e: isinstance(e, Mean), settle)
        unprimed = {m.lag: lag_symbol(m.delay, m.lag.name.count("'") - 1) for m in expression.atoms(Mean)}
        return expression.xreplace(unprimed)

    def section(key: str) -> dict[str, sp.Expr]:
        return {name: read(text) for name, text in file.get(key, {}).items()}

    given = section("parameters")
    values = {}
    order = list(TopologicalSorter({n: [s.name for s in e.free_symbols] for n, e in given.items()}).static_order())
    for name in order:
        values[parameter(name)] = given[name].xreplace(values)
    return Model(
        name=path.stem,
        description=file.get("description", ""),
        parameters={name: float(values[parameter(name)]) for name in given},
        formulas={name: given[name] for name in order if given[name].free_symbols},
        kernels={name: kernel for name, kernel in kernels.items() if kernel.family != "fixed"},
        equations=section("equations"),
        stages={n: Stage(read(s["inflow"]), read(s["duration"]), read(s.get("loss", "0"))) for n, s in stages.items()},
        new_infections=section("new_infections"),
        history=section("history"),
        initial=section("initial"),
        files=(path,),
    )
