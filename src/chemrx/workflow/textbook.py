"""The experiments of the target `textbook`."""

from pathlib import Path

from chemrx.config import Config
from chemrx.support.resources import bundle

# By the stem of its config: an experiment's title, and the command that it is for.
EXPERIMENTS = {
    "passive": ("A passive sphere", "channel"),
    "absorbing": ("An absorbing sphere", "channel"),
    "reactive": ("A sphere that adsorbs and desorbs", "channel"),
    "duct": ("A duct with Poiseuille flow", "channel"),
    "on_off": ("On-off keying", "stream"),
    "weighted_sum": ("A weighted sum", "stream"),
    "two_kinds": ("Two kinds of molecule", "ber"),
}


def experiment_file(config: Config, name: str) -> Path:
    """The study's own copy of an experiment's config, or else the shipped one."""
    file = Path("examples", "textbook", f"{name}.yaml")
    return config.folder / file if (config.folder / file).is_file() else bundle() / file
