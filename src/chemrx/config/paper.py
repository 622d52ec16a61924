"""The `paper` section."""

from chemrx.config.base import Section


class PaperConfig(Section):
    """The reproduction of the paper's results."""
