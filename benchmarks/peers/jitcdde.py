"""JiTCDDE, from benchmarks/requirements.txt. Needs a C compiler."""

import time
import warnings

import numpy as np
import pandas as pd
import symengine
from jitcdde import jitcdde, quadrature, t, y
from sweep import T_END, Solver, States

beta, mu, gamma, delta, alpha, tau, lag = symengine.symbols("beta mu gamma delta alpha tau lag")


def fixed_delay_solver() -> Solver:
    earlier = y(1, t - tau)
    return _solver(beta * y(0) * earlier / (1 + alpha * earlier), [beta, mu, gamma, delta, alpha, tau], 1)


def gamma_kernel_solver(nodes: int) -> Solver:
    """The kernel of models/sweep_gamma.yaml by JiTCDDE's Gauss quadrature, in units of tau."""
    density, earlier = lag**2 * symengine.exp(-3 * lag), y(1, t - tau * lag)
    mass = 2 / 27 * (1 - np.exp(-9) * (1 + 9 + 81 / 2))
    mean = quadrature(density / mass * earlier / (y(0) + earlier), lag, 0, 3, nsteps=nodes, method="gauss")
    return _solver(beta * y(0) * mean, [beta, mu, gamma, delta, tau], 3)


def _solver(incidence: symengine.Expr, parameters: list[symengine.Symbol], reach: int) -> Solver:
    helper = symengine.Symbol("incidence")
    rates = [mu * (1 - y(0)) - helper + delta * y(2), helper - (mu + gamma) * y(1), gamma * y(1) - (mu + delta) * y(2)]
    system = jitcdde(rates, helpers=[(helper, incidence)], control_pars=parameters, max_delay=14 * reach, verbose=False)
    system.compile_C(simplify=False)

    def solve(points: pd.DataFrame, rtol: float) -> tuple[States, float]:
        final, start = [], time.process_time()
        with warnings.catch_warnings(action="ignore"):
            for values in points.to_numpy():
                system.purge_past()
                system.constant_past([0.9, 0.05, 0.05])
                system.set_parameters(*values)
                system.set_integration_parameters(rtol=rtol, atol=rtol * 1e-3, first_step=0.1, max_step=50.0)
                system.adjust_diff()
                final.append(system.integrate(T_END))
        return np.array(final), time.process_time() - start

    return solve
