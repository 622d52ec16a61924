"""A circuit of another form than the paper's, whose error rate has a closed form.

Each absorbed molecule becomes an enzyme E, which makes Y1 until it decays. A source makes Y0.
"""

import itertools

import numpy as np
from scipy.special import erfc
from scipy.stats import poisson

import chemrx
from chemrx.design.trials import Trials, Workload
from chemrx.support.seeds import derive_seed

DIFFUSION, DISTANCE, RADIUS, UNTIL = 79.4, 10.0, 5.0, 1.0
BOUNDS = {"k_make": (0.1, 1000), "k_decay": (0.01, 100), "b": (1, 10_000)}
MODEL = """
model *amplifier()
  substanceOnly species S = 0, E = 0, Y0 = 0, Y1 = 0
  uptake:    S => E; k_up * S
  making:    => Y1; k_make * E
  decay:     E => ; k_decay * E
  reference: => Y0; b
  k_up = 1e6; k_make = 0.2; k_decay = 50; b = 5000
end
"""
_COUNTS = 2048
_EDGES = UNTIL * np.linspace(1e-6, 1, 81) ** 2
_ARRIVALS = np.diff(RADIUS / DISTANCE * erfc((DISTANCE - RADIUS) / np.sqrt(4 * DIFFUSION * _EDGES)))
_LEFT = UNTIL - (_EDGES[1:] + _EDGES[:-1]) / 2


def config(folder, molecules, budget, **receiver):
    (folder / "amplifier.ant").write_text(MODEL)
    channel = {"medium": "free", "surface": "absorbing", "diffusion": DIFFUSION}
    own = {"model": folder / "amplifier.ant", "design": "tuned", "free": BOUNDS, "receptors": 1}
    return chemrx.load_config(
        None,
        {
            "channel": channel | {"distance": DISTANCE, "radius": RADIUS},
            "symbols": {"molecules": molecules},
            "receiver": own | {"budget": budget, "decision_time": UNTIL} | receiver,
            "ber": {"detectors": ["molecular"], "until": UNTIL},
        },
    )


def exact(molecules, k_make, k_decay, b):
    """By value of `b`: the error rate, and the molecules made."""
    low, high = _laws(molecules, k_make, k_decay)
    behind = poisson.cdf(np.arange(_COUNTS) - 1, np.atleast_1d(b)[:, None] * UNTIL)
    ties = np.diff(behind, append=1)
    made = np.mean(molecules) * _votes(k_make, k_decay) + b * UNTIL
    return ((behind + ties) @ low + (1 - behind) @ high) / 2, made


def best_on_grid(molecules, budget, makes, decays):
    """The least error rate within the budget, over these constants and 60 values of `b`."""
    best = 1.0
    for k_make, k_decay in itertools.product(makes, decays):
        if (spent := np.mean(molecules) * _votes(k_make, k_decay)) + UNTIL < budget:
            sources = np.geomspace(max(spent / 5, 1), budget - spent, 60) / UNTIL
            rates, made = exact(molecules, k_make, k_decay, sources)
            best = min(best, rates[made <= budget * (1 + 1e-9)].min(initial=1))
    return best


def _votes(k_make, k_decay):
    """The molecules that one released molecule leads to."""
    return _ARRIVALS @ (1 - k_make * np.expm1(-k_decay * _LEFT) / k_decay)


def _laws(molecules, k_make, k_decay):
    """Of Y1 for each symbol, from its generating function."""
    pull = k_make * (1 - np.exp(-2j * np.pi * np.arange(_COUNTS // 2 + 1) / _COUNTS))[:, None]
    each = (k_decay + pull * np.exp(-(k_decay + pull) * _LEFT)) / (k_decay + pull)
    one = 1 - _ARRIVALS.sum() + each @ _ARRIVALS
    return [np.maximum(np.fft.irfft(one**count), 0) for count in molecules]


class Drawn(Trials):
    """Draws each run's outputs directly, so that a search at its full size is quick."""

    def workload(self, values, most):
        molecules = self.brief.config.symbols.molecules
        made = np.mean(molecules) * _votes(values["k_make"], values["k_decay"])
        return Workload(made + values["b"] * UNTIL, made + values["b"] * UNTIL)

    def run(self, points, runs, *labels):
        generator = np.random.default_rng(derive_seed(self.brief.config.seed, *labels))
        return [self._drawn(generator, runs, **values) for values in points]

    def _drawn(self, generator, runs, k_make, k_decay, b):
        released = np.repeat(self.brief.config.symbols.molecules, runs)
        absorbed = generator.binomial(released, _ARRIVALS.sum())
        shares = np.cumsum(_ARRIVALS) / _ARRIVALS.sum()
        left = _LEFT[shares.searchsorted(generator.random(absorbed.sum()))]
        lives = np.minimum(generator.exponential(1 / k_decay, left.size), left)
        lived = np.bincount(np.repeat(np.arange(2 * runs), absorbed), lives, 2 * runs)
        low, high = generator.poisson(b * UNTIL, 2 * runs), generator.poisson(k_make * lived)
        rows = np.column_stack([low, high, low + high + absorbed]).astype(float)
        return self._outcome([(np.repeat([0, 1], runs), rows)])
