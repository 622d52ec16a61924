"""The `stream` section."""

from chemrx.config.base import Section


class StreamConfig(Section):
    """Symbols sent back to back."""
