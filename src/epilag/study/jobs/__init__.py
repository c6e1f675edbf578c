"""Between the rules in workflow/ and the steps. Nothing here imports Snakemake, which decides what runs.

While the Snakefile is read, which writes nothing:

    session     Plans the run, and speaks to the user before and after it
    config      The workflow's configuration
    plan        For each study its steps, and for each step its settings and its key
    chunks      Which points a chunk holds
    sources     The hash of the source that a step runs
    stored      What the files that are already there say of how they were made
    resources   The threads, memory and time of a job

When a job runs:

    start       The program that each rule calls
    job         One job: its log, its inputs, its step and its files
    warm        A process that has done the imports, from which local jobs are forked. No job needs it.
"""
