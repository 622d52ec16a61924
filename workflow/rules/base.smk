# Every rule inherits this, and adds its files, its script, and the settings that the script reads.
rule base:
    log:
        "logs/base.log",
    conda:
        str(bundle() / "workflow" / "environment.yml")
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=settings(),
        job=job,
    shell:
        "{params.script:q} {log:q} {params.settings:q} {params.job:q}"
