"""The `receivers` section."""

from chemrx.config.base import Section


class ReceiversConfig(Section):
    """The comparison of receivers beyond the paper's."""
