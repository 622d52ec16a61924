# Error rates too small to count: a job for each detector and receptor count, on the designs of `ber`.
from chemrx.config.rare_jobs import rare_jobs, rare_keys


rule rare:
    input:
        "results/rare/rare.csv",


use rule base as rare_rows with:
    input:
        models=DESIGNS if HAS_CIRCUIT and not CONFIG.rare.stream else [],
        sources=[*RECEIVER_FILES, *CONFIG.channel.files],
        fingerprint=fingerprint("results/rare/rows", [*RECEIVER_FILES, *CONFIG.channel.files]),
    output:
        table="results/rare/rows/{detector,[a-z_]+}_{receptors,[0-9]+}.csv",
    log:
        "logs/rare/{detector}_{receptors}.log",
    priority: 1
    resources:
        mem_mb=2000,
        runtime=lambda _, attempt: attempt * run_minutes(CONFIG, "compiled", CONFIG.rare.runs),
    params:
        script=script("rare_rows"),
        settings=settings(*rare_keys(CONFIG)),


use rule base as rare_table with:
    input:
        rows=[f"results/rare/rows/{name}_{count}.csv" for name, count in rare_jobs(CONFIG)],
        answers=answers("rare"),
    output:
        table="results/rare/rare.csv",
        notes="results/rare/rare_notes.csv",
        figure=multiext("results/rare/rare", *FIGURE_FORMATS),
        provenance="results/rare/provenance.json",
    log:
        "logs/rare/table.log",
    params:
        script=script("rare_table"),
        settings=settings(*rare_keys(CONFIG)),
