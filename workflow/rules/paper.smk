# The paper's results: a table for each figure, then the claims and the figures from the tables.
PAPER_TOPICS = {
    "The co-located link": [
        "colocated_intermediate",
        "colocated_matched",
        "colocated_hill",
        "colocated_circuit",
        "colocated_deterministic",
        "colocated_renewal",
    ],
    "The diffusion link": [
        "diffusion_medium",
        "diffusion_count",
        "diffusion_filters",
        "diffusion_outputs",
        "diffusion_errors",
        "diffusion_one_sample",
        "hill_sensitivity",
    ],
    "The optimal filter": ["optimal_loss", "optimal_check"],
    "Three symbols": ["three_way"],
}
PAPER_STEMS = [stem for stems in PAPER_TOPICS.values() for stem in stems]
PAPER_FIGURES = expand("results/paper/{stem}.png", stem=PAPER_STEMS)
PAPER_TARGETS = ["results/paper/claims.csv", *PAPER_FIGURES]

PAPER_EXAMPLES = [
    CONFIG.model_file(f"{name}.ant")
    for name in ("colocated", "three_way_y2_late", "three_way_y1_late")
]
# The paper's traces are for 40 receptors.
TRACED_RECEPTORS = 40 if 40 in CONFIG.receiver.receptors else max(CONFIG.receiver.receptors)
PAPER_TABLE = "results/paper/{stem}.csv"
TRACES = ("seed", "paper.engine", "paper.runs")

with reporting():
    PAPER_SOURCES = sorted({file for model in PAPER_EXAMPLES for file in model_files(model)})


rule paper:
    input:
        PAPER_TARGETS,


use rule base as paper_examples with:
    input:
        examples=PAPER_EXAMPLES,
        sources=PAPER_SOURCES,
        fingerprint=fingerprint("results/paper", PAPER_SOURCES),
    output:
        tables=expand(PAPER_TABLE, stem=[*PAPER_TOPICS["The co-located link"], "three_way"]),
    log:
        "logs/paper/examples.log",
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        script=script("paper_examples"),
        settings=settings(*TRACES, "paper.colocated", "paper.renewal_runs", "receiver.hill_range"),


use rule base as paper_diffusion with:
    input:
        models=f"results/ber/models/receiver_{TRACED_RECEPTORS}.xml",
        channel=rules.channel.output.channel,
    output:
        tables=expand(
            PAPER_TABLE,
            stem=["diffusion_medium", "diffusion_count", "diffusion_filters", "diffusion_outputs"],
        ),
    log:
        "logs/paper/diffusion.log",
    priority: 1
    resources:
        mem_mb=1000 + channel_memory(CONFIG.channel),
        runtime=2 * run_minutes(CONFIG, CONFIG.paper.engine, CONFIG.paper.runs),
    params:
        script=script("paper_diffusion"),
        settings=settings(*TRACES, "symbols", "ber.until", "channel.medium"),


use rule base as paper_optimal with:
    input:
        models=DESIGNS,
        channel=rules.channel.output.channel,
        receptor=CONFIG.model_file("receptor.ant"),
        fingerprint=fingerprint("results/paper", [CONFIG.model_file("receptor.ant")]),
    output:
        tables=expand(PAPER_TABLE, stem=["optimal_loss", "optimal_check"]),
    log:
        "logs/paper/optimal.log",
    priority: 1
    resources:
        mem_mb=1000 + channel_memory(CONFIG.channel),
        runtime=6 * run_minutes(CONFIG, "compiled", CONFIG.paper.optimal_runs),
    params:
        script=script("paper_optimal"),
        settings=settings(
            "seed",
            "channel",
            "symbols",
            "receiver",
            "ber.until",
            "ber.particles",
            "paper.engine",
            "paper.optimal_runs",
            "paper.optimal_until",
        ),


use rule base as paper_sensitivity with:
    input:
        sources=RECEIVER_FILES,
        fingerprint=fingerprint("results/paper", RECEIVER_FILES),
        channel=rules.channel.output.channel,
    output:
        table="results/paper/hill_sensitivity.csv",
    log:
        "logs/paper/sensitivity.log",
    resources:
        mem_mb=1000,
        runtime=len(CONFIG.paper.hill_ranges)
        * run_minutes(CONFIG, "compiled", CONFIG.paper.sensitivity_runs),
    params:
        script=script("paper_sensitivity"),
        settings=settings(
            "seed",
            "channel",
            "symbols",
            "receiver",
            "ber.until",
            "paper.hill_ranges",
            "paper.sensitivity_runs",
        ),


use rule base as paper_claims with:
    input:
        tables=[
            *rules.paper_examples.output,
            *rules.paper_diffusion.output,
            *rules.paper_optimal.output,
            *rules.paper_sensitivity.output,
        ],
        rates=rules.plot.output.table,
        examples=PAPER_EXAMPLES,
        models=DESIGNS,
    output:
        tables=expand(PAPER_TABLE, stem=["diffusion_errors", "diffusion_one_sample"]),
        claims="results/paper/claims.csv",
        explained="results/paper/claims_explained.csv",
        provenance="results/paper/provenance.json",
    log:
        "logs/paper/claims.log",
    params:
        script=script("paper_claims"),
        settings=settings("format", *LINK_KEYS, "detection", "ber", "paper"),


use rule base as paper_figures with:
    input:
        tables=expand(PAPER_TABLE, stem=PAPER_STEMS),
    output:
        figures=expand("results/paper/{stem}{format}", stem=PAPER_STEMS, format=FIGURE_FORMATS),
    log:
        "logs/paper/figures.log",
    threads: 2
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        script=script("paper_figures"),
