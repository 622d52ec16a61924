"""The problems of a config, together with the models and data that it names."""

import copy
import dataclasses
from collections.abc import Callable, Iterable

from chemrx.check.rehearsal import rehearsal_findings
from chemrx.config import Config
from chemrx.config.export import ExportConfig
from chemrx.config.loading import Settings
from chemrx.config.purposes import purposes, unused_findings
from chemrx.config.validation import KeyFinding
from chemrx.design.link import DesignedLink
from chemrx.errors import Finding, InvalidInput, enforce, nearest
from chemrx.link.duration import duration_findings
from chemrx.link.prepared import Link
from chemrx.support.gathering import gathering

# Other values are judged against these. With their defaults in place, they would be misjudged.
_FOUNDATIONS = (
    *("channel", "size", "voxels", "symbols", "rates", "shapes", "receiver", "model", "names"),
    *("design", "filter", "parameters", "detectors", "until", "step", "data", "free", "values"),
    *("medium", "surface", "kinds", "molecules", "distance", "radius", "response", "adsorption"),
    *("duct_radius", "receiver_length", "concentrations", "unit", "readout", "crossings"),
)


def settings_findings(settings: Settings, parts: Iterable[str] | None = None) -> list[Finding]:
    """Every problem of the config's keys, and of its `parts`, by default those that it is for."""
    found, config = _salvaged(settings)
    if parts is None and config is not None:
        parts = (*purposes(config), "fit", "export")
        # Other commands take their times and detectors from `ber`, so it may stand beside any.
        for command in sorted(purposes(config) - {"ber"}):
            found += unused_findings(config, command)
    wanted = set(parts or ())
    for name, check in _PARTS.items():
        if config is not None and name in wanted:
            with gathering(found):
                check(config)
    placed = (_placed(finding, settings) for finding in found)
    return list({str(finding): finding for finding in placed}.values())


def _placed(finding: Finding, settings: Settings) -> Finding:
    """A finding that starts with a key of the config belongs at that key's line."""
    key = finding.problem.partition(": ")[0]
    about_key = " " not in key and key.partition(".")[0] in Config.model_fields
    return settings.placed(finding) if about_key and finding.line is None else finding


def _salvaged(settings: Settings) -> tuple[list[Finding], Config | None]:
    """The problems of the keys, and the config without those keys if that still means the same."""
    found: list[Finding] = []
    while True:
        try:
            return found, settings.config()
        except InvalidInput as error:
            found += error.findings
            values = copy.deepcopy(settings.values)
            keys = {f.key if isinstance(f, KeyFinding) else "" for f in error.findings}
            if not all(_dropped(values, key) for key in keys) or values == settings.values:
                return found, None
            settings = dataclasses.replace(settings, values=values)


def _dropped(values: dict[str, object], key: str) -> bool:
    """Remove a dotted key, or the list that holds it. Returns whether the rest can do without."""
    first, _, rest = key.partition(".")
    inner = values.get(first)
    if rest and isinstance(inner, dict):
        return _dropped(inner, rest)
    values.pop(first, None)
    return bool(first) and first not in _FOUNDATIONS and not nearest(first, _FOUNDATIONS, 0.75)


def _rehearsed(link: Link) -> Link:
    enforce(rehearsal_findings(link))
    return link


def _ber(config: Config) -> None:
    enforce(duration_findings([_rehearsed(DesignedLink(config))], "ber.runs"))


def _stream(config: Config) -> None:
    from chemrx.link.stream.message import given_symbols

    given_symbols(config)
    links = [_rehearsed(DesignedLink(config, period)) for period in config.stream.periods]
    enforce(duration_findings(links, "stream.length"))


def _rare(config: Config) -> None:
    from chemrx.detection.detectors import DETECTORS
    from chemrx.link.rare.targets import rare_links, refuse_distributions

    for link in rare_links(config, DesignedLink):
        _rehearsed(link)
        if not all(DETECTORS[name].counts for name in link.detectors):
            refuse_distributions(link.written)


def _design(config: Config) -> None:
    from chemrx.assessment.request import brief_of, circuits_of, design_findings

    enforce(design_findings(brief := brief_of(config)))
    circuits_of(brief)


def _decode(config: Config) -> None:
    from chemrx.recording.request import config_for, recordings_in, request_of

    if not config.recording.folder:
        request_of(config)
    for file in recordings_in(config).values() if config.recording.folder else ():
        config_for(config, file)


def _fit(config: Config) -> None:
    from chemrx.promoter.api import check_fit

    check_fit(config)


def _sweep(config: Config) -> None:
    from chemrx.sweep.checks import sweep_findings
    from chemrx.sweep.points import sweep_points

    enforce(sweep_findings(config, sweep_points(config), rehearsal_findings))


def _export(config: Config) -> None:
    from chemrx.export.checks import export_findings

    # What the export must leave out is no problem of a config that does not ask for one.
    asked = config.export != ExportConfig() or config.channel.medium == "box"
    enforce(export_findings(config) if asked and not config.channel.kinds else ())


_PARTS: dict[str, Callable[[Config], None]] = {
    "ber": _ber,
    "stream": _stream,
    "rare": _rare,
    "design": _design,
    "decode": _decode,
    "fit": _fit,
    "sweep": _sweep,
    "export": _export,
}
