# Solve the delay equations.


rule outcomes:
    """Simulate every point from every history, and say how each run ends."""
    input:
        study=study_files("outcomes"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
        chunks=chunks_of("outcomes"),
    output:
        outcomes=STUDY / "outcomes.parquet",
    log:
        WORK / "logs/outcomes.log",
    wildcard_constraints:
        study=studies_with("outcomes"),
    conda:
        ENVIRONMENT
    threads: threads_of("outcomes")
    resources:
        mem_mb=memory_of("outcomes"),
        runtime=minutes_of("outcomes"),
    params:
        settings=settings_of("outcomes"),
        source=source_of("outcomes"),
        job=job_of("outcomes"),
    shell:
        JOB


rule outcomes_chunk:
    """The same for some points of a large design. The rule outcomes then joins the chunks."""
    input:
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
    output:
        outcomes=temp(WORK / "outcomes/{key}/{span}/outcomes.parquet"),
    log:
        WORK / "logs/outcomes-{key}-{span}.log",
    wildcard_constraints:
        study=studies_with("outcomes"),
    conda:
        ENVIRONMENT
    threads: threads_of("outcomes")
    resources:
        mem_mb=memory_of("outcomes"),
        runtime=minutes_of("outcomes"),
    params:
        settings=settings_of("outcomes"),
        source=source_of("outcomes"),
        job=job_of("outcomes"),
    shell:
        JOB


rule trajectories:
    """Store the whole time series of the kept points."""
    input:
        study=study_files("trajectories"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
    output:
        trajectories=STUDY / "trajectories.parquet",
    log:
        WORK / "logs/trajectories.log",
    wildcard_constraints:
        study=studies_with("trajectories"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("trajectories"),
        runtime=minutes_of("trajectories"),
    params:
        settings=settings_of("trajectories"),
        source=source_of("trajectories"),
        job=job_of("trajectories"),
    shell:
        JOB


rule ranges:
    """Simulate along the first parameter of `boundaries`, for the bifurcation diagram."""
    input:
        study=study_files("ranges"),
        model=WORK / "model.yaml",
    output:
        ranges=STUDY / "ranges.parquet",
    log:
        WORK / "logs/ranges.log",
    wildcard_constraints:
        study=studies_with("ranges"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("ranges"),
        runtime=minutes_of("ranges"),
    params:
        settings=settings_of("ranges"),
        source=source_of("ranges"),
        job=job_of("ranges"),
    shell:
        JOB
