import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

STUDY = """\
model: sirs_waning
design:
  grid:
    beta: [0.02, 0.06, 0.09]
    delta: [0.007, 0.07]
t_end: 4000
histories: {count: 2, seed: 1}
trajectories: 2
"""


@dataclass
class Project:
    """A user's folder with the study `small study.yaml`. Both names have spaces."""

    folder: Path
    root: Path = ROOT
    first_run: subprocess.CompletedProcess | None = None

    @property
    def study(self):
        return self.folder / "small study.yaml"

    @property
    def tables(self):
        return self.folder / "results" / "small study"

    def edit(self, old, new):
        assert old in self.study.read_text()
        self.study.write_text(self.study.read_text().replace(old, new))

    def run(self, *command, status=0, **environment):
        done = subprocess.run(
            command, cwd=self.folder, env=os.environ | environment, capture_output=True, text=True, timeout=1500
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def epilag(self, *arguments, **options):
        return self.run(sys.executable, "-m", "epilag", *arguments, **options)

    def snakemake_command(self, *arguments, studies=("small study.yaml",), config=()):
        start = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
        return [*start, *arguments, "--config", f"studies={list(studies)}", *config]

    def snakemake(self, *arguments, studies=("small study.yaml",), config=(), **options):
        return self.run(*self.snakemake_command(*arguments, studies=studies, config=config), **options)

    def pending(self, *arguments, **options):
        """The rules that a run would start."""
        printed = self.snakemake("--dry-run", *arguments, **options)
        return set(re.findall(r"^(?:local)?rule (\w+):", printed.stdout + printed.stderr, re.M)) - {"all", "results"}

    def forget(self):
        """Lose Snakemake's records, as a results folder does that is copied alone."""
        shutil.rmtree(self.folder / ".snakemake")

    def start(self, *arguments, **options):
        """Start `epilag run`. A test that runs in the background would hand down an ignored Ctrl-C."""
        return subprocess.Popen(
            [sys.executable, "-m", "epilag", "run", self.study.name, *arguments],
            cwd=self.folder,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **options,
        )

    def stamps(self):
        """When each table and page was written."""
        files = [*self.folder.glob("results/*.*"), *self.folder.glob("results/*/*.*")]
        return {
            str(file.relative_to(self.folder / "results")): file.stat().st_mtime_ns
            for file in files
            if file.suffix in (".parquet", ".html")
        }


def _new_project(parent):
    project = Project(parent / "my project")
    project.folder.mkdir()
    project.study.write_text(STUDY)
    return project


@pytest.fixture
def project(tmp_path):
    return _new_project(tmp_path)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The study, run once on one core and in one chunk. Tests only read it."""
    project = _new_project(tmp_path_factory.mktemp("finished"))
    (project.folder / ".snakemake").mkdir()  # so that `epilag run` shares its records with plain Snakemake
    project.first_run = project.epilag("run", project.study.name, "--cores", "1")
    return project


@pytest.fixture
def copied(finished, tmp_path):
    """The finished project, in another place, for a test to change."""
    return Project(shutil.copytree(finished.folder, tmp_path / "my project"))


@pytest.fixture(scope="session")
def require():
    """Skip a test that this machine cannot run. In CI it fails instead."""

    def check(holds, reason):
        if not holds:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def in_namespace(require):
    """The start of a command that runs as root of its own mounts, network and processes, which all end with it."""
    command = ["unshare", "--mount", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
    works = shutil.which("unshare") and not subprocess.run([*command, "true"], capture_output=True).returncode
    require(works, "private namespaces need Linux and root")
    return command
