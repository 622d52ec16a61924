# Points and channels are named for their settings, so a new value runs only what is new.
from chemrx.sweep.points import CHANNEL_KEYS, sweep_keys, sweep_points
from chemrx.workflow.shards import point_minutes

with reporting():
    POINTS = {point.name: point for point in sweep_points(CONFIG)}
    POINT_SOURCES = {name: receiver_sources(point.config) for name, point in POINTS.items()}
CHANNELS = {point.channel: point.config for point in POINTS.values()}

SWEEP = f"results/sweep/{CONFIG.sweep.name}"
# A stream prepares its own channel, for its length and its delay.
point_channel = lambda w: [f"results/sweep/channels/{POINTS[w.point].channel}.npz"] * (
    not CONFIG.sweep.streams
)


rule sweep:
    input:
        f"{SWEEP}.csv",


use rule base as sweep_channel with:
    input:
        sources=lambda w: CHANNELS[w.channel].channel.files,
        fingerprint=lambda w: fingerprint(
            "results/sweep/channels", CHANNELS[w.channel].channel.files
        ),
    output:
        channel="results/sweep/channels/{channel}.npz",
    log:
        "logs/sweep/channel_{channel}.log",
    resources:
        mem_mb=lambda wildcards: channel_memory(CHANNELS[wildcards.channel].channel),
        runtime=60,
    params:
        script=script("channel"),
        settings=lambda wildcards: settings(*CHANNEL_KEYS, config=CHANNELS[wildcards.channel]),


use rule base as sweep_point with:
    input:
        sources=lambda wildcards: POINT_SOURCES[wildcards.point],
        fingerprint=lambda w: fingerprint("results/sweep/points", POINT_SOURCES[w.point]),
        channel=point_channel,
    output:
        table="results/sweep/points/{point}.csv",
    log:
        "logs/sweep/point_{point}.log",
    resources:
        mem_mb=1000,
        runtime=lambda w, attempt: attempt * point_minutes(POINTS[w.point].config),
    params:
        script=script("sweep_point"),
        settings=lambda w: settings(*POINTS[w.point].keys, config=POINTS[w.point].config),


use rule base as sweep_table with:
    input:
        points=expand("results/sweep/points/{point}.csv", point=POINTS),
        answers=answers("sweep"),
    output:
        table=f"{SWEEP}.csv",
        figure=multiext(SWEEP, *FIGURE_FORMATS),
        provenance=f"{SWEEP}.provenance.json",
    log:
        f"logs/sweep/{CONFIG.sweep.name}.log",
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        script=script("sweep_table"),
        settings=settings(*sweep_keys(CONFIG)),
