"""The solver against its peers."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
import seaborn as sns
from peers.desolve import desolve_solvers
from peers.jitcdde import fixed_delay_solver, gamma_kernel_solver
from row import Row
from sweep import (
    MODELS,
    T_END,
    Solver,
    States,
    Trial,
    epilag_solver,
    loosest_passing,
    measure,
    sweep_points,
    tolerances,
)

import epilag

POINTS, PEER_POINTS = 20_000, 300


@cache
def problem(name: str) -> tuple[epilag.Model, pd.DataFrame, States]:
    """A model, its points and their final states. The peers' errors against these show that they are right."""
    model = epilag.load_model(MODELS / f"{name}.yaml")
    points = sweep_points(model, POINTS)
    return model, points, epilag.simulate(model, [T_END], points, 1e-10)[["S", "I", "R"]].to_numpy()


@dataclass(frozen=True)
class Entrant:
    """A solver at the loosest tolerance at which it is accurate enough on the first points of a problem."""

    problem: str
    count: int
    solver: Solver
    trial: Trial

    def microseconds(self) -> float:
        return 1e6 * self.solver(problem(self.problem)[1][: self.count], self.trial.rtol)[1] / self.count


def fastest(name: str, solvers: Mapping[str, Solver], count: int) -> Entrant:
    _, points, reference = problem(name)
    trials = (loosest_passing(label, solver, points[:count], reference) for label, solver in solvers.items())
    best = min(filter(None, trials), key=lambda trial: trial.microseconds)
    return Entrant(name, count, solvers[best.solver], best)


@cache
def desolve(folder: Path) -> Entrant:
    return fastest("sweep", desolve_solvers(folder), PEER_POINTS)


def desolve_microseconds(folder: Path) -> float:
    return min(desolve(folder).microseconds() for _ in range(5))


def against_peers(folder: Path) -> Iterator[Row]:
    start = time.perf_counter()
    desolve_solvers(folder)
    middle = time.perf_counter()
    jitcdde = {"JiTCDDE": fixed_delay_solver()}
    times = f"deSolve {middle - start:.1f} s, JiTCDDE {time.perf_counter() - middle:.1f} s"
    fixed, gamma = (fastest(n, {"epilag": epilag_solver(problem(n)[0])}, POINTS) for n in ("sweep", "sweep_gamma"))
    yield _ratio("The sweep against deSolve", fixed, desolve(folder))
    yield _ratio("The sweep against JiTCDDE", fixed, fastest("sweep", jitcdde, PEER_POINTS))
    quadratures = {f"JiTCDDE with {nodes} nodes": gamma_kernel_solver(nodes) for nodes in (8, 9, 10)}
    yield _ratio("The gamma kernel against JiTCDDE", gamma, fastest("sweep_gamma", quadratures, PEER_POINTS))
    yield Row("The peers' compile times", "", times)


def _ratio(what: str, ours: Entrant, peer: Entrant) -> Row:
    """The two take turns, since a shared machine's speed drifts. The pair with the median ratio counts."""
    pairs = sorted(((ours.microseconds(), peer.microseconds()) for _ in range(9)), key=lambda pair: pair[1] / pair[0])
    times = pairs[len(pairs) // 2]
    details = (
        f"{trial.solver}: {spent:,.{int(spent < 10)}f} µs at rtol {trial.rtol:.1e}, error {trial.error:.1e}"
        for trial, spent in zip((ours.trial, peer.trial), times, strict=True)
    )
    return Row(what, f"{times[1] / times[0]:.0f}×", "; ".join(details))


def work_precision(folder: Path) -> Iterator[Row]:
    model, points, reference = problem("sweep")
    name = desolve(folder).trial.solver
    solvers = {"epilag": epilag_solver(model), name: desolve(folder).solver, "JiTCDDE": fixed_delay_solver()}
    trials = [
        measure(label, solver, points[: POINTS if label == "epilag" else PEER_POINTS], reference, rtol, repeats=2)
        for label, solver in solvers.items()
        for rtol in list(tolerances(1e-4, 1e-10))[::4]
    ]
    sns.set_theme(style="whitegrid", palette="colorblind")
    grid = sns.relplot(
        pd.DataFrame(trials).query("error > 0"),
        x="error",
        y="microseconds",
        hue="solver",
        style="solver",
        markers=True,
        kind="line",
        height=4,
    )
    grid.set(xscale="log", yscale="log", xlabel="Worst relative error at t = 365", ylabel="CPU time a point (µs)")
    path = Path("docs", "figures", "work-precision.png")
    grid.savefig(MODELS.parents[1] / path, dpi=130)
    yield Row("Work against precision", "", f"drawn in {path}")
