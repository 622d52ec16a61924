"""CPU time of one objective over the 30 profiles: chemrx against SciPy's solve_ivp.

Both sides do the Hill fit, restart at every pulse edge and sum the squared residuals. SciPy gets
a hand-written right-hand side, and each of its methods gets the loosest tolerance at which it is
as accurate as chemrx. Accuracy is the largest error over all 1,920 values, as a share of the peak.

    python benchmarks/promoter_objective.py
"""

import math
import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

from chemrx.circuit.hill import fit_hill
from chemrx.config import Config
from chemrx.promoter.data.datasets import load_data
from chemrx.promoter.fitting.problem import Problem, Vector
from chemrx.promoter.model.models import load_promoter_model
from chemrx.promoter.model.profiles import Piece
from chemrx.promoter.published import SAMPLE_TIMES

METHODS = ("LSODA", "RK45", "DOP853", "BDF")
ROUNDS = 15


def with_scipy(problem: Problem, method: str, tolerance: float, logs: Vector) -> Vector:
    """The cascade's mYFP for every measurement."""
    g_plus, g_minus, a, d2, k3 = np.exp(logs).tolist()
    d3, k4, d4, k5 = map(problem.model.fixed, ("d3", "k4", "d4", "k5"))
    h, half, n = fit_hill(a, 2 * a)

    def rates(t: float, state: Vector, piece: Piece) -> list[float]:
        start, level, excess, rate, _, floor = piece
        active, complexes, mrna, yfp, mature = state.tolist()
        msn2 = max(floor, level + excess * math.exp(-rate * (t - start)))
        power = (msn2 / half) ** n
        return [
            g_plus * msn2 * (1 - active) - g_minus * active,
            g_minus * active * h * power / (1 + power) - d2 * complexes,
            k3 * complexes - d3 * mrna,
            k4 * mrna - (d4 + k5) * yfp,
            k5 * yfp - d4 * mature,
        ]

    result = np.zeros((len(problem.data.profiles), len(SAMPLE_TIMES)))
    for row, profile in zip(result, problem.data.profiles, strict=True):
        state = np.zeros(5)
        ends = [piece.start for piece in profile.pieces[1:]] + [SAMPLE_TIMES[-1]]
        for piece, end in zip(profile.pieces, ends, strict=True):
            # Every edge of these profiles is also a sample time.
            inside = (piece.start < SAMPLE_TIMES) & (end >= SAMPLE_TIMES)
            path = solve_ivp(
                rates,
                (piece.start, end),
                state,
                method=method,
                t_eval=SAMPLE_TIMES[inside],
                args=(piece,),
                rtol=tolerance,
                atol=tolerance,
            )
            state, row[inside] = path.y[:, -1], path.y[-1]
    return result.ravel()


def main() -> None:
    config = Config()
    model = load_promoter_model(config, "cascade")
    (data,) = load_data(config, ["DCS2"])
    problem = Problem(model, data, config.fit.tolerance)
    logs = np.log([model.fixed(name) for name in problem.names])
    exact = with_scipy(problem, "DOP853", 1e-12, logs)

    def error(predict: Callable[[Vector], Vector]) -> float:
        return float(np.abs(predict(logs) - exact).max() / exact.max())

    rivals: dict[str, Callable[[Vector], Vector]] = {"chemrx": problem.predictions}
    wanted = error(problem.predictions)
    for method in METHODS:
        for tolerance in np.logspace(-3, -10, 29):
            predict = partial(with_scipy, problem, method, tolerance)
            if error(predict) <= wanted:
                rivals[f"solve_ivp {method}, rtol {tolerance:.1e}"] = predict
                break

    # The rivals take turns, so that a busy moment of the machine falls on all of them. Every
    # evaluation has new values, so nothing is remembered from the one before.
    rng = np.random.default_rng(1)
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(ROUNDS):
        for name, rival in rivals.items():
            points = logs + rng.normal(0, 0.01, (20 if name == "chemrx" else 1, len(logs)))
            began = time.process_time()
            for point in points:
                np.sum((data.value - rival(point)) ** 2)
            seconds[name].append((time.process_time() - began) / len(points))

    ours = statistics.median(seconds["chemrx"])
    print(f"{'solver':34}{'error':>9}{'CPU ms':>9}{'ratio':>8}")
    for name, rival in rivals.items():
        median = statistics.median(seconds[name])
        print(f"{name:34}{error(rival):9.1e}{1000 * median:9.2f}{median / ours:8.1f}")


if __name__ == "__main__":
    main()
