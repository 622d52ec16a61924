"""One validated config. Each section has a module of its own."""

from chemrx.config.channel import ChannelConfig
from chemrx.config.loading import load_config
from chemrx.config.root import Config

__all__ = ["ChannelConfig", "Config", "load_config"]
