"""The `export` section."""

from chemrx.config.base import Section


class ExportConfig(Section):
    """Files for other tools."""
