"""The results that a config asks for: it asks for a command by setting that command's section."""

from chemrx.config import Config

_COMMANDS = ("ber", "sweep", "rare", "stream", "design")


def sections_set(config: Config) -> set[str]:
    """The commands whose sections differ from their defaults."""
    plain, streams = Config(), config.design.link == "stream"
    # Any key of `stream` sets `design.link`, even a key that is at its default.
    design = config.design.model_copy(update={"link": "auto"}) if streams else config.design
    own = config.model_copy(update={"design": design})
    found = {name for name in _COMMANDS if getattr(own, name) != getattr(plain, name)}
    return found | {"stream"} if streams else found


def purposes(config: Config) -> set[str]:
    """The commands that a config is for. One that sets none of their sections is for `ber`."""
    found, receiver = sections_set(config), config.receiver
    # No other command can use these keys without the tuned design.
    if (receiver.free or receiver.spread) and receiver.design != "tuned":
        found.add("design")
    # A design brings its own circuit, and reads `stream` only as the link to design for.
    if "design" in found and config.design.link != "symbol":
        found.discard("stream")
    return found or {"ber"}
