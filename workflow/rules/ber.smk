# The link: model → channel → design → simulation in shards → evaluation → plot.
from chemrx.config.choices import COUNTING
from chemrx.config.rare_jobs import in_ber
from chemrx.workflow.shards import channel_memory, run_minutes, split_runs

HAS_CIRCUIT = not COUNTING.issuperset(CONFIG.ber.detectors)
BER_RUNS = {
    CONFIG.ber.engine: CONFIG.ber.runs,
    CONFIG.ber.other_engine: min(CONFIG.ber.check_runs, CONFIG.ber.runs) * HAS_CIRCUIT,
}
BER_SHARDS = {
    engine: [
        f"results/ber/shards/{engine}_{runs.start}-{runs.stop}.npz"
        for runs in split_runs(total, CONFIG.ber.shards)
    ]
    for engine, total in BER_RUNS.items()
}
DESIGNS = expand("results/ber/models/receiver_{count}.xml", count=CONFIG.receiver.receptors)
TIMES = ("ber.until", "ber.step")

HAS_READOUT = bool(CONFIG.receiver.readout) and "molecular" in CONFIG.ber.detectors
BER_FIGURES = ["results/ber/ber.png", *["results/ber/histograms.png"] * HAS_READOUT]
BER_TARGETS = ["results/ber/ber.csv", "results/ber/mean.csv", *BER_FIGURES]

with reporting():
    RECEIVER_FILES = receiver_sources(CONFIG)


rule ber:
    input:
        BER_TARGETS,


use rule base as model with:
    input:
        sources=RECEIVER_FILES,
        fingerprint=fingerprint("results/ber/models", RECEIVER_FILES),
    output:
        model="results/ber/models/receiver.xml",
    log:
        "logs/ber/model.log",
    group:
        "prepare"
    params:
        script=script("ber_model"),
        settings=settings("receiver", "symbols", "channel.kinds", "channel.medium"),


use rule base as channel with:
    input:
        sources=CONFIG.channel.files,
        fingerprint=fingerprint("results/ber/channel", CONFIG.channel.files),
    output:
        channel="results/ber/channel.npz",
    log:
        "logs/ber/channel.log",
    group:
        "prepare"
    resources:
        mem_mb=channel_memory(CONFIG.channel),
        runtime=60,
    params:
        script=script("channel"),
        settings=settings("channel", "ber.until"),


use rule base as ber_design with:
    input:
        model=rules.model.output.model,
        channel=rules.channel.output.channel,
    output:
        model="results/ber/models/receiver_{receptors,[0-9]+}.xml",
    log:
        "logs/ber/design_{receptors}.log",
    group:
        "prepare"
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        script=script("ber_design"),
        settings=settings(*LINK_KEYS, *["detection.threshold"] * bool(CONFIG.receiver.readout)),


use rule base as shard with:
    input:
        models=DESIGNS if HAS_CIRCUIT else [],
        channel=rules.channel.output.channel,
    output:
        tally="results/ber/shards/{engine,[a-z]+}_{first,[0-9]+}-{end,[0-9]+}.npz",
    log:
        "logs/ber/shard_{engine}_{first}-{end}.log",
    resources:
        mem_mb=1000,
        runtime=lambda wildcards, attempt: attempt
        * run_minutes(CONFIG, wildcards.engine, int(wildcards.end) - int(wildcards.first)),
    params:
        script=script("ber_shard"),
        settings=settings(
            "seed",
            "symbols",
            "receiver.receptors",
            "receiver.variability",
            "receiver.names",
            "receiver.readout",
            "receiver.volume",
            "receiver.design",
            "receiver.free",
            "channel",
            "ber.detectors",
            "ber.particles",
            "detection",
            *TIMES,
        ),


use rule base as evaluate with:
    input:
        models=DESIGNS if HAS_CIRCUIT else [],
        channel=rules.channel.output.channel,
        shards=BER_SHARDS[CONFIG.ber.engine],
        fingerprint=fingerprint("results/ber"),
        answers=answers("ber"),
    output:
        table="results/ber/ber.csv",
        means="results/ber/mean.csv",
        others=expand(
            "results/ber/{name}.csv",
            name=("confusion", "parameters", "gray_ber", "estimate", "sample_size", "learned"),
        ),
        readout=["results/ber/information.csv", "results/ber/histograms.csv"] * HAS_READOUT,
        provenance="results/ber/provenance.json",
    log:
        "logs/ber/evaluate.log",
    group:
        "summarise"
    params:
        script=script("ber_evaluate"),
        settings=settings("format", *LINK_KEYS, "detection", "ber"),


use rule base as plot with:
    input:
        table=rules.evaluate.output.table,
        check=BER_SHARDS[CONFIG.ber.other_engine],
        rare=["results/rare/rare.csv"] * in_ber(CONFIG),
    output:
        figure=multiext("results/ber/ber", *FIGURE_FORMATS),
        table="results/ber/both_engines.csv",
    log:
        "logs/ber/plot.log",
    group:
        "summarise"
    params:
        script=script("ber_plot"),
        settings=settings("symbols", "receiver.readout", "ber.engine", *TIMES),


use rule base as histograms with:
    input:
        tables=expand("results/ber/{name}.csv", name=("histograms", "information", "learned")),
    output:
        figure=multiext("results/ber/histograms", *FIGURE_FORMATS),
    log:
        "logs/ber/histograms.log",
    group:
        "summarise"
    params:
        script=script("ber_histograms"),
        settings=settings("receiver", "symbols", "channel.kinds", "channel.medium"),
