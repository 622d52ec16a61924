"""Decode a folder of real recordings; or with no folder, time a simulated one at growing lengths.

A recording's name starts with its period, as in `219ms_00.txt`, and `219ms_00.bits` has its bits.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import chemrx

SAMPLES_A_SYMBOL = 200


def real(folder: Path) -> None:
    tables = []
    for file in sorted(folder.glob("*ms_*.txt")):
        period = int(file.name.partition("ms")[0])
        stream = {"periods": period / 1000, "bits": file.with_suffix(".bits").read_text()}
        values = {"recording": {"time_unit": "ms", "pilot_bits": 60}, "stream": stream}
        decoding = chemrx.decode_recording(file, chemrx.load_config(None, values))
        tables.append(decoding.errors.assign(period=period))
    totals = pd.concat(tables).groupby(["period", "detector"], sort=False)[["symbols", "errors"]]
    print(totals.sum().unstack().to_string())


def simulated(samples: int, folder: Path) -> None:
    generator = np.random.default_rng(1)
    bits = generator.integers(2, size=samples // SAMPLES_A_SYMBOL - 10)
    pumped = np.pad(bits, 5).repeat(SAMPLES_A_SYMBOL)
    readings = 50 + 80 * lfilter([0.005], [1, -0.995], pumped) + generator.normal(0, 3, samples)
    table = pd.DataFrame({"time (ms)": np.arange(samples), "reading": readings.round().astype(int)})
    table.to_csv(file := folder / "long.csv", index=False)
    del table, readings, pumped
    stream = {"periods": SAMPLES_A_SYMBOL / 1000, "bits": "".join(map(str, bits))}
    config = chemrx.load_config(None, {"recording.pilot_bits": 60, "stream": stream})
    start = time.process_time()
    decoding = chemrx.decode_recording(file, config)
    decoding.save(folder / "decoded")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    wrong, seconds = decoding.errors["errors"].tolist(), time.process_time() - start
    print(f"{samples:,} simulated samples: {seconds:.0f} s, {peak:,.0f} MB, errors {wrong}")


if __name__ == "__main__":
    if sys.argv[1:]:
        real(Path(sys.argv[1]))
    else:
        for size in (10**5, 10**6, 10**7):
            with tempfile.TemporaryDirectory() as scratch:
                simulated(size, Path(scratch))
