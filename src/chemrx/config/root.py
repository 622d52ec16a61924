"""The whole config."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, PrivateAttr, model_validator

from chemrx.config.base import Count, KeyProblems, Section, Whole
from chemrx.config.ber import BerConfig
from chemrx.config.cells import cell_problems, with_cell_defaults
from chemrx.config.channel import ChannelConfig
from chemrx.config.chemistry import Chemistry
from chemrx.config.design import DesignConfig
from chemrx.config.detection import DetectionConfig
from chemrx.config.export import ExportConfig
from chemrx.config.fit import FitConfig
from chemrx.config.paper import PaperConfig
from chemrx.config.rare import RareConfig
from chemrx.config.receiver import ReceiverConfig
from chemrx.config.receiver_studies import ReceiversConfig
from chemrx.config.recording import RecordingConfig
from chemrx.config.stream import StreamConfig
from chemrx.config.sweep import SweepConfig
from chemrx.config.symbols import SymbolsConfig
from chemrx.config.validation import merged, validated
from chemrx.support.resources import bundle

LINK_KEYS = ("seed", "channel", "symbols", "receiver", "chemistry", "design")
"""The sections that a designed receiver depends on."""

AnySection = TypeVar("AnySection", bound=Section)


class Config(Section):
    """Every setting of chemrx. Lengths are in µm and times in seconds."""

    format: Annotated[Count, Field(le=1)] = 1
    """The version of this file's format."""
    seed: Annotated[Whole, Field(lt=2**63)] = 1
    """The seed of every random number."""
    channel: ChannelConfig = ChannelConfig()
    symbols: SymbolsConfig = SymbolsConfig()
    receiver: ReceiverConfig = ReceiverConfig()
    chemistry: Chemistry = None
    detection: DetectionConfig = DetectionConfig()
    ber: BerConfig = BerConfig()
    rare: RareConfig = RareConfig()
    fit: FitConfig = FitConfig()
    paper: PaperConfig = PaperConfig()
    export: ExportConfig = ExportConfig()
    receivers: ReceiversConfig = ReceiversConfig()
    stream: StreamConfig = StreamConfig()
    recording: RecordingConfig = RecordingConfig()
    sweep: SweepConfig = SweepConfig()
    design: DesignConfig = DesignConfig()

    _folder: Path = PrivateAttr(default_factory=bundle)
    _visible: tuple[str, ...] | None = PrivateAttr(default=None)
    _derived: bool = PrivateAttr(default=False)

    @property
    def derived(self) -> bool:
        """Whether chemrx made it for a step of its own, so that its sections ask for nothing."""
        return self._derived or self._visible is not None

    @property
    def folder(self) -> Path:
        """The folder that the config's paths are relative to."""
        return self._folder

    def model_file(self, name: str) -> Path:
        """`models/<name>` beside the config, or in the study around it, or else the shipped one.

        The study is the nearest folder above that has a `config.yaml` and `models/`.
        """
        above = self._folder.resolve().parents
        studies = [f for f in above if (f / "config.yaml").is_file() and (f / "models").is_dir()]
        own = (folder / "models" / name for folder in (self._folder, *studies[:1]))
        return next(filter(Path.exists, own), bundle() / "models" / name)

    def resolved(self) -> dict[str, Any]:
        """Every value, defaults included, as plain data that loads back as this config."""
        return self.model_dump(mode="json", warnings=False)

    def updated(self, values: Mapping[str, Any]) -> "Config":
        """A validated copy with other values, given by nested or dotted keys."""
        config = Config.from_values(merged(self.resolved(), values), self._folder, self._derived)
        return config if self._visible is None else config.only(self._visible)

    def only(self, keys: Iterable[str]) -> "Config":
        """A copy in which reading anything but the dotted `keys` raises AttributeError.

        A workflow job sees its config this way, so it cannot depend on a value whose change
        would not rerun it. `chemistry` and `design` come with `receiver`, whose circuit they shape.
        """
        visible = tuple(keys)
        if "receiver" in visible:
            visible = tuple(dict.fromkeys((*visible, "chemistry", "design")))
        config = _restricted(self, visible)
        config._visible = visible
        return config

    @classmethod
    def from_values(
        cls, values: Mapping[str, Any], folder: Path, derived: bool = False
    ) -> "Config":
        """Validate plain data, with paths relative to `folder`. An inner step is `derived`."""
        config = validated(cls, values, folder)
        config._folder, config._derived = folder, derived
        return config

    @model_validator(mode="before")
    @classmethod
    def _stream_is_meant(cls, values: Any) -> Any:
        """Once the defaults are filled in, a stream key that was set to its default is unseen."""
        if isinstance(values, dict) and values.get("stream"):
            design = values.get("design", {})
            if isinstance(design, dict) and "link" not in design:
                return values | {"design": design | {"link": "stream"}}
        return values

    @model_validator(mode="before")
    @classmethod
    def _cell_is_meant(cls, values: Any) -> Any:
        return with_cell_defaults(values) if isinstance(values, dict) else values

    @model_validator(mode="after")
    def _across_sections(self) -> Self:
        if problems := list(cell_problems(self)):
            raise KeyProblems(problems)
        amplitudes = self.receiver.amplitudes
        if amplitudes is not None and len(amplitudes) != self.symbols.count:
            text = f"give one amplitude for each of the {self.symbols.count} symbols"
            raise KeyProblems([("receiver.amplitudes", text)])
        sent, known = self.symbols.kinds or (), self.channel.kinds
        if not (set(sent) <= known.keys() and bool(sent) == bool(known)):
            text = f"give each symbol one of channel.kinds ({', '.join(known) or 'there are none'})"
            raise KeyProblems([("symbols.kinds", text)])
        return self


def _restricted(section: AnySection, keys: tuple[str, ...]) -> AnySection:
    fields = type(section).model_fields
    if unknown := {key.partition(".")[0] for key in keys} - set(fields):
        raise KeyError(f"{type(section).__name__} has no {sorted(unknown)}")
    copy = section.model_copy()
    for name in set(fields) - set(keys):
        if inner := tuple(key.partition(".")[2] for key in keys if key.startswith(f"{name}.")):
            copy.__dict__[name] = _restricted(copy.__dict__[name], inner)
        else:
            copy.__dict__.pop(name, None)
    return copy
