"""The media between transmitter and receiver. Nothing here knows any chemistry."""

from chemrx.channel.box.medium import Box as Medium
from chemrx.channel.emissions import emission
from chemrx.channel.prepared import Channel, prepare_channel

__all__ = ["Channel", "Medium", "emission", "prepare_channel"]
