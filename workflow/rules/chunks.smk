# A stage that visits every point computes a large design in chunks. The stage's own rule joins them.

for stage in (stage for stage in OF_A_STUDY if stage.scope is Scope.ALL):

    rule:
        name:
            f"{stage.name}_chunk"
        output:
            temp(plan.chunk_outputs(stage, "{study}", "{key}", "{span}")),
        log:
            str(log_file(plan.results / "{study}", stage.name, "{key}", "{span}")),
        wildcard_constraints:
            study=studies_of(stage),
            key=r"[0-9a-f]+",
            span=r"\d+-\d+",
        priority: stage.priority
        conda:
            "../../environment.yml"
        threads: asked(plan.threads, stage)
        resources:
            mem_mb=raised_on_retry(plan.memory, stage),
            runtime=raised_on_retry(plan.minutes, stage),
        params:
            command=command(stage),
        shell:
            "{params.command:q} {log:q} {wildcards.study:q} {wildcards.span}"
