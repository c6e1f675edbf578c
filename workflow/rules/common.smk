# What the rules ask of the plan, as the functions of wildcards that Snakemake takes.

import re
import sys

from epilag.study.layout import clock_file, log_file, plan_file
from epilag.study.steps.pipeline import OF_A_STUDY, OF_ALL_STUDIES, Scope
from epilag.study.jobs.plan import OVERALL


def asked(question, stage):
    return lambda wildcards: question(stage, wildcards.get("study", OVERALL), wildcards.get("span", ""))


def raised_on_retry(question, stage):
    return lambda wildcards, attempt: attempt * asked(question, stage)(wildcards)


def inputs_of(stage):
    def inputs(wildcards):
        study, clock = wildcards.get("study", OVERALL), str(clock_file(plan.results))
        return [*plan.inputs(stage, study), clock if plan.is_stale(stage, study) else ancient(clock)]

    return inputs


def outputs_of(stage, study):
    """A stage's files, with its page marked for `snakemake --report`."""
    first, *others = plan.outputs(stage, study)
    if stage.page:
        first = report(first, f"../report/{stage.name}.rst", study or "All studies", labels={"page": stage.name})
    return [first, *others]


def command(stage):
    """The start of a job's command line. Its key holds a hash of all that the stage's files depend on."""

    def words(wildcards):
        key = plan.parts[wildcards.get("study", OVERALL)].keys[stage.name]
        return [sys.executable, "-P", "-m", "epilag.study.jobs.start", stage.name, str(plan_file(plan.results)), key]

    return words


def studies_of(stage):
    return "|".join(map(re.escape, plan.asking_for(stage)))
