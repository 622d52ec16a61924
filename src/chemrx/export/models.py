"""Each designed model, as other tools get it."""

from dataclasses import dataclass, replace

from chemrx.circuit.inputs import input_of, inputs
from chemrx.circuit.variability import shares_of
from chemrx.config import Config
from chemrx.design.link import DesignedLink, stream_receiver
from chemrx.engines import engine_findings
from chemrx.engines.findings import draw_findings
from chemrx.errors import Finding, enforce, log
from chemrx.export.annotation import describe_receiver
from chemrx.export.checks import export_findings, has_link, has_population
from chemrx.export.exchange import described, exchangeable, sbml_findings
from chemrx.export.folding import folded
from chemrx.export.level2 import as_level_2
from chemrx.export.link import whole_link
from chemrx.export.population import population, stated_variability, variability_note
from chemrx.export.pulse import with_pulse
from chemrx.export.stated import IN_MOLECULES, Stated
from chemrx.link.checks import link_findings
from chemrx.promoter.api import pulsed_models
from chemrx.sbml import Model
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.support.gathering import gathering
from chemrx.support.version import VERSION

# The length of the promoter experiment, in the minutes of those models.
_PROMOTER_MINUTES = 150.0
_NO_DISTRIBUTIONS = (
    "export.sbml: level 2 has no distributions, so its files state receiver.variability only in "
    "their notes. population.xml is in level 3."
)


@dataclass(frozen=True)
class Exported:
    """A model that does something when opened, and the time courses that show it."""

    name: str
    model: Model
    """In the level that the config asks for."""
    antimony: str
    until: float
    symbol: str | None = None
    """The id of the parameter that picks the symbol."""
    symbols: int = 0
    uncertain: Model | None = None
    """Under variability: `model`, with the distribution of each value that varies."""
    population: Model | None = None
    """Under variability: the model in level 3, with events that draw its values."""

    def variants(self) -> dict[str, tuple[int | None, Model]]:
        """By name, the symbol and the model of each time course."""
        if self.symbol is None:
            return {self.name: (None, self.model)}
        return {
            f"{self.name}_symbol_{k}": (k, self.model.with_values({self.symbol: k}))
            for k in range(self.symbols)
        }


class Exporter:
    """The models of one config. Building it checks the config and designs the receivers."""

    def __init__(self, config: Config) -> None:
        self.config, link = config, DesignedLink(config, receptors=config.receiver.receptors)
        enforce([*link_findings(link, scored=False), *export_findings(config)])
        if has_population(config) and config.export.sbml == "l2v4":
            log.warning("%s", _NO_DISTRIBUTIONS)
        self.channel = link.channel
        self._designs = link.models

    def receivers(self) -> list[Exported]:
        """The receiver at each receptor count."""
        return [
            self._pulsed(f"receiver_{count}", model, self._design_text(count))
            for count, model in self._designs.items()
        ]

    def streams(self) -> list[Exported]:
        """The receiver with its reset and clock, where the config allows a stream at all."""
        if self.config.receiver.readout:
            return []
        found: list[Finding] = []
        with gathering(found):
            model = stream_receiver(self.config)
            whose = "its own" if self.config.stream.clock == "own" else "a"
            text = (
                f"{self._design_text(self.config.receiver.receptors[0])} For a stream of symbols, "
                f"{whose} clock clears its outputs every {self.config.stream.periods[0]:g} s."
            )
            return [self._pulsed("stream_receiver", model, text)]
        log.warning("The stream receiver is left out. %s", found[-1])
        return []

    def promoters(self) -> list[Exported]:
        """Each promoter model, with the values of its file."""
        text = "A promoter model, driven by one pulse of its input. The values are not refitted."
        return [
            self._finished(f"promoter_{name}", exchangeable(model), [text], _PROMOTER_MINUTES)
            for name, model in pulsed_models(self.config).items()
        ]

    def link(self) -> Model | None:
        """The whole link with the first receptor count, unless the config leaves it out."""
        if not has_link(self.config):
            return None
        count, receiver = next(iter(self._designs.items()))
        self._require_simulable(receiver)
        design = f"{self._design_text(count)} {IN_MOLECULES}"
        # Stochastic simulators take every amount for a count, whatever its unit.
        if AS_WRITTEN in receiver.sbml or Stated(self.config, receiver).is_converted:
            receiver = folded(receiver)
            design += " The constants of each reaction J are converted to these, as k_J."
        if has_population(self.config):
            design += " This receiver has the written values, with no variability."
        model, text = whole_link(_explained(receiver), self.config, self.channel)
        model = described(model, "link", [*text, design, _credit()])
        return as_level_2(model) if self.config.export.sbml == "l2v4" else model

    def _design_text(self, count: int) -> str:
        return (
            f"A chemical receiver for {self.config.symbols.count} symbols, with {count} receptors "
            f"and design: {self.config.receiver.design}."
        )

    def _pulsed(self, name: str, receiver: Model, text: str) -> Exported:
        self._require_simulable(receiver)
        stated = Stated(self.config, receiver)
        model, symbol, pulse = with_pulse(
            _explained(stated.model), stated, self.config, self.channel
        )
        notes = [
            f"{text} {stated.units}",
            f"{pulse} Set the parameter {symbol} to choose what is sent.",
        ]
        varied = (shares_of(self.config), inputs(self.config.channel))
        notes += filter(None, [variability_note(model, *varied)])
        exported = self._finished(name, model, notes, self.config.ber.until / stated.seconds)
        if has_population(self.config):
            uncertain = stated_variability(exported.model, *varied)
            drawn = population(described(model, "population", [*notes, _credit()]), *varied)
            enforce(f for f in sbml_findings(drawn, "population.xml") if f.severity == "error")
            exported = replace(exported, uncertain=uncertain, population=drawn)
        return replace(exported, symbol=symbol, symbols=self.config.symbols.count)

    def _require_simulable(self, receiver: Model) -> None:
        """Other stochastic simulators would get wrong, in silence, whatever ours refuse."""
        enforce(engine_findings(receiver, input=input_of(self.config.channel)))
        mend = "To export a spread between receivers, state it in receiver.variability."
        enforce(draw_findings(receiver, "which cannot be exported", mend))

    def _finished(self, name: str, model: Model, notes: list[str], until: float) -> Exported:
        model = final = described(model, name, [*notes, _credit()])
        if self.config.export.sbml == "l2v4":
            final = as_level_2(model)
        enforce(sbml_findings(final, f"{name}.xml"))
        return Exported(name, final, model.to_antimony(), until)


def _explained(receiver: Model) -> Model:
    model = exchangeable(receiver)
    document = model.document()
    describe_receiver(document.getModel())
    return model.with_document(document)


def _credit() -> str:
    return f"Written by chemrx {VERSION}."
