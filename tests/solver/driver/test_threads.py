"""The caller's thread solves in slices, and the others without a pause."""

import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import epilag

ENDLESS = """
import signal, sys, threading, epilag, numpy, pandas
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits an ignored SIGINT
model = epilag.load_model(sys.argv[1])
epilag.simulate(model, [1])
threading.Timer(0.5, print, ["solving"], {"flush": True}).start()
try:
    epilag.simulate(model, [2e5], pandas.DataFrame({"w": numpy.ones(60_000)}), threads=int(sys.argv[2]))
except KeyboardInterrupt:
    print(epilag.simulate(model, [1], threads=2)["status"][0])
"""
OSCILLATOR = "{parameters: {w: 1}, equations: {x: w*y, y: -w*x}, history: {x: 1, y: 0}}"


def test_a_run_of_many_slices_is_the_same_on_any_thread(model_from):
    model, points = model_from(OSCILLATOR), pd.DataFrame({"w": np.linspace(1, 2, 64)})
    one, four = (epilag.simulate(model, [5000], points, 1e-9, threads=threads) for threads in (1, 4))
    pd.testing.assert_frame_equal(one, four, check_exact=True)
    np.testing.assert_allclose(one["x"], np.cos(5000 * points["w"]), atol=1e-5)


@pytest.mark.parametrize("threads", ["1", "3"])
def test_ctrl_c_ends_a_long_sweep_and_leaves_the_solver_usable(tmp_path, threads):
    (tmp_path / "model.yaml").write_text(OSCILLATOR)
    command = [sys.executable, "-c", ENDLESS, tmp_path / "model.yaml", threads]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as job:
        try:
            assert job.stdout.readline() == "solving\n"
            job.send_signal(signal.SIGINT)
            assert job.communicate(timeout=120)[0] == "ok\n"
        finally:
            job.kill()
