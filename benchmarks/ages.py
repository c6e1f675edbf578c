"""The cost of a model with many age groups, a full contact matrix and a latent stage."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from row import Row
from solver import desolve_microseconds

import epilag

MODEL = """
indices: {{a: {count}, b: a}}
parameters:
  q: {q}
  mu: 0.001
  tau: 3
  N[a]: {sizes}
  gamma[a]: {recovery}
  C[a, b]: {contacts}
definitions:
  F[a]: q*S[a]*sum(C[a, b]*I[b]/N[b], b)
equations:
  S[a]: mu*N[a] - mu*S[a] - F[a]
  I[a]: outflow(E[a]) - (mu + gamma[a])*I[a]
  R[a]: gamma[a]*I[a] - mu*R[a]
stages:
  E[a]: {{inflow: "F[a]", duration: tau, loss: mu}}
new_infections:
  E[a]: F[a]
  I[a]: 0
history:
  S[a]: N[a]
  I[a]: 10
  R[a]: 0
"""


def sixteen_ages(folder: Path) -> Iterator[Row]:
    yield _cost(folder, 16)


def fifty_ages(folder: Path) -> Iterator[Row]:
    yield _cost(folder, 50)


def _cost(folder: Path, count: int) -> Row:
    """One age group first pays for the imports and for loading the compiled code."""
    epilag.find_equilibria(epilag.load_model(_written(folder, 1)))
    path, times = _written(folder, count), [time.process_time()]
    model = epilag.load_model(path)
    times.append(time.process_time())
    epilag.find_thresholds(model)
    times.append(time.process_time())
    equilibria = epilag.find_equilibria(model)
    times.append(time.process_time())
    loading, r0, rest = np.diff(times)
    verdicts = ", ".join(f"{row.kind} {row.stability}" for row in equilibria.itertuples())
    return Row(
        f"Loading, R0, equilibria and stability for {count} ages, in deSolve runs",
        f"{1e6 * (times[-1] - times[0]) / desolve_microseconds(folder):,.0f}",
        f"{len(model.compartments)} compartments: {loading:.1f} s, {r0:.1f} s and {rest:.1f} s; {verdicts}",
    )


def _written(folder: Path, count: int) -> Path:
    random, path = np.random.default_rng(count), folder / f"ages_{count}.yaml"
    text = MODEL.format(
        count=count,
        q=0.5 / count,
        sizes=random.integers(100_000, 1_000_000, count).tolist(),
        recovery=random.uniform(0.15, 0.3, count).round(3).tolist(),
        contacts=(random.uniform(0.1, 2, (count, count)) + 3 * np.eye(count)).round(2).tolist(),
    )
    path.write_text(text)
    return path
