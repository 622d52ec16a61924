# The best receiver for the config's link, with its report.
from chemrx.assessment import request as design_request

DESIGN_FILES = expand("results/design/{name}", name=design_request.design_files(CONFIG))


rule design:
    input:
        DESIGN_FILES,


use rule base as design_receiver with:
    input:
        sources=on_demand(design_request.design_sources),
        fingerprint=fingerprint_on_demand("results/design", design_request.design_sources),
        answers=answers("design"),
    output:
        files=DESIGN_FILES,
    log:
        "logs/design/receiver.log",
    threads: 4
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        script=script("design_receiver"),
        settings=settings(*design_request.KEYS),
