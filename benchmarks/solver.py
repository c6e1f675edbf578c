"""The solver against its peers, and on two threads against one."""

import time
from collections.abc import Iterator, Mapping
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


def fastest(name: str, solvers: Mapping[str, Solver], count: int) -> Trial:
    _, points, reference = problem(name)
    trials = (loosest_passing(label, solver, points[:count], reference) for label, solver in solvers.items())
    return min(filter(None, trials), key=lambda trial: trial.microseconds)


@cache
def desolve(folder: Path) -> Trial:
    return fastest("sweep", desolve_solvers(folder), PEER_POINTS)


def against_peers(folder: Path) -> Iterator[Row]:
    fixed, gamma = (
        fastest(name, {"epilag": epilag_solver(problem(name)[0])}, POINTS) for name in ("sweep", "sweep_gamma")
    )
    yield _ratio("The sweep against deSolve", fixed, desolve(folder))
    start = time.perf_counter()
    peer = {"JiTCDDE": fixed_delay_solver()}
    compile_time = time.perf_counter() - start
    yield _ratio("The sweep against JiTCDDE", fixed, fastest("sweep", peer, PEER_POINTS))
    quadratures = {f"JiTCDDE, {nodes} nodes": gamma_kernel_solver(nodes) for nodes in (8, 9, 10)}
    yield _ratio("The gamma kernel against JiTCDDE", gamma, fastest("sweep_gamma", quadratures, PEER_POINTS))
    start = time.perf_counter()
    (folder / "fresh").mkdir()
    desolve_solvers(folder / "fresh")
    yield Row(
        "The peers' compile times", "", f"deSolve {time.perf_counter() - start:.1f} s, JiTCDDE {compile_time:.1f} s"
    )


def _ratio(what: str, ours: Trial, peer: Trial) -> Row:
    details = (f"{t.solver}: {t.microseconds:.3g} µs at rtol {t.rtol:.1e}, error {t.error:.1e}" for t in (ours, peer))
    return Row(what, f"{peer.microseconds / ours.microseconds:.0f}×", "; ".join(details))


def on_two_threads(_: Path) -> Iterator[Row]:
    model, points, _reference = problem("sweep")

    def seconds(threads: int) -> float:
        start = time.perf_counter()
        epilag.simulate(model, [T_END], points, threads=threads)
        return time.perf_counter() - start

    one, two = map(min, zip(*((seconds(1), seconds(2)) for _ in range(15)), strict=True))
    yield Row("Two threads against one", f"{one / two:.2f}×", f"{1e3 * one:.0f} ms and {1e3 * two:.0f} ms")


def work_precision(folder: Path) -> Iterator[Row]:
    model, points, reference = problem("sweep")
    name = desolve(folder).solver
    solvers = {"epilag": epilag_solver(model), name: desolve_solvers(folder)[name], "JiTCDDE": fixed_delay_solver()}
    trials = [
        measure(label, solver, points[: POINTS if label == "epilag" else PEER_POINTS], reference, rtol, repeats=2)
        for label, solver in solvers.items()
        for rtol in list(tolerances(1e-4, 1e-10))[::2]
    ]
    sns.set_theme(style="whitegrid", palette="colorblind")
    grid = sns.relplot(
        pd.DataFrame(trials),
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
