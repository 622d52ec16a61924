"""Write simulated.csv: a duct, logged with a slow clock, a drifting baseline and noise."""

from pathlib import Path

import numpy as np

import chemrx
from chemrx.channel.emissions import train
from chemrx.channel.timing import pulses
from chemrx.link.stream.message import symbols_of
from chemrx.recording.request import message_bits

HERE = Path(__file__).parent
DUCT = {"medium": "duct", "diffusion": 300, "distance": 600, "flow": 400}
DUCT |= {"duct_radius": 30, "receiver_length": 100}

config = chemrx.load_config(HERE / "decode.yaml", {"channel": DUCT, "symbols.molecules": [0, 3000]})
period, sent = config.stream.periods[0], np.array(symbols_of(config, message_bits(config) or ""))
emitted = train(pulses(config.symbols, period), sent, 4 + period * np.arange(sent.size))
generator, end = np.random.default_rng(1), 10 + period * sent.size
times = np.cumsum(generator.uniform(0.03, 0.07, int(end / 0.051)))
counts = chemrx.prepare_channel(config.channel, end).paths().draw(emitted, 1).at(times)
readings = 310 + 0.3 * times + 0.25 * counts + generator.normal(0, 2, times.size)
rows = (f"{996 * time:.0f},{reading:.0f}" for time, reading in zip(times, readings, strict=True))
top = "# Simulated by simulate.py. This is no measurement.\ntime (ms),conductivity\n"
(HERE / "simulated.csv").write_text(top + "\n".join(rows) + "\nEND\n")
