# The field's standard experiments, each from a config of its own in examples/textbook/.
from chemrx.workflow.textbook import EXPERIMENTS, experiment_file

TEXTBOOK_CONFIGS = {name: experiment_file(CONFIG, name) for name in EXPERIMENTS}


rule textbook:
    input:
        expand("results/textbook/{experiment}.png", experiment=EXPERIMENTS),


use rule base as textbook_experiment with:
    input:
        config=lambda w: TEXTBOOK_CONFIGS[w.experiment],
        fingerprint=lambda w: fingerprint(
            "results/textbook", config_files(TEXTBOOK_CONFIGS[w.experiment])
        ),
    output:
        table="results/textbook/{experiment}.csv",
        figures=multiext("results/textbook/{experiment}", *FIGURE_FORMATS),
        provenance="results/textbook/{experiment}.provenance.json",
    log:
        "logs/textbook/{experiment}.log",
    params:
        script=script("textbook"),
        settings=settings("seed"),
