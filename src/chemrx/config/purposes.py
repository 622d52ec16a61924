"""The results that a config asks for: it asks for a command by setting that command's section."""

from chemrx.config import Config
from chemrx.errors import Finding, enforce

_COMMANDS = ("ber", "sweep", "rare", "stream", "design")
_OF_A_RECEIVER = ("ber", "rare", "stream", "circuit", "circuit --stream", "export")
# The sections that change the question: the commands that leave each unused, what those commands
# then answer, and how to get the answer that the section asks for.
_UNUSED = {
    "stream": (
        ("ber", "rare", "sweep", "circuit"),
        "for one symbol in an empty medium, with no intersymbol interference",
        "For a stream, run chemrx stream.",
    ),
    "sweep": (
        (*_OF_A_RECEIVER, "design", "channel"),
        "for the config's own values, and not for the swept ones",
        "For those, run chemrx sweep.",
    ),
    "design": (
        (*_OF_A_RECEIVER, "sweep"),
        "not for the circuit that chemrx design would choose",
        "Run chemrx design, and name its receiver.ant in receiver.model, with design: none.",
    ),
}
_MENDS = {
    ("stream", "rare"): "For a stream, set rare.stream: true.",
    ("stream", "circuit"): "For the receiver of a stream, pass --stream.",
    ("stream", "sweep"): "For a stream at each point, set sweep.link: stream.",
}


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
    # The paper's design cannot keep to limits, so with no other section they ask for a design.
    if config.chemistry and receiver.design == "paper" and not found:
        found.add("design")
    # A design brings its own circuit, and reads `stream` only as the link to design for.
    if "design" in found and config.design.link != "symbol":
        found.discard("stream")
    # Likewise, `rare` then only says how precise a sweep is to be.
    if config.sweep.rare:
        found.discard("rare")
    if config.sweep.streams:
        found.discard("stream")
    if config.stream.pilot or config.recording != Config().recording:
        found = found - {"stream", "design"} | {"decode"}
    return found or {"ber"}


def unused_findings(config: Config, command: str) -> list[Finding]:
    """A warning for each section whose question the command's result does not answer."""
    if config.derived:
        return []
    keys, found = {name: name for name in sections_set(config)}, []
    if (config.rare.stream and command == "rare") or (config.sweep.streams and command == "sweep"):
        keys.pop("stream", None)
    elif config.rare.stream:
        keys.setdefault("stream", "rare.stream")
    # The tuned design goes through the same selector, and a written design is fed back as none.
    if config.receiver.design != "paper":
        keys.pop("design", None)
    for section, (commands, answered, mend) in _UNUSED.items():
        if section in keys and command in commands:
            problem = f"{keys[section]}: `{command}` does not use it, so its result is {answered}."
            found.append(Finding(problem, _MENDS.get((section, command), mend), severity="warning"))
    return found


def warn_of_unused(config: Config, command: str) -> None:
    """Log the `unused_findings`. Every command, public function and workflow target does so."""
    enforce(unused_findings(config, command))
