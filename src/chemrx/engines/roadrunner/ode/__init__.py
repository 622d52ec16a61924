"""The deterministic solution: CVODE on smooth stretches, with every switch and event found here."""

from chemrx.engines.roadrunner.ode.engine import OdeEngine

__all__ = ["OdeEngine"]
