# Thresholds, equilibria and their stability.


rule equilibria:
    """Find at every point R0 and every equilibrium, with its stability."""
    input:
        study=study_files("equilibria"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
        chunks=chunks_of("equilibria"),
    output:
        thresholds=STUDY / "thresholds.parquet",
        equilibria=STUDY / "equilibria.parquet",
    log:
        WORK / "logs/equilibria.log",
    wildcard_constraints:
        study=studies_with("equilibria"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("equilibria"),
        runtime=minutes_of("equilibria"),
    params:
        settings=settings_of("equilibria"),
        source=source_of("equilibria"),
        job=job_of("equilibria"),
    shell:
        JOB


rule equilibria_chunk:
    """The same for some points of a large design. The rule equilibria then joins the chunks."""
    input:
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
    output:
        thresholds=temp(WORK / "equilibria/{key}/{span}/thresholds.parquet"),
        equilibria=temp(WORK / "equilibria/{key}/{span}/equilibria.parquet"),
    log:
        WORK / "logs/equilibria-{key}-{span}.log",
    wildcard_constraints:
        study=studies_with("equilibria"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("equilibria"),
        runtime=minutes_of("equilibria"),
    params:
        settings=settings_of("equilibria"),
        source=source_of("equilibria"),
        job=job_of("equilibria"),
    shell:
        JOB


rule roots:
    """Find at the kept points the characteristic roots, and the elasticities of R0 and the equilibria."""
    input:
        study=study_files("roots"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
    output:
        roots=STUDY / "roots.parquet",
        elasticities=STUDY / "elasticities.parquet",
    log:
        WORK / "logs/roots.log",
    wildcard_constraints:
        study=studies_with("roots"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("roots"),
        runtime=minutes_of("roots"),
    params:
        settings=settings_of("roots"),
        source=source_of("roots"),
        job=job_of("roots"),
    shell:
        JOB


rule formulas:
    """Derive the formula for R0 and the characteristic equations."""
    input:
        study=study_files("formulas"),
        model=WORK / "model.yaml",
    output:
        formulas=STUDY / "formulas.parquet",
    log:
        WORK / "logs/formulas.log",
    wildcard_constraints:
        study=studies_with("formulas"),
    priority: UNCOMPILED
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("formulas"),
        runtime=minutes_of("formulas"),
    params:
        settings=settings_of("formulas"),
        source=source_of("formulas"),
        job=job_of("formulas"),
    shell:
        JOB


rule boundaries:
    """Locate where stability is lost, and trace the branches of equilibria."""
    input:
        study=study_files("boundaries"),
        model=WORK / "model.yaml",
    output:
        boundaries=STUDY / "boundaries.parquet",
        branches=STUDY / "branches.parquet",
        chart=STUDY / "chart.parquet",
    log:
        WORK / "logs/boundaries.log",
    wildcard_constraints:
        study=studies_with("boundaries"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("boundaries"),
        runtime=minutes_of("boundaries"),
    params:
        settings=settings_of("boundaries"),
        source=source_of("boundaries"),
        job=job_of("boundaries"),
    shell:
        JOB
