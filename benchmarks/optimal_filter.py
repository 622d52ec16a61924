"""The optimal filter against plain averaging over input paths, in error and in CPU time."""

import time
from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from chemrx.config import Config
from chemrx.design.link import DesignedLink
from chemrx.detection.filters import exact_filter
from chemrx.detection.likelihood import Likelihood
from chemrx.detection.receptors import receptor_constants
from chemrx.link.checks import checked
from chemrx.link.counted.experiment import Experiment, Simulator
from chemrx.support.seeds import derive_seed

UNTIL, REPEATS, SYMBOL = 4.0, 30, 1


def spread(estimate: Callable[[int], float]) -> tuple[float, float]:
    """The standard deviation over seeds, and the CPU seconds of one estimate."""
    estimate(REPEATS)
    start = time.process_time()
    values = [estimate(seed) for seed in range(REPEATS)]
    return float(np.std(values, ddof=1)), (time.process_time() - start) / REPEATS


def main() -> None:
    config = Config().updated({"ber.until": UNTIL})
    experiment, particles = Experiment.of(checked(DesignedLink(config))), config.ber.particles
    sent, paths = experiment.emissions[SYMBOL], experiment.channel.paths()
    likelihood = Likelihood(experiment.channel, [sent], particles)
    print(f"One history of {UNTIL:g} s, {particles} particles or paths, {REPEATS} seeds")
    for receptors, trace in Simulator(experiment).traces(SYMBOL, 0):
        assert trace.watched is not None
        known = (trace.watched, receptors, receptor_constants(experiment.models[receptors])[1])

        def filtered(seed: int, known: tuple = known) -> float:
            history, count, g_plus = known
            estimate = likelihood.estimate(history, np.array([UNTIL]), count, g_plus, seed)
            return float(estimate.log_likelihood[0, 0])

        def averaged(seed: int, known: tuple = known) -> float:
            history, count, g_plus = known
            drawn = [paths.draw(sent, derive_seed(seed, i)).copy() for i in range(particles)]
            logs = exact_filter(history, drawn, UNTIL, receptors=count, g_plus=g_plus)
            return float(logsumexp(logs) - np.log(particles))

        for name, estimate in {"particle filter": filtered, "plain average": averaged}.items():
            with np.errstate(invalid="ignore"):
                error, seconds = spread(estimate)
            print(f"{receptors} receptors, {name}: SD {error:.3f} nats, {1e3 * seconds:.1f} ms")


if __name__ == "__main__":
    main()
