"""Antimony and SBML files, as one flat model and as a reaction network."""

from chemrx.sbml.loading import load_model, model_files, parse_model
from chemrx.sbml.model import Model

__all__ = ["Model", "load_model", "model_files", "parse_model"]
