import pytest

from epilag.study.jobs.sources import PACKAGE, source_digest, source_files
from epilag.study.steps.pipeline import STEPS

FILES = {
    "__init__.py": "",
    "step.py": '''"""A step."""
from typing import TYPE_CHECKING
from toy.near import step
if TYPE_CHECKING:
    import toy.typed
def compute():
    from . import late
    return "data/page.html"
''',
    "near.py": "import toy.far\nstep = 1\n",
    "far.py": 'x = 1\nif x:\n    x = "# one"\n    y = 3\n',
    "late.py": "x = 1\n",
    "typed.py": "x = 1\n",
    "unrelated.py": "x = 1\n",
    "data/page.html": "1",
}


def digest(folder, files):
    for name, text in files.items():
        (folder / "toy" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "toy" / name).write_text(text)
    return source_digest(["toy.step"], folder / "toy")


@pytest.mark.parametrize(
    ("file", "old", "new", "changes"),
    [
        ("far.py", "1", "2", True),
        ("late.py", "1", "2", True),
        ("data/page.html", "1", "2", True),
        ("far.py", "x = 1", "\n# a comment\nx = 1  # another", False),
        ("far.py", "# one", "# two", True),
        ("far.py", "\n    y", "\ny", True),
        ("step.py", "A step.", "Another docstring.", False),
        ("typed.py", "1", "2", False),
        ("unrelated.py", "1", "2", False),
    ],
)
def test_the_hash_follows_what_runs(tmp_path, file, old, new, changes):
    edited = FILES | {file: FILES[file].replace(old, new)}
    assert (digest(tmp_path / "before", FILES) != digest(tmp_path / "after", edited)) == changes


def steps_that_run(file):
    assert (PACKAGE / file).is_file()
    return {name for name, step in STEPS.items() if PACKAGE / file in source_files([step.module])}


def test_each_layers_source_reruns_its_own_steps_only():
    assert steps_that_run("report/plots/style.py") == {"plots"}
    assert {"outcomes", "trajectories", "ranges"} <= steps_that_run("solver/stepper/loop.py")
    assert {"equilibria", "roots", "boundaries"} <= steps_that_run("analysis/spectrum/spectra.py")
    assert not {"parameters", "trajectories"} & steps_that_run("analysis/spectrum/spectra.py")
    assert not {"outcomes", "trajectories", "equilibria", "roots"} & steps_that_run("theory/tables/theorems.py")
