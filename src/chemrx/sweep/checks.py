"""All that can be known to be wrong with a sweep before it runs."""

from collections.abc import Callable, Iterator

from chemrx.circuit.settings import OF_A_STREAM
from chemrx.circuit.source import decision_time, load_receiver
from chemrx.config import Config
from chemrx.config.rare_jobs import graded, sampling_findings
from chemrx.detection.detectors import DETECTORS
from chemrx.errors import Finding
from chemrx.link.checks import link_findings
from chemrx.link.duration import duration_findings
from chemrx.link.prepared import Link
from chemrx.link.stream.message import given_symbols
from chemrx.support.gathering import gathering
from chemrx.sweep.points import Point, at_point, config_key

# Keys that act only with some designs. The tuned one takes its budget from the paper's.
_DESIGNS = {
    "receiver.hill_range": ("paper", "tuned"),
    "receiver.amplitudes": ("paper", "tuned"),
    "receiver.tuning_runs": ("tuned",),
    "receiver.budget": ("tuned",),
}


def sweep_findings(
    config: Config, points: list[Point], judge: Callable[[Link], list[Finding]] = link_findings
) -> list[Finding]:
    """The problems of the sweep's points. Each is named once, at the first point that has it."""
    found: dict[Finding, Finding] = {}
    for point in points:
        findings = list(
            (_stream_findings if config.sweep.streams else _stop_findings)(point.config)
        )
        with gathering(findings):
            findings += judge(point.link)
        for plain, placed in zip(findings, at_point(findings, point.values), strict=True):
            found.setdefault(plain, placed)
    # Where points may stop early, the runs are not known.
    known = config.sweep.values and not config.sweep.stop.active
    if known and all(finding.severity == "warning" for finding in found):
        key = "stream.length" if config.sweep.streams else "ber.runs"
        found |= {f: f for f in duration_findings((point.link for point in points), key)}
    return [*found.values(), *_idle_keys(config, points)]


def _idle_keys(config: Config, points: list[Point]) -> Iterator[Finding]:
    designs = {point.config.receiver.design for point in points}
    circuits, counters = (
        any(DETECTORS[n].counts == c for p in points for n in p.link.detectors)
        for c in (False, True)
    )
    counters |= any(point.config.receiver.readout for point in points)
    for key in config.sweep.values:
        section = config_key(key).partition(".")[0]
        if (section == "receiver" and not circuits) or (section == "detection" and not counters):
            problem = f"sweep.values: {key} has no effect on any of the detectors."
            yield Finding(problem, "Add one that it acts on.", severity="warning")
        name = config_key(key).removeprefix("receiver.parameters.")
        absent = name in OF_A_STREAM and name not in load_receiver(config).network.values
        if absent and not config.sweep.streams:
            problem = f"sweep.values: only a stream's circuit has {name}, and this sweep has none."
            yield Finding(problem, "Set sweep.link: stream, or sweep another key.")
        needed = _DESIGNS.get(".".join(key.split(".")[:2]))
        if needed and designs.isdisjoint(needed):
            problem = f"sweep.values: {key} has no effect without receiver.design: {needed[0]}."
            yield Finding(problem, "Set that, or sweep another key.", severity="warning")
        cut = {
            p.config.symbols.duration for p in points if p.config.symbols.duration > p.link.horizon
        }
        if key == "symbols.duration" and cut and not config.sweep.streams:
            problem = f"sweep.values: {key} goes up to {max(cut):g} s, past the end of the runs."
            yield Finding(problem, "Raise ber.until.", severity="warning")
        if key == "symbols.duration" and all(point.config.symbols.shapes for point in points):
            problem = f"sweep.values: {key} has no effect on symbols.shapes."
            yield Finding(problem, "Sweep symbols.shapes itself.", severity="warning")


def _stream_findings(config: Config) -> Iterator[Finding]:
    given_symbols(config)
    for key in ("time",) * bool(config.sweep.time) + ("stop",) * config.sweep.stop.active:
        problem = f"sweep.{key}: it is for single symbols, and a stream is decided in every period."
        yield Finding(problem, "Set stream.length or stream.packets instead.", severity="warning")
    yield from sampling_findings(config, stream=True) if config.sweep.rare else ()


def _stop_findings(config: Config) -> Iterator[Finding]:
    sweep, ber = config.sweep, config.ber
    yield from sampling_findings(config, stream=False) if sweep.rare else ()
    if sweep.time is not None and sweep.time not in ber.times:
        problem = f"sweep.time: there is no decision at {sweep.time:g} s."
        yield Finding(problem, "Give a multiple of ber.step, up to ber.until.")
    if config.receiver.design == "tuned" and sweep.time not in (None, due := decision_time(config)):
        problem = f"sweep.time: the receiver is tuned for {due:g} s, not {sweep.time:g} s."
        yield Finding(problem, "Set receiver.decision_time.", severity="warning")
    if sweep.rare and not graded(ber.detectors):
        problem = "sweep.rare: rare errors cannot be sought for any of ber.detectors."
        yield Finding(problem, "Add molecular, map or a counting detector.")
    if sweep.stop.detector not in (None, *ber.detectors):
        problem = f"sweep.stop.detector: {sweep.stop.detector} is not simulated."
        yield Finding(problem, "Add it to ber.detectors.")
