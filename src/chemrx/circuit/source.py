"""Find and read the receiver that a config names, and compose it where the config asks for more."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from chemrx import limits
from chemrx.circuit.cell import as_cell, is_cell
from chemrx.circuit.composition import Front, Layout, compose, front_of
from chemrx.circuit.contract import without_pulse
from chemrx.circuit.conversion import in_channel_units
from chemrx.circuit.inputs import inputs
from chemrx.config import Config
from chemrx.sbml import Model, load_model, model_files, parse_model
from chemrx.support.files import read_text
from chemrx.support.resources import bundle

_IMPORT = re.compile(r'^[ \t]*import\s+"([^"\n]*)"', re.M)
_OTHER_UNITS = re.compile(
    r"^[ \t]*unit\s+(substance|extent|time_unit)\s*=(?!\s*(item|second)\b)", re.M
)


@dataclass(frozen=True)
class Circuit:
    """The text of a top file that imports modules by their bare names."""

    text: str
    config: Config

    @property
    def modules(self) -> dict[str, Path]:
        """Each module: the one beside the receiver's file, or else the config's."""
        folder = receiver_file(self.config).parent
        return {
            name: folder / name if (folder / name).exists() else self.config.model_file(name)
            for name in _IMPORT.findall(self.text)
        }

    def files(self) -> list[Path]:
        """Every file that it depends on."""
        tops = (*self.modules.values(), receiver_file(self.config))
        return list(dict.fromkeys(file for top in tops for file in model_files(top)))

    def load(self) -> Model:
        """The flat model."""
        file, modules = receiver_file(self.config), self.modules

        def resolved(match: re.Match[str]) -> str:
            module = modules[match[1]]
            return match[0] if module.parent == file.parent else f'import "{module.as_posix()}"'

        contents = tuple(read_text(path, limits.MODEL_BYTES) for path in self.files())
        stand_in = file.with_name(f"{file.name} (composed)")
        return _parsed(_IMPORT.sub(resolved, self.text), stand_in, contents)


@lru_cache(maxsize=8)
def _parsed(text: str, path: Path, _contents: tuple[str, ...]) -> Model:
    """A large circuit takes seconds to flatten, and a sweep asks for it at every point."""
    return parse_model(text, path)


def receiver_file(config: Config) -> Path:
    """The file that holds the receiver."""
    return config.receiver.model or config.model_file("receiver.ant")


def decision_time(config: Config) -> float:
    """When the tuned design decides."""
    return config.receiver.decision_time or config.symbols.longest


def layout_of(config: Config, decided_at: float | None = None) -> Layout:
    """The circuit that a config asks for, if it decides at that time or else at its own."""
    symbols = config.symbols
    silent = symbols.silent(decided_at or decision_time(config))
    # Other symbols may differ only in how much arrives, which takes a fixed amount to compare with.
    baselines = silent if symbols.rates else range(symbols.count)
    tuned = config.receiver.design == "tuned"
    return Layout(symbols.count, config.receiver.filter, tuple(baselines) if tuned else ())


def receiver_front(config: Config) -> Front | None:
    """What other layouts keep of the receiver's file, or None if it is not the paper's circuit."""
    text = read_text(receiver_file(config), limits.MODEL_BYTES)
    # The modules that would be added count in molecules and seconds.
    own = config.receiver.names or is_cell(config) or _OTHER_UNITS.search(text)
    return None if own else front_of(text)


def modular_circuit(config: Config, layout: Layout) -> Circuit | None:
    """The receiver in this layout, if it has a `receiver_front`."""
    if (front := receiver_front(config)) is None:
        return None
    if layout == Layout():
        return Circuit(read_text(receiver_file(config), limits.MODEL_BYTES), config)
    return Circuit(compose(layout, front), config)


def receiver_sources(config: Config) -> list[Path]:
    """Every file that the receiver depends on."""
    if config.receiver.design == "tuned" and receiver_front(config):
        # The design chooses among the modules.
        return module_files(config)
    circuit = _composed(config)
    return circuit.files() if circuit else model_files(receiver_file(config))


def module_files(config: Config) -> list[Path]:
    """Every file that a circuit composed for this config could depend on, in any layout."""
    shipped = sorted((bundle() / "models").glob("*.ant"))
    modules = (file for file in shipped if "model *" not in file.read_text("utf-8"))
    imports = (f'import "{file.name}"' for file in modules)
    return Circuit("\n".join(imports), config).files()


def load_receiver(config: Config) -> Model:
    """The receiver, flat, under chemrx's names and in molecules and seconds, before any design.

    The paper's circuit is composed anew for more symbols or other filters. Any other is as written.
    """
    if circuit := _composed(config):
        return circuit.load()
    return in_channel_units(own_receiver(config), inputs(config.channel))


def own_receiver(config: Config) -> Model:
    """The model of the receiver's file, under chemrx's names and in its own units."""
    model = load_model(receiver_file(config))
    names = {own: name for name, own in config.receiver.names.items() if own != name}
    return as_cell(config, without_pulse(model.renamed(names) if names else model))


def _composed(config: Config) -> Circuit | None:
    layout = layout_of(config)
    return None if layout == Layout() else modular_circuit(config, layout)
