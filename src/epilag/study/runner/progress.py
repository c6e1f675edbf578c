"""Read Snakemake's output a line at a time, and show only how far the run has come and what has failed."""

import re
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column

from epilag.study.steps.pipeline import STEPS

# How long a job takes, in units of a small one. These only steer the estimate of the time left.
_WEIGHTS = {"model": 0.3, "results": 0.0, "plots": 6.0, "search": 10.0, "convergence": 10.0, "claims": 20.0}
_CHUNK_WEIGHT = 12.0
_SECONDS_BEFORE_ESTIMATE = 3
_SECONDS_BETWEEN_LINES = 10, 60  # with no terminal: the least, and the most while something happens
_LAST_LINES = 12

_COUNT = re.compile(r"(\w+) +(\d+)")
_RULE = re.compile(r"(?:local)?rule (\w+):")
_FAILURE = re.compile(r"Error in rule (\w+):")
_OWN_ERROR = re.compile(r"\w+(?:Error|Exception) in rule (\w+)")  # of Snakemake itself. The cause follows.
_JOB = re.compile(r"    jobid: (\d+)")
_STUDY = re.compile(r"    wildcards: (?:.*, )?study=([^,]+).*")
_FINISHED = re.compile(r"Finished jobid: (\d+) \(Rule: (\w+)\)")


def _weight(rule: str) -> float:
    return _CHUNK_WEIGHT if rule.endswith("_chunk") else _WEIGHTS.get(rule, 1.0)


@dataclass
class RunState:
    """What Snakemake has said so far."""

    counts: dict[str, int] = field(default_factory=dict)  # of the jobs to run, by rule
    running: dict[str, str] = field(default_factory=dict)  # the name of each job, by its number
    done: int = 0
    detail: str = ""  # a long job's own last word
    errors: list[str] = field(default_factory=list)
    last_lines: deque[str] = field(default_factory=lambda: deque(maxlen=_LAST_LINES))
    locked: bool = False
    _work_done: float = 0.0
    _began: float = 0.0
    _rule: str = ""  # of the block of lines that is being read, or empty in the block of a failure
    _job: str = ""

    def read(self, line: str) -> None:
        if self.last_lines and (found := _OWN_ERROR.match(self.last_lines[-1])):
            line = f"error: {found[1]}: {line}"
        if line.strip():
            self.last_lines.append(line)
        if line.startswith("error: "):
            self.errors += [line] * (line not in self.errors)
        elif line.startswith("progress: "):
            self.detail = line.removeprefix("progress: ")
        elif line.startswith("LockException"):
            self.locked = True
        elif found := _RULE.fullmatch(line):
            self._rule, self._began = found[1], self._began or time.monotonic()
        elif _FAILURE.fullmatch(line):
            self._rule = ""
        elif found := _JOB.fullmatch(line):
            self._job = found[1]
            self.running.pop(self._job, None)
            if self._rule and self._rule != "results":
                self.running[self._job] = self._rule.removesuffix("_chunk")
        elif (found := _STUDY.fullmatch(line)) and self._job in self.running:
            self.running[self._job] = f"{found[1]} {self.running[self._job]}"
        elif (found := _FINISHED.fullmatch(line)) and found[2] != "results":
            self.running.pop(found[1], None)
            self.done, self._work_done, self.detail = self.done + 1, self._work_done + _weight(found[2]), ""
        elif (found := _COUNT.fullmatch(line)) and found[1].removesuffix("_chunk") in STEPS:
            self.counts[found[1]] = int(found[2])

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    @property
    def share(self) -> float:
        return self._work_done / (sum(count * _weight(rule) for rule, count in self.counts.items()) or 1)

    def doing(self) -> str:
        names = list(dict.fromkeys(self.running.values()))
        return self.detail or ", ".join(names[:2]) + ", ..." * (len(names) > 2) or "starting" * (not self.done)

    def time_left(self) -> str:
        spent = time.monotonic() - self._began
        if not self.share or spent < _SECONDS_BEFORE_ESTIMATE:
            return "time left unknown"
        left = spent * max(0.0, 1 / self.share - 1)
        amount = f"{left:.0f} s" if left < 100 else f"{left / 60:.0f} min" if left < 6000 else f"{left / 3600:.1f} h"
        return f"about {amount} left"


class Display:
    """Plain lines, for a log file or a pipe."""

    def __init__(self, console: Console) -> None:
        self.state, self._console = RunState(), console
        self._errors_shown, self._last_line, self._last_share = 0, 0.0, 0.0

    def read(self, line: str) -> None:
        self.state.read(line)
        for error in self.state.errors[self._errors_shown :]:
            self._console.out(error)
        self._errors_shown = len(self.state.errors)
        self._show(line)

    def _show(self, line: str) -> None:
        state, pause = self.state, time.monotonic() - self._last_line
        least, most = _SECONDS_BETWEEN_LINES
        due = not self._last_line or pause > (least if state.share - self._last_share >= 0.1 else most)
        # A job's block of lines ends with its resources, and only then is its name whole.
        if due and state.running and line.startswith(("    resources: ", "progress: ", "Finished ")):
            self._console.out(f"{state.done} of {state.total} jobs done, {state.time_left()}: {state.doing()}")
            self._last_line, self._last_share = time.monotonic(), state.share


class Verbose(Display):
    def read(self, line: str) -> None:
        self.state.read(line)
        self._console.out(line)


class Bar(Display):
    def __init__(self, console: Console) -> None:
        super().__init__(console)
        doing = Column(ratio=1, no_wrap=True, overflow="ellipsis")
        self.progress = Progress(
            BarColumn(20),
            TaskProgressColumn(),
            TextColumn("{task.fields[left]}"),
            TextColumn("{task.description}", markup=False, table_column=doing),
            console=console,
            expand=True,
            transient=True,
            refresh_per_second=4,
        )
        self._task = self.progress.add_task("starting", total=1, left="")

    def _show(self, line: str) -> None:
        state = self.state
        self.progress.update(self._task, completed=state.share, description=state.doing(), left=state.time_left())


@contextmanager
def showing(verbose: bool) -> Iterator[Display]:
    """The display that suits the standard error."""
    console = Console(stderr=True, highlight=False)
    if verbose or not console.is_terminal or console.is_dumb_terminal:
        yield (Verbose if verbose else Display)(console)
    else:
        with (bar := Bar(console)).progress:
            yield bar
