# Files for other tools, and a run of the archive in one of them.
from chemrx.export import layout as export_layout
from chemrx.export.layout import export_sources

EXPORT_FILES = expand("results/export/{name}", name=export_layout.export_files(CONFIG))
EXPORT_FIGURES = [f"results/export/{export_layout.DIAGRAM}.png"]
EXPORT_TARGETS = [*EXPORT_FILES, f"results/export/{export_layout.COMPARISON}"]


rule export:
    input:
        EXPORT_TARGETS,


use rule base as export_models with:
    input:
        sources=on_demand(export_sources),
        fingerprint=fingerprint_on_demand("results/export", export_sources),
        answers=answers("export"),
    output:
        files=EXPORT_FILES,
        models=directory(f"results/export/{export_layout.MODELS}"),
    log:
        "logs/export/models.log",
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        script=script("export_models"),
        settings=settings(*export_layout.KEYS),


use rule base as export_verify with:
    input:
        archive=f"results/export/{export_layout.ARCHIVE}",
        courses=f"results/export/{export_layout.COURSES}",
    output:
        table=f"results/export/{export_layout.COMPARISON}",
    log:
        "logs/export/verify.log",
    params:
        script=script("export_verify"),
        settings=settings("format"),
