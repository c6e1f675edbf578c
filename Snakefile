include: "workflow/Snakefile"


rule all:
    """The same as `results`. Snakemake takes no default target from an included file."""
    default_target: True
    input:
        rules.results.input,
