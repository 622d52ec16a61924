"""Small models on the stochastic engines."""

import numpy as np

from chemrx import make_engine
from chemrx.sbml import parse_model
from chemrx.support.seeds import derive_seed


def engine_for(text, name, **options):
    return make_engine(parse_model(f"substanceOnly species A, B, $S; {text}"), name, **options)


def finals(engine, time, signal=None, runs=600):
    return np.array([engine.run([time], signal, derive_seed(1, r)).amounts[0] for r in range(runs)])
