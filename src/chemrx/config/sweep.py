"""The `sweep` section."""

from chemrx.config.base import Section


class SweepConfig(Section):
    """Error rate against other settings."""
