# Each recording of recording.folder, with the settings and the bits that lie beside it.


rule decode:
    input:
        "results/decode/summary.csv",


use rule base as decode_recording with:
    input:
        sources=recording_files,
        fingerprint=lambda w: fingerprint(f"results/decode/{w.name}", recording_files(w)),
    output:
        files=expand("results/decode/{{name,[^/]+}}/{file}", file=decode_request.FILES),
    log:
        "logs/decode/{name}.log",
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        script=script("decode_recording"),
        settings=lambda w: settings(*decode_request.KEYS, config=recording_config(w)),


use rule base as decode_summary with:
    input:
        errors=lambda _: [f"results/decode/{name}/errors.csv" for name in recordings()],
    output:
        table="results/decode/summary.csv",
    log:
        "logs/decode_summary.log",
    params:
        script=script("decode_summary"),
        settings=settings(),
