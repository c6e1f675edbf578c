"""Files that would expand without bound are refused, and no text of a file is ever run."""

import io
import subprocess
import sys
import zipfile

import pytest

from epilag import limits
from epilag.model.points import resolve_points

# Loads each file under a cap on memory and on processor time. A limit that is missing kills the process.
CAPPED = """
import resource, sys
from epilag.errors import InputError
from epilag.study.load import load_study
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        print("loaded", load_study(path).name, flush=True)
    except InputError as error:
        print(error.cause, flush=True)
"""


def model(rate, **sections):
    lines = [f"{section}:\n" + "".join(f"  {entry}\n" for entry in entries) for section, entries in sections.items()]
    return f"equations:\n  x: {rate}\nhistory: {{x: 1}}\n" + "".join(lines)


def doubling(first, step, levels):
    return [first, *(step.replace("NEW", str(level + 1)).replace("OLD", str(level)) for level in range(levels))]


def study(text):
    return f"model: sirs_waning\n{text}"


AXIS = "{min: 0, max: 1, count: 100000}"
OVERSIZED = {
    "bytes": ("#" * (limits.YAML_BYTES + 1), "limit of 1 MB"),
    "nesting": ("a: " + "{a: " * 50 + "}" * 50, "limit of 20 levels"),
    "aliases": ("\n".join(doubling("a0: &a0 [1]", "aNEW: &aNEW [*aOLD, *aOLD]", 60)), "limit of 100,000 values"),
    "brackets": (model("(" * 2000 + "x" + ")" * 2000), "limit of 40 levels"),
    "length": (model("x + " * 100_000 + "x"), "limit of 5,000 parts"),
    "terms": (model("d20", definitions=doubling("d0: x", "dNEW: dOLD + dOLD", 20)), "limit of 5,000 parts"),
    "functions": (model("f20(x)", definitions=doubling("f0(u): sin(u)", "fNEW(u): fOLD(fOLD(u))", 20)), "limit of 100"),
    "chain": (model("d999", definitions=doubling("d0: x", "dNEW: dOLD", 999)), "limit of 100 levels"),
    "tower": (model("9^9^9"), "the limit is about 1e308"),
    "exponent": (model("x^9^9"), "limit of 1,000"),
    "numeral": (model("1e999999999"), "the limit is about 1e308"),
    "logarithm": (model("exp(9^9*log(9))"), "the limit is about 1e308"),
    "product": (model("*".join(f"(x + {n})" for n in range(1, 60))), "limit of 2,000 terms"),
    "power": (model("(1 + t + x + x(t - 1))^500"), "limit of 2,000 terms"),
    "maximum": (model(f"max({', '.join(f'x + t^{n}' for n in range(99))})"), "limit of 16 arguments"),
    "parameters": (model("x", parameters=[f"p{n}: 1" for n in range(20_001)]), "limit of 20,000 parameters"),
    "delays": (model("x", delays=[f"d{n}: {{family: fixed}}" for n in range(101)]), "limit of 100 delays"),
    "stages": (
        model("x", stages=doubling("s0: {inflow: x, duration: 1}", "sNEW: {inflow: outflow(sOLD), duration: 1}", 99)),
        "limit of 20",
    ),
    "grid": (study(f"design: {{grid: {{beta: {AXIS}, mu: {AXIS}, tau: {AXIS}}}}}"), "limit of 1,073,741,824"),
    "sample": (study("design: {sobol: {count: 1e30, ranges: {mu: [0, 1]}}}"), "limit of 1,073,741,824"),
    "histories": (study("histories: {count: 1e9}"), "limit of 10,000"),
    "runs": (study("design: {lhs: {count: 1e9, ranges: {mu: [0, 1]}}}\nhistories: {count: 99}"), "17,179,869,184"),
    "series": (study(f"design: {{grid: {{mu: {AXIS}}}}}\ntrajectories: 1e5"), "limit of 20,000"),
    "workbook": (study("design: {table: large.xlsx}"), "limit of 50 MB"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder, workbook = tmp_path_factory.mktemp("oversized"), io.BytesIO()
    with zipfile.ZipFile(workbook, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(limits.WORKBOOK_BYTES + 1))
    (folder / "large.xlsx").write_bytes(workbook.getvalue())
    for name, (text, _) in OVERSIZED.items():
        (folder / f"{name}.yaml").write_text(text)
    command = [sys.executable, "-c", CAPPED, *(f"{name}.yaml" for name in OVERSIZED)]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, env={"OMP_NUM_THREADS": "1"})
    return dict(zip(OVERSIZED, run.stdout.splitlines(), strict=False)), run.stderr


@pytest.mark.parametrize("name", OVERSIZED)
def test_what_passes_a_limit_is_refused_under_a_cap_on_memory_and_time(name, answers):
    causes, crash = answers
    assert OVERSIZED[name][1] in causes.get(name, crash)


@pytest.mark.parametrize(
    "code",
    [
        "__import__('pathlib').Path('ran').touch()",
        "open('ran', 'w')",
        "x.__class__",
        "exec(x)",
        "(lambda: x)()",
        "!!python/object/apply:builtins.open [ran, w]",
    ],
)
@pytest.mark.parametrize("template", ["equations:\n  x: {}\nhistory:\n  x: 1", "equations:\n  {}: 0"])
def test_code_is_refused_and_not_run(template, code, refusal, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert refusal(template.format(code)).line == 2
    assert not list(tmp_path.iterdir())


def test_names_that_mean_something_to_python_never_reach_it(model_from):
    parameters = ["import: 2", "__import__: 3", "numpy: 5", "v0: 7", "exit: import*__import__*numpy*v0"]
    assert resolve_points(model_from(model("-exit*x", parameters=parameters)), {"v0": 1})["exit"].tolist() == [30]
