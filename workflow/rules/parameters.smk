# From a study file to the two files that all later rules read: the model and its parameter points.


rule model:
    """Write the model as one file that stands alone, with the overrides of the study in place."""
    input:
        study=study_files("model"),
    output:
        model=WORK / "model.yaml",
    log:
        WORK / "logs/model.log",
    wildcard_constraints:
        study=studies_with("model"),
    priority: UNCOMPILED
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("model"),
        runtime=minutes_of("model"),
    params:
        settings=settings_of("model"),
        source=source_of("model"),
        job=job_of("model"),
    shell:
        JOB


rule parameters:
    """Generate the points of the design, with the value of every parameter at each."""
    input:
        study=study_files("parameters"),
        model=WORK / "model.yaml",
    output:
        parameters=STUDY / "parameters.parquet",
    log:
        WORK / "logs/parameters.log",
    wildcard_constraints:
        study=studies_with("parameters"),
    priority: UNCOMPILED
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("parameters"),
        runtime=minutes_of("parameters"),
    params:
        settings=settings_of("parameters"),
        source=source_of("parameters"),
        job=job_of("parameters"),
    shell:
        JOB
