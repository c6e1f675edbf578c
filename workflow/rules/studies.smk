# A rule for each stage of a study.

for stage in filter(plan.asking_for, OF_A_STUDY):

    rule:
        name:
            stage.name
        input:
            inputs_of(stage),
        output:
            outputs_of(stage, "{study}"),
        log:
            str(log_file(plan.results / "{study}", stage.name)),
        wildcard_constraints:
            study=studies_of(stage),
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
            "{params.command:q} {log:q} {wildcards.study:q}"
