# The search for a counterexample to global stability, in a study with `search: true`.


rule convergence:
    """Follow each run to its equilibrium, at the points that no theorem covers."""
    input:
        study=study_files("convergence"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
        chunks=chunks_of("convergence"),
    output:
        convergence=STUDY / "convergence.parquet",
    log:
        WORK / "logs/convergence.log",
    wildcard_constraints:
        study=studies_with("convergence"),
    priority: LONG
    conda:
        ENVIRONMENT
    threads: threads_of("convergence")
    resources:
        mem_mb=memory_of("convergence"),
        runtime=minutes_of("convergence"),
    params:
        settings=settings_of("convergence"),
        source=source_of("convergence"),
        job=job_of("convergence"),
    shell:
        JOB


rule convergence_chunk:
    """The same for some points of a large design. The rule convergence then joins the chunks."""
    input:
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
    output:
        convergence=temp(WORK / "convergence/{key}/{span}/convergence.parquet"),
    log:
        WORK / "logs/convergence-{key}-{span}.log",
    wildcard_constraints:
        study=studies_with("convergence"),
    priority: LONG
    conda:
        ENVIRONMENT
    threads: threads_of("convergence")
    resources:
        mem_mb=memory_of("convergence"),
        runtime=minutes_of("convergence"),
    params:
        settings=settings_of("convergence"),
        source=source_of("convergence"),
        job=job_of("convergence"),
    shell:
        JOB


rule search:
    """Collect the runs that do not converge, and seek more with an optimiser."""
    input:
        study=study_files("search"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
        convergence=STUDY / "convergence.parquet",
    output:
        search=STUDY / "search.parquet",
    log:
        WORK / "logs/search.log",
    wildcard_constraints:
        study=studies_with("search"),
    priority: LONG
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("search"),
        runtime=minutes_of("search"),
    params:
        settings=settings_of("search"),
        source=source_of("search"),
        job=job_of("search"),
    shell:
        JOB
