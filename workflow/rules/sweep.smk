# Points and channels are named for their settings, so a new value runs only what is new.
from chemrx.circuit.source import receiver_sources
from chemrx.link.sweep.points import CHANNEL_KEYS, sweep_points
from chemrx.workflow.shards import channel_memory, run_minutes

with reporting():
    POINTS = {point.name: point for point in sweep_points(CONFIG)}
    POINT_SOURCES = {name: receiver_sources(point.config) for name, point in POINTS.items()}
CHANNELS = {point.channel: point.config for point in POINTS.values()}

SWEEP = f"results/sweep/{CONFIG.sweep.name}"


rule sweep:
    input:
        f"{SWEEP}.csv",


rule sweep_channel:
    input:
        fingerprint=fingerprint("results/sweep/channels"),
    output:
        channel="results/sweep/channels/{channel}.npz",
    log:
        "logs/sweep/channel_{channel}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards: channel_memory(CHANNELS[wildcards.channel].channel),
        runtime=60,
    params:
        settings=lambda wildcards: settings(*CHANNEL_KEYS, config=CHANNELS[wildcards.channel]),
        job=job,
    shell:
        script("channel")


rule sweep_point:
    input:
        sources=lambda wildcards: POINT_SOURCES[wildcards.point],
        fingerprint=lambda w: fingerprint("results/sweep/points", POINT_SOURCES[w.point]),
        channel=lambda wildcards: f"results/sweep/channels/{POINTS[wildcards.point].channel}.npz",
    output:
        table="results/sweep/points/{point}.csv",
    log:
        "logs/sweep/point_{point}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=lambda w, attempt: attempt * run_minutes(POINTS[w.point].config),
    params:
        settings=lambda w: settings(*POINTS[w.point].keys, config=POINTS[w.point].config),
        job=job,
    shell:
        script("sweep_point")


rule sweep_table:
    input:
        points=expand("results/sweep/points/{point}.csv", point=POINTS),
    output:
        table=f"{SWEEP}.csv",
        figure=multiext(SWEEP, *FIGURE_FORMATS),
        provenance=f"{SWEEP}.provenance.json",
    log:
        f"logs/sweep/{CONFIG.sweep.name}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        settings=settings("format", "seed", "channel", "symbols", "receiver", "ber", "sweep"),
        job=job,
    shell:
        script("sweep_table")
