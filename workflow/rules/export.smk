# Files for other tools, and a run of the archive in one of them.
from chemrx.export import layout as export_layout
from chemrx.export.sources import export_sources

EXPORT_FILES = expand("results/export/{name}", name=export_layout.export_files(CONFIG))
EXPORT_FIGURES = [f"results/export/{export_layout.DIAGRAM}.png"]
EXPORT_TARGETS = [*EXPORT_FILES, f"results/export/{export_layout.COMPARISON}"]


rule export:
    input:
        EXPORT_TARGETS,


rule export_models:
    input:
        sources=on_demand(export_sources),
        fingerprint=fingerprint_on_demand("results/export", export_sources),
    output:
        files=EXPORT_FILES,
        models=directory(f"results/export/{export_layout.MODELS}"),
    log:
        "logs/export/models.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        settings=settings(*export_layout.KEYS),
        job=job,
    shell:
        script("export_models")


rule export_verify:
    input:
        archive=f"results/export/{export_layout.ARCHIVE}",
        courses=f"results/export/{export_layout.COURSES}",
    output:
        table=f"results/export/{export_layout.COMPARISON}",
    log:
        "logs/export/verify.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=settings("format"),
        job=job,
    shell:
        script("export_verify")
