"""The cache of compiled code, as separate processes meet it."""

import os
import subprocess
import sys

import pytest

import epilag
from epilag.cache import cache_folder

SOLVE = "import epilag, sys; print(epilag.simulate(epilag.load_model(sys.argv[1]), [1], rtol=1e-9)['x'][0])"
FOLDER = "from epilag.cache import cache_folder; print(cache_folder())"
DOUBLE = """
from ctypes import CFUNCTYPE, c_double, c_int64
from epilag.solver.llvm.functions import Function, Operand
function = Function("which: int, x: float", lanes=1)
function.return_if("which", 0, lambda: 2 * function.load(Operand("x")))
print(CFUNCTYPE(c_double, c_int64, c_double)(function.finish())(0, 21))
"""


def start(*arguments, **environment):
    environment = {key: value for key, value in (os.environ | environment).items() if value}
    return subprocess.Popen([sys.executable, "-c", *arguments], env=environment, stdout=subprocess.PIPE, text=True)


@pytest.mark.system
def test_jobs_that_start_together_share_one_compilation(tmp_path):
    model = tmp_path / "model.yaml"
    model.write_text("{equations: {x: -x(t - 1)/4}, history: {x: 1}}")
    jobs = [start(SOLVE, model, EPILAG_CACHE=str(tmp_path / "cache")) for _ in range(2)]
    assert [round(float(job.communicate()[0]), 12) for job in jobs] == [0.75, 0.75]

    def stamps():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.code")}

    before = stamps()
    assert round(float(start(SOLVE, model, EPILAG_CACHE=str(tmp_path / "cache")).communicate()[0]), 12) == 0.75
    assert before
    assert stamps() == before


def test_a_cached_solver_needs_no_numba_even_for_a_new_model(tmp_path):
    model = tmp_path / "model.yaml"
    model.write_text("{equations: {x: -x(t - 1)/4}, history: {x: 1}}")
    epilag.simulate(epilag.load_model(model), [1])
    rate = os.getpid() / 2**23  # a number in an equation is part of the generated code
    model.write_text(f"{{equations: {{x: -{rate:.25f}*x(t - 1)}}, history: {{x: 1}}}}")
    value, imported = start(f"{SOLVE}; print('numba' in sys.modules)", model).communicate()[0].split()
    assert float(value) == pytest.approx(1 - rate, rel=1e-12)
    assert imported == "False"


def test_a_damaged_file_is_compiled_again(tmp_path):
    assert start(DOUBLE, EPILAG_CACHE=str(tmp_path)).communicate()[0].strip() == "42.0"
    (file,) = tmp_path.rglob("*.code")
    whole = file.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2]):
        file.write_bytes(damaged)
        assert start(DOUBLE, EPILAG_CACHE=str(tmp_path)).communicate()[0].strip() == "42.0"
        assert file.read_bytes() == whole


def test_each_type_of_processor_has_its_own_folder():
    other = start(FOLDER, NUMBA_CPU_NAME="generic").communicate()[0].strip()
    assert other != str(cache_folder())
    assert other.startswith(str(cache_folder().parent))


def test_a_home_that_cannot_be_written_is_passed_over(tmp_path):
    (tmp_path / "home").write_text("a file, in which not even root can make a folder")
    job = start(FOLDER, HOME=str(tmp_path / "home"), TMPDIR=str(tmp_path), EPILAG_CACHE="", XDG_CACHE_HOME="")
    assert job.communicate()[0].startswith(str(tmp_path / f"epilag-{os.getuid()}"))


@pytest.mark.system
def test_a_second_core_helps_with_a_kernel_and_leaves_no_process(tmp_path):
    model = tmp_path / "model.yaml"
    model.write_text(
        "{delays: {L: {family: uniform, min: 1, max: 2}}, equations: {x: -mean(x(t - L))/4}, history: {x: 1}}"
    )
    watched = f"import os, sys; sys.addaudithook(lambda e, _: e == 'subprocess.Popen' and print('started')); {SOLVE}"
    waited = "\ntry: os.wait()\nexcept ChildProcessError: print('alone')"
    job = start(watched + waited, model, EPILAG_CACHE=str(tmp_path / "cache"), OMP_NUM_THREADS="2")
    *_, started, value, alone = job.communicate()[0].split()
    assert (started, round(float(value), 12), alone) == ("started", 0.75, "alone")
