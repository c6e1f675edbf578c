import io

from rich.console import Console

from epilag.study.runner.progress import Bar, RunState

OUTPUT = """\
Job stats:
job         count
--------  -------
roots           3
formulas        1
results         1
total           5
localrule roots:
    jobid: 1
    wildcards: study=a [b]
localrule formulas:
    jobid: 2
    wildcards: study=c
rule roots:
    jobid: 3
    wildcards: study=d
Finished jobid: 2 (Rule: formulas)
error: d roots: no space
Error in rule roots:
    jobid: 3
"""


def test_snakemakes_lines_give_the_jobs_that_run_are_done_and_have_failed():
    state = RunState()
    for line in OUTPUT.splitlines():
        state.read(line)
    assert (state.done, state.total, state.share) == (1, 4, 0.25)
    assert (state.doing(), state.errors) == ("a [b] roots", ["error: d roots: no space"])


def test_a_terminal_gets_a_bar_with_the_running_step_and_the_time_left():
    bar = Bar(Console(file=(screen := io.StringIO()), force_terminal=True, width=100, color_system=None))
    with bar.progress:
        for line in OUTPUT.splitlines():
            bar.read(line)
        bar.progress.refresh()
    assert all(part in screen.getvalue() for part in ("25%", "left", "a [b] roots", "error: d roots: no space"))
    assert "jobid" not in screen.getvalue()
