"""What a config asks `chemrx design` for."""

from collections.abc import Sequence
from pathlib import Path

from chemrx.circuit import ids
from chemrx.circuit.cell import is_cell
from chemrx.circuit.contract import ACTIVE
from chemrx.circuit.source import (
    decision_time,
    load_receiver,
    module_files,
    receiver_front,
    receiver_sources,
)
from chemrx.config import Config
from chemrx.config.root import LINK_KEYS
from chemrx.config.stream import StreamConfig
from chemrx.design.brief import Brief
from chemrx.design.checks import tuning_findings
from chemrx.design.families.own import Own
from chemrx.design.family import Family
from chemrx.design.link import DesignedLink
from chemrx.design.selection import no_family, suited
from chemrx.detection.detectors import DETECTORS
from chemrx.errors import Finding
from chemrx.export.checks import has_population
from chemrx.export.layout import POPULATION
from chemrx.link.checks import link_findings
from chemrx.link.duration import size_findings
from chemrx.link.prepared import DEFAULT_DETECTORS, Link
from chemrx.link.stream.message import given_bits, stream_length

# The config that a design depends on, and the files that `Design.save` writes.
KEYS = (
    *("format", *LINK_KEYS, "detection", "stream"),
    *("ber.detectors", "ber.engine"),
)
TABLES = {
    "design.csv": "table",
    **{
        f"{name}.csv": name
        for name in ("constants", "spread", "samples", "chemistry", "spending", "relaxed")
    },
}
REPORT, RECORD = "report.html", "provenance.json"
FILES = ("receiver.ant", "receiver.xml", *TABLES, REPORT, RECORD)
STREAM_SYMBOLS = 20_000
"""The length of a stream that the config leaves open, and what shorter packets add up to."""


def design_files(config: Config) -> list[str]:
    """The files of a config's design. Under variability, they include its population."""
    return [*FILES, *(POPULATION if has_population(config) else ())]


def is_own(config: Config) -> bool:
    """Whether the user has chosen the circuit, so that no other is tried."""
    return bool(config.receiver.free) or receiver_front(config) is None


def brief_of(given: Config) -> Brief:
    """The link to design for. Its config scores the circuit alone, on random symbols."""
    link, stream, receiver = given.design.link, given.stream, given.receiver
    streaming = link == "stream" or (link == "auto" and stream != StreamConfig())
    until = stream.periods[0] if streaming else decision_time(given)
    stated = stream.length != StreamConfig().length or given_bits(given)
    length = stream_length(given) if stated else given.design.runs or STREAM_SYMBOLS
    length = min(length, given.design.runs or length)
    values = given.only(KEYS).resolved()
    values["receiver"] |= {"receptors": receiver.receptors[:1], "design": _design(given)}
    values["ber"] |= {"until": until, "step": until, "detectors": ["molecular"]}
    values["stream"] |= {"periods": stream.periods[:1], "bits": None, "text": None}
    values["stream"] |= {"length": length, "packets": 1, "detectors": ["reset"]}
    config = Config.from_values(values, given.folder, derived=True)
    # Receptors that take no part in the decision are kept only for detectors that the user names.
    named = (stream if streaming else given.ber).detectors
    readers = [DETECTORS[name] for name in named if named not in DEFAULT_DETECTORS]
    watched = any(kind.watches or ACTIVE in kind.samples(2) for kind in readers)
    return Brief(DesignedLink(config, until if streaming else None), receiver.receptors[0], watched)


def _design(config: Config) -> str:
    """The command tunes whatever `receiver.design` says, but for a circuit of the user's own."""
    receiver = config.receiver
    if receiver.free or not is_own(config):
        return "paper" if receiver.filter == "elementary" and not receiver.free else "tuned"
    # The default design is for the paper's filters.
    filtered = ids.hill_names(0)[0] in load_receiver(config).network.values
    return "none" if receiver.design == "paper" and not filtered else receiver.design


def circuits_of(brief: Brief) -> Sequence[Family]:
    """The circuits to try."""
    if is_own(brief.config):
        return Own.suited(brief)
    if families := suited(brief, brief.config.design.circuits):
        return [circuit for family in families.values() for circuit in family]
    raise no_family(brief)


def design_findings(brief: Brief) -> list[Finding]:
    """What can be known to be wrong before any circuit is tuned."""
    counted = brief.config.updated({"ber.detectors": "threshold", "stream.detectors": "threshold"})
    own = link_findings(brief.link) if is_own(brief.config) else []
    if is_cell(brief.config) and any(finding.severity == "error" for finding in own):
        return own
    found = link_findings(link := Link(counted, brief.period), scored=False)
    if all(finding.severity == "warning" for finding in (*found, *own)):
        found += () if brief.channel.medium.is_fixed else size_findings(link)
    return list(dict.fromkeys([*found, *tuning_findings(brief), *own]))


def design_sources(config: Config) -> list[Path]:
    """Every file that a design could depend on."""
    return list(
        dict.fromkeys([*receiver_sources(config), *module_files(config), *config.channel.files])
    )
