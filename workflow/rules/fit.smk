# The promoter fit. `fit` takes DCS2 and `fit_all` every promoter, each into a folder of its name.
from chemrx.promoter import folders as fit_files

FIT_STEMS = fit_files.figure_stems(CONFIG.fit)
FIT_FIGURES = expand("results/fit/{stem}.png", stem=FIT_STEMS)
FIT_TARGETS = ["results/fit/parameters.csv", "results/fit/summary.csv", *FIT_FIGURES]


rule fit:
    input:
        FIT_TARGETS,


rule fit_all:
    input:
        "results/fit_all/summary.csv",
        f"results/fit_all/{fit_files.SUMMARY_FIGURE}.png",


use rule base as fit_promoters with:
    input:
        models=on_demand(fit_files.model_sources),
        data=lambda wildcards: fit_files.data_files(CONFIG.fit),
        fingerprint=fingerprint_on_demand(
            "results/{study}", fit_files.model_sources, lambda c: fit_files.data_files(c.fit)
        ),
    output:
        tables=expand("results/{{study}}/{stem}.csv", stem=fit_files.TABLES),
        petab=directory("results/{study}/petab"),
        provenance="results/{study}/provenance.json",
    log:
        "logs/{study}/promoters.log",
    wildcard_constraints:
        study="fit|fit_all",
    priority: 2
    threads: lambda wildcards: project.threads(8)
    resources:
        mem_mb=lambda wildcards, threads: 1000 + 500 * threads,
        runtime=lambda wildcards, attempt: 120 * attempt,
    params:
        script=script("fit_promoters"),
        settings=settings("seed", "fit"),


use rule base as fit_figures with:
    input:
        tables=rules.fit_promoters.output.tables,
    output:
        figures=expand(
            "results/{{study}}/{stem}{suffix}",
            stem=[*FIT_STEMS, fit_files.SUMMARY_FIGURE],
            suffix=FIGURE_FORMATS,
        ),
        others=directory(f"results/{{study}}/{fit_files.OTHER_PROMOTERS}"),
    log:
        "logs/{study}/figures.log",
    wildcard_constraints:
        study="fit|fit_all",
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        script=script("fit_figures"),
        settings=settings("fit.input.table", "fit.intervals"),
