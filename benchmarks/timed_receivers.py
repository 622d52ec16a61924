"""Design timed circuits for several links, and count their errors on fresh seeds."""

import argparse
import time

from chemrx.config import load_config
from chemrx.design.link import DesignedLink
from chemrx.experiments import stream_rates
from chemrx.link.checks import checked
from chemrx.link.counted.ber import count_errors

SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5}
DUCT = {"medium": "duct", "diffusion": 100, "distance": 200, "duct_radius": 10}
DUCT |= {"receiver_length": 20, "flow": [100, 0, 0]}


def alone(shapes: list, until: float) -> dict:
    ber = {"until": until, "step": until, "detectors": "molecular"}
    return {"symbols.shapes": shapes, "receiver.decision_time": until, "ber": ber}


def unclocked(rates: list, duration: float, period: float, jitter: float = 0.2) -> dict:
    stream = {"clock": "own", "periods": period, "jitter": jitter, "detectors": "reset"}
    return {"symbols.rates": rates, "symbols.duration": duration, "stream": stream}


def positions(count: int, width: float, rate: float) -> list:
    return [[[width * k, 0]] * (k > 0) + [[width, rate]] for k in range(count)]


LINKS = {
    "early_or_late": alone([[[5, 600]], [[10, 0], [5, 600]]], 30),
    "steady_or_pulsed": alone([[[10, 400]], [[1, 1200], [2, 0]] * 2 + [[1, 1200], [3, 0]]], 20),
    "duration": alone([[[8, 600]], [[12, 600]]], 20),
    "eight_positions": alone(positions(8, 4, 900), 40),
    "own_clock": unclocked([300, 1200], 10, 30),
    "short_period": unclocked([500, 1500], 5, 20),
    "three_rates": unclocked([300, 900, 2700], 10, 40, 0.3),
    "duct": unclocked([100, 400], 3, 12) | {"channel": DUCT},
    "free": unclocked([1000, 4000], 1, 3) | {"channel": SPHERE},
    "absorbing": unclocked([400, 1200], 1, 5) | {"channel": SPHERE | {"surface": "absorbing"}},
}


def measure(name: str, runs: int) -> str:
    """One row: the circuit, its errors, and the processor seconds of the design and the runs."""
    config = load_config(
        None,
        {"receiver": {"receptors": 40, "design": "tuned"}, "design.circuits": "timed"}
        | LINKS[name],
    )
    symbols, start = config.symbols.count, time.process_time()
    if config.stream.clock == "own":
        result = stream_rates(config.updated({"stream.length": runs}))
        (model,), errors = result.models.values(), result.table["symbol_errors"].iloc[0]
    else:
        link = checked(DesignedLink(config.updated({"ber.runs": runs // symbols})))
        model, errors = link.models[40], count_errors(link).table["errors"].iloc[-1]
    names = model.network.values
    stages = sum(f"T{stage}" in names for stage in range(1, 65))
    reads = "S" if any(name.startswith("ws_") for name in names) else "receptors"
    return (
        f"{name:17} {stages:6d} {len(model.network.reactions):9d}  "
        f"{reads:9} {errors:6d} {runs:7d} {time.process_time() - start:7.0f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", nargs="*", default=list(LINKS), help=", ".join(LINKS))
    parser.add_argument("--runs", type=int, default=20_000, help="symbols to send")
    options = parser.parse_args()
    print("link              stages reactions  reads     errors    runs seconds")
    for name in options.links:
        print(measure(name, options.runs), flush=True)


if __name__ == "__main__":
    main()
