# What can be proved, and whether the papers' printed numbers hold.


rule theorems:
    """Decide at every point what can be proved: extinction, permanence, global stability."""
    input:
        study=study_files("theorems"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
        chunks=chunks_of("theorems"),
    output:
        hypotheses=STUDY / "hypotheses.parquet",
        theorems=STUDY / "theorems.parquet",
        bounds=STUDY / "bounds.parquet",
    log:
        WORK / "logs/theorems.log",
    wildcard_constraints:
        study=studies_with("theorems"),
    priority: UNCOMPILED
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("theorems"),
        runtime=minutes_of("theorems"),
    params:
        settings=settings_of("theorems"),
        source=source_of("theorems"),
        job=job_of("theorems"),
    shell:
        JOB


rule theorems_chunk:
    """The same for some points of a large design. The rule theorems then joins the chunks."""
    input:
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
    output:
        hypotheses=temp(WORK / "theorems/{key}/{span}/hypotheses.parquet"),
        theorems=temp(WORK / "theorems/{key}/{span}/theorems.parquet"),
        bounds=temp(WORK / "theorems/{key}/{span}/bounds.parquet"),
    log:
        WORK / "logs/theorems-{key}-{span}.log",
    wildcard_constraints:
        study=studies_with("theorems"),
    priority: UNCOMPILED
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("theorems"),
        runtime=minutes_of("theorems"),
    params:
        settings=settings_of("theorems"),
        source=source_of("theorems"),
        job=job_of("theorems"),
    shell:
        JOB


rule proof:
    """Write out the argument behind the verdicts at the base values, as LaTeX and for the report."""
    input:
        study=study_files("proof"),
    output:
        latex=STUDY / "proof.tex",
        argument=WORK / "argument.json",
    log:
        WORK / "logs/proof.log",
    wildcard_constraints:
        study=studies_with("proof"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("proof"),
        runtime=minutes_of("proof"),
    params:
        settings=settings_of("proof"),
        source=source_of("proof"),
        job=job_of("proof"),
    shell:
        JOB


rule constants:
    """Work out the papers' constants and brackets at the kept points."""
    input:
        study=study_files("constants"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
    output:
        constants=STUDY / "constants.parquet",
        brackets=STUDY / "brackets.parquet",
    log:
        WORK / "logs/constants.log",
    wildcard_constraints:
        study=studies_with("constants"),
    priority: UNCOMPILED
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("constants"),
        runtime=minutes_of("constants"),
    params:
        settings=settings_of("constants"),
        source=source_of("constants"),
        job=job_of("constants"),
    shell:
        JOB


rule functionals:
    """Evaluate the Lyapunov functionals along the solutions at the kept points."""
    input:
        study=study_files("functionals"),
        model=WORK / "model.yaml",
        points=STUDY / "parameters.parquet",
    output:
        functionals=STUDY / "functionals.parquet",
    log:
        WORK / "logs/functionals.log",
    wildcard_constraints:
        study=studies_with("functionals"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("functionals"),
        runtime=minutes_of("functionals"),
    params:
        settings=settings_of("functionals"),
        source=source_of("functionals"),
        job=job_of("functionals"),
    shell:
        JOB


rule claims:
    """Recompute the papers' printed numbers. This belongs to no study."""
    input:
        study=study_files("claims"),
    output:
        claims=RESULTS / "claims.parquet",
    log:
        RESULTS / ".work/logs/claims.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("claims"),
        runtime=minutes_of("claims"),
    params:
        settings=settings_of("claims"),
        source=source_of("claims"),
        job=job_of("claims"),
    shell:
        JOB
