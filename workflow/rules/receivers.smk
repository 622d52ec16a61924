# Receivers beyond the paper's: four studies, then their figures.
from chemrx.circuit.source import module_files

RECEIVERS_KEYS = ("format", *LINK_KEYS, "detection")
RECEIVERS_TABLES = {
    study: expand("results/receivers/{stem}.csv", stem=stems)
    for study, stems in {
        "tuned": ["tuned", "tuned_estimate", "tuned_filters", "tuned_designs"],
        "symbols": ["symbols", "symbols_gray", "symbols_confusion"],
        "stream": ["streams"],
        "elementary": ["elementary", "elementary_response"],
    }.items()
}
RECEIVERS_STEMS = ("tuned", "symbols", "streams", "elementary")

RECEIVERS_FIGURES = expand("results/receivers/{stem}.png", stem=RECEIVERS_STEMS)
RECEIVERS_TARGETS = [*RECEIVERS_FIGURES, "results/receivers/provenance.json"]


rule receivers:
    input:
        RECEIVERS_TARGETS,


use rule base as receivers_tuned with:
    input:
        models=on_demand(module_files),
        response=CONFIG.channel.files,
        fingerprint=fingerprint_on_demand(
            "results/receivers", module_files, lambda c: c.channel.files
        ),
    output:
        tables=RECEIVERS_TABLES["tuned"],
        record="results/receivers/records/tuned.json",
    log:
        "logs/receivers/tuned.log",
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        script=script("receivers_study"),
        settings=settings(*RECEIVERS_KEYS, "receivers.tuned", "ber.engine"),


use rule receivers_tuned as receivers_symbols with:
    output:
        tables=RECEIVERS_TABLES["symbols"],
        record="results/receivers/records/symbols.json",
    log:
        "logs/receivers/symbols.log",
    params:
        settings=settings(*RECEIVERS_KEYS, "receivers.symbols", "ber.engine"),


use rule receivers_tuned as receivers_stream with:
    output:
        tables=RECEIVERS_TABLES["stream"],
        record="results/receivers/records/stream.json",
    log:
        "logs/receivers/stream.log",
    threads: 2
    params:
        settings=settings(
            *RECEIVERS_KEYS, "receivers.stream", "stream.reset_share", "stream.engine"
        ),


use rule receivers_tuned as receivers_elementary with:
    output:
        tables=RECEIVERS_TABLES["elementary"],
        record="results/receivers/records/elementary.json",
    log:
        "logs/receivers/elementary.log",
    params:
        settings=settings(*RECEIVERS_KEYS, "receivers.elementary", "ber.engine"),


use rule base as receivers_plot with:
    input:
        tables=[table for tables in RECEIVERS_TABLES.values() for table in tables],
        records=expand("results/receivers/records/{study}.json", study=RECEIVERS_TABLES),
    output:
        figures=expand(
            "results/receivers/{stem}{suffix}", stem=RECEIVERS_STEMS, suffix=FIGURE_FORMATS
        ),
        provenance="results/receivers/provenance.json",
    log:
        "logs/receivers/plot.log",
    params:
        script=script("receivers_plot"),
        settings=settings(
            *RECEIVERS_KEYS, "receivers", "ber.engine", "stream.reset_share", "stream.engine"
        ),
