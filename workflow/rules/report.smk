# From tables to figures and pages.


rule summary:
    """Hold the simulations against the thresholds, the equilibria and the theorems."""
    input:
        study=study_files("summary"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
        thresholds=STUDY / "thresholds.parquet",
        equilibria=STUDY / "equilibria.parquet",
        theorems=STUDY / "theorems.parquet",
        bounds=STUDY / "bounds.parquet",
        outcomes=STUDY / "outcomes.parquet",
    output:
        summary=STUDY / "summary.parquet",
        regions=STUDY / "regions.parquet",
        tightness=STUDY / "tightness.parquet",
        disagreements=STUDY / "disagreements.parquet",
        multistable=STUDY / "multistable.parquet",
        sensitivity=STUDY / "sensitivity.parquet",
    log:
        WORK / "logs/summary.log",
    wildcard_constraints:
        study=studies_with("summary"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("summary"),
        runtime=minutes_of("summary"),
    params:
        settings=settings_of("summary"),
        source=source_of("summary"),
        job=job_of("summary"),
    shell:
        JOB


rule plots:
    """Draw each figure that has something to show, as PNG and PDF."""
    input:
        study=study_files("plots"),
        tables=tables_of_study,
    output:
        figures=keeping_other_files(directory(STUDY / "figures")),
        captions=WORK / "captions.json",
    log:
        WORK / "logs/plots.log",
    wildcard_constraints:
        study=studies_with("plots"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("plots"),
        runtime=minutes_of("plots"),
    params:
        settings=settings_of("plots"),
        source=source_of("plots"),
        job=job_of("plots"),
    shell:
        JOB


rule report:
    """Write a study's page: its answer, model, figures and tables."""
    input:
        study=study_files("report"),
        tables=tables_of_study,
        argument=WORK / "argument.json",
        captions=WORK / "captions.json",
        # A folder has no checksum, so after a copy its time would rerun this. The captions change with the figures.
        figures=ancient(STUDY / "figures"),
    output:
        page=report(STUDY / "report.html", "../report/report.rst", "{study}", labels={"page": "report"}),
    log:
        WORK / "logs/report.log",
    wildcard_constraints:
        study=studies_with("report"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("report"),
        runtime=minutes_of("report"),
    params:
        settings=settings_of("report"),
        source=source_of("report"),
        job=job_of("report"),
    shell:
        JOB


rule overview:
    """Join the summaries of all the finished studies in the folder."""
    input:
        study=study_files("overview"),
        summaries=of_listed_studies("summary.parquet"),
        disagreements=of_listed_studies("disagreements.parquet"),
    output:
        summary=RESULTS / "summary.parquet",
        disagreements=RESULTS / "disagreements.parquet",
    log:
        RESULTS / ".work/logs/overview.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("overview"),
        runtime=minutes_of("overview"),
    params:
        settings=settings_of("overview"),
        source=source_of("overview"),
        job=job_of("overview"),
    shell:
        JOB


rule index:
    """Write the page that links all the finished studies in the folder."""
    input:
        study=study_files("index"),
        reports=of_listed_studies("report.html"),
        summary=RESULTS / "summary.parquet",
        claims=[RESULTS / "claims.parquet"] if plan.config.claims else [],
    output:
        page=report(RESULTS / "index.html", "../report/index.rst", "All studies", labels={"page": "index"}),
    log:
        RESULTS / ".work/logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("index"),
        runtime=minutes_of("index"),
    params:
        settings=settings_of("index"),
        source=source_of("index"),
        job=job_of("index"),
    shell:
        JOB
