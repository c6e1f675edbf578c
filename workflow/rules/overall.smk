# A rule for each stage that belongs to no one study. Those that only gather are too small to send to a cluster.

for stage in filter(plan.asking_for, OF_ALL_STUDIES):

    rule:
        name:
            stage.name
        input:
            inputs_of(stage),
        output:
            outputs_of(stage, OVERALL),
        log:
            str(log_file(plan.results, stage.name)),
        priority: stage.priority
        localrule: bool(stage.needs)
        conda:
            "../../environment.yml"
        threads: 1
        resources:
            mem_mb=raised_on_retry(plan.memory, stage),
            runtime=raised_on_retry(plan.minutes, stage),
        params:
            command=command(stage),
        shell:
            "{params.command:q} {log:q}"
