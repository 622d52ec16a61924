"""The `fit` section: the promoter fit."""

from chemrx.config.base import Section


class FitConfig(Section):
    """The promoter fit."""
