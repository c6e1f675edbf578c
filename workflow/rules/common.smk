# The paths and the functions that the rules share. Reading this file, like the others, writes nothing.

import re
import sys
import time
from contextlib import suppress

import epilag
from epilag.study.jobs import resources as allowances, start
from epilag.study.jobs.chunks import spans_of
from epilag.study.jobs.plan import OVERALL
from epilag.study.jobs.session import has_other_figures, index_finished_studies, open_plan
from epilag.study.jobs.sources import source_hash
from epilag.study.jobs.warm import start_warm_process
from epilag.study.layout import FIGURE_FOLDER, chunk_folder
from epilag.study.steps.pipeline import STEPS

here = Path(str(workflow.current_basedir)).resolve()
is_main_workflow = Path(workflow.basedir).resolve() in here.parents[:2]
plan = open_plan(config, base, shared=not is_main_workflow, quiet=not workflow.is_main_process)

RESULTS = plan.config.results
STUDY = RESULTS / "{study}"
WORK = STUDY / ".work"

ENVIRONMENT = "../envs/epilag.yaml" if plan.config.conda else None
in_conda = ENVIRONMENT and any(str(method) == "conda" for method in workflow.deployment_settings.deployment_method)

# A job runs the module of its step, in src/epilag/study/steps/. With `shell` and not `script`, a job starts in a
# fraction of the time, Python's path may have spaces, and a script's newer time does not rerun a copied folder.
JOB = "{params.job:q} --settings {params.settings:q} --source {params.source} --log {log:q}"

# Priorities. On a cold cache, two jobs that start together would compile the same code. So the claims, which use all
# of it, go first, beside the steps that use none. The long chain of a search comes next.
FIRST, UNCOMPILED, LONG = 3, 2, 1


def study_of(wildcards):
    return wildcards.get("study", OVERALL)


def studies_with(step):
    """A pattern for the studies that ask for a step."""
    return "|".join(re.escape(name) for name in plan.studies if step in plan.parts[name].keys) or "(?!)"


def every_file():
    figures = [RESULTS / name / FIGURE_FOLDER for name in plan.studies]
    return [*(file for step, study in plan.asked() for file in plan.files(step, study)), *figures]


def study_files(step):
    """The files that the user wrote, and epilag itself.

    What matters in them is in `params`, so a new comment reruns nothing. But Snakemake can compare `params` only where
    it has a record of the last run. So where a step's files say that they are stale, the times of these count too.
    """

    def files(wildcards):
        study = study_of(wildcards)
        paths = [*(plan.studies[study].files if study else ()), Path(epilag.__file__)]
        # Snakemake fails a job whose input is dated in the future, as a file from another time zone can be.
        paths = [path for path in paths if path.exists() and path.stat().st_mtime <= time.time()]
        names = [str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path) for path in paths]
        return names if plan.is_stale(STEPS[step], study) else [ancient(name) for name in names]

    return files


def chunks_of(step):
    def files(wildcards):
        part = plan.parts[wildcards.study]
        spans = spans_of(part.size, part.chunk_size)
        folders = (chunk_folder(RESULTS / wildcards.study, step, part.keys[step], span) for span in spans)
        return [folder / file for folder in folders for file in STEPS[step].files]

    return files


def tables_of_study(wildcards):
    steps = [STEPS[name] for name in plan.parts[wildcards.study].keys]
    return [file for step in steps if step.tables for file in plan.files(step, wildcards.study)]


def of_listed_studies(file):
    return [RESULTS / name / file for name in plan.listed]


def keeping_other_files(folder):
    """Snakemake empties an output folder before its job. It must not where a user has put files among the figures."""
    return update(folder) if any(has_other_figures(RESULTS / name) for name in plan.studies) else folder


def settings_of(step):
    """The share of the study that a step reads, as JSON with sorted keys."""
    return lambda wildcards: plan.parts[study_of(wildcards)].settings[step]


def source_of(step):
    """A hash of the source that a step runs, without its comments."""
    return source_hash(STEPS[step])


def job_of(step):
    """The start of the command line. As it takes `input`, Snakemake knows that no result depends on these words."""

    def words(wildcards, input):
        study = study_of(wildcards)
        part = plan.parts[study]
        command = ["python" if in_conda else sys.executable, "-P", start.__file__, step]
        command += [f"--folder={RESULTS / study}", f"--key={part.keys[step]}"]
        if wildcards.get("span"):
            if wildcards.key != part.keys[step]:
                raise WorkflowError(f"The study {study} has changed since this run began. Start the run again.")
            return [*command, f"--span={wildcards.span}"]
        if input.get("chunks"):
            return [*command, f"--join={part.chunk_size}"]
        return [*command, f"--study-file={plan.studies[study].files[0]}"] if study else command

    return words


def allowed(allowance, step, wildcards):
    return allowance(STEPS[step], plan.parts[study_of(wildcards)], wildcards.get("span", ""))


def threads_of(step):
    return lambda wildcards: allowed(allowances.threads, step, wildcards)


def memory_of(step):
    return lambda wildcards, attempt: attempt * allowed(allowances.megabytes, step, wildcards)


def minutes_of(step):
    return lambda wildcards, attempt: attempt * allowed(allowances.minutes, step, wildcards)


# Snakemake 9.27 answers `--list-changes params` with a file of every job, changed or not, in any workflow. This mends
# that list alone, and can go with the fault. No job, and no decision to run one, passes through it.
if {"--list-changes", "--lc", "--list-params-changes", "--lp"} & {word.split("=")[0] for word in sys.argv}:
    with suppress(ImportError):
        from snakemake.persistence import ParamsChange

        ParamsChange.__iter__ = lambda change: iter(change.files if change else ())
