"""Simulate a model, with or without an input signal. Nothing here knows any detector."""

from chemrx.engines.base import Engine, Trace
from chemrx.engines.choice import make_engine
from chemrx.engines.findings import engine_findings

__all__ = ["Engine", "Trace", "engine_findings", "make_engine"]
