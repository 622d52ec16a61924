"""Find and read the receiver that a config names."""

from pathlib import Path

from chemrx.config import Config
from chemrx.sbml import Model, load_model, model_files


def receiver_file(config: Config) -> Path:
    """The file that holds the receiver."""
    return config.receiver.model or config.model_file("receiver.ant")


def receiver_sources(config: Config) -> list[Path]:
    """Every file that the receiver depends on."""
    return model_files(receiver_file(config))


def load_receiver(config: Config) -> Model:
    """The receiver as written, flat, and under chemrx's names."""
    model = load_model(receiver_file(config))
    names = {own: name for name, own in config.receiver.names.items() if own != name}
    return model.renamed(names) if names else model
