"""All that can be known to be wrong with a link before it runs."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from chemrx.channel.prepared import medium_findings, prepare_channel
from chemrx.circuit.cell import in_bath
from chemrx.circuit.contract import LOOKED_UP, input_findings, is_coupled, output_findings
from chemrx.circuit.conversion import VOLUME
from chemrx.circuit.hill import Hill
from chemrx.circuit.inputs import input_of, inputs
from chemrx.circuit.settings import setting_findings
from chemrx.circuit.source import decision_time
from chemrx.circuit.variability_findings import optimal_filter_findings, variability_findings
from chemrx.config import Config
from chemrx.detection.detectors import DETECTORS
from chemrx.engines import engine_findings
from chemrx.engines.overflows import overflows
from chemrx.errors import ChemrxError, Finding, InvalidInput, enforce
from chemrx.link.cell_findings import cell_findings, level_findings
from chemrx.link.crossings import MEAN
from chemrx.link.doubts import channel_doubts
from chemrx.link.duration import foreseen, size_findings
from chemrx.link.prepared import Link
from chemrx.link.stream.timing import timing_findings
from chemrx.sbml import Model
from chemrx.sbml.spelling import names_in_math, unused_parameters

AnyLink = TypeVar("AnyLink", bound=Link)


def checked(link: AnyLink, scored: bool = True) -> AnyLink:
    """The link, once its warnings are logged; or else all its errors at once."""
    enforce(link_findings(link, scored))
    return link


def link_findings(link: Link, scored: bool = True) -> list[Finding]:
    """The problems of a link. Unless it is to be `scored`, its engine and detectors have none."""
    config, period = link.config, link.period
    found = [*medium_findings(config.channel), *cell_findings(link, scored)]
    sound = all(finding.severity == "warning" for finding in found)
    if not sound and (in_bath(config) or config.receiver.readout):
        return found
    if sound and in_bath(config) and link.receptors:
        try:
            found += level_findings(config) if link.emissions else ()
        except InvalidInput as error:
            return [*found, *error.findings]
    if scored and sound:
        times, delay = link.times, link.delay
        if any(DETECTORS[name].counts for name in link.detectors):
            times = np.union1d(times, np.linspace(0, times[-1], config.detection.samples + 1))
        elif period:
            times = np.linspace(0, period, 21)
        found += channel_doubts(config.channel, link.emissions, times, link.horizon, delay)
        found += _crossing_findings(link)
    for name in link.detectors if scored else ():
        found += DETECTORS[name].refusals(config)
    if period and sound:
        found += _stream_findings(link, period)
    if period and scored:
        found += timing_findings(link)
    if link.receptors:
        found += _circuit_findings(link, scored, sound)
    return list(dict.fromkeys(found))


def _crossing_findings(link: Link) -> list[Finding]:
    """The refusal of a run that is too much, or the notice of a limit that makes it less."""
    try:
        way, found = foreseen(link), list(size_findings(link))
    except InvalidInput as error:
        # `setting_findings` names each value that the model lacks.
        return [f for f in error.findings if not f.problem.endswith("' to set.")]
    except ChemrxError as error:
        return [Finding(str(error))]
    if way.method == MEAN:
        found.append(Finding(f"channel.crossings: {way.note}", severity="warning"))
    return found


def _circuit_findings(link: Link, scored: bool, sound: bool) -> list[Finding]:
    config, model, due = link.config, link.written, link.period or decision_time(link.config)
    found: list[Finding] = []
    # What the config sets may mend the model as written, or break it.
    try:
        ready = list(link.configured.values())
        found += link.design_findings()
    except InvalidInput as error:
        # `setting_findings` names each value that the model lacks.
        ready = [model]
        found += (f for f in error.findings if not f.problem.endswith("' to set."))
    found += input_findings(model, inputs(config.channel), in_bath(config))
    found += setting_findings(config, model, bool(link.period))
    if config.receiver.variability and not _may_be_composed(link):
        found += (finding for each in ready for finding in variability_findings(config, each))
    if scored:
        named = (config.stream if link.period else config.ber).detectors
        if left := " and ".join(name for name in named if name not in link.detectors):
            problem = f"the model has no receptors, so the default detectors leave out {left}."
            mend = "Name the detectors, or map its receptors in receiver.names."
            found.append(Finding(problem, mend, model.name, severity="warning"))
        found += () if config.receiver.readout else output_findings(model, config.symbols.count)
        # The promoter fit computes a Hill curve from the amplitude `a`.
        fitted = ["a"] * (model.network.values.keys() >= {*Hill._fields})
        found += unused_parameters(model, (*LOOKED_UP, *fitted, *[VOLUME] * in_bath(config)))
        found += _idle_overrides(config, ready[-1])
        for each in ready:
            found += engine_findings(each, link.engine, "ssa", input_of(config.channel))
            found += _overflow_findings(link, each) if sound else ()
            for name in link.detectors:
                found += link.kind(name).findings(each, config.symbols.count)
            found += optimal_filter_findings(config, each) if "optimal" in link.detectors else ()
        if config.receiver.design == "tuned" and not link.period and due > config.ber.until:
            problem = f"the receiver is tuned for {due:g} s, past ber.until."
            found.append(Finding(problem, "Set receiver.decision_time.", severity="warning"))
    return found


def _may_be_composed(link: Link) -> bool:
    """Whether the design may bring a circuit with other names than the written one has."""
    receiver, own_clock = link.config.receiver, link.period and link.config.stream.clock == "own"
    if receiver.design == "none" or receiver.free:
        return False
    return bool(receiver.design == "tuned" or own_clock or link.is_composed_anew())


def _overflow_findings(link: Link, model: Model) -> Iterator[Finding]:
    """An error at a count that the input often reaches, and a warning at one that it may."""
    driven, network = inputs(link.config.channel), model.network
    for overflow in overflows(model):
        if overflow.species not in driven:
            if overflow.least <= max(network.initial.get(name, 0) for name in network.amounts):
                yield overflow.finding(model, "warning")
            continue
        index, times = driven.index(overflow.species), np.linspace(0, link.times[-1], 201)
        channel = link.channel
        sent = (channel.routed(emission)[index] for emission in link.emissions)
        peak = max(channel.parts[index].mean(each, times).max() for each in sent)
        # A run's largest count is about four deviations up, unless the chemistry uses it up.
        if overflow.least <= peak + 4 * peak**0.5 and overflow.species not in network.reacting:
            yield overflow.finding(model, "error")
        elif overflow.least <= peak + 8 * peak**0.5 + 10:
            yield overflow.finding(model, "warning")


def _stream_findings(link: Link, period: float) -> Iterator[Finding]:
    """Why the symbols or the medium cannot carry a stream of that period."""
    config = link.config
    tuned = config.receiver.design == "tuned" and link.receptors
    for first, second in () if tuned else config.symbols.alike(period):
        problem = f"stream.periods: symbols {first} and {second} are the same for {period:g} s."
        yield Finding(problem, "Use a longer period, or change their shapes.")
    parts = prepare_channel(config.channel, period).parts
    if all(np.isfinite(part.steady_gains).all() for part in parts):
        return
    if not parts[0].medium.holds:
        problem = "the medium never loses molecules, so a stream would fill it without end."
        mend = "Open a wall, or set" if config.channel.medium == "box" else "Set"
        yield Finding(problem, f"{mend} channel.degradation.")
    elif link.receptors and not (
        is_coupled(link.written, inputs(config.channel)) or link.is_composed_anew()
    ):
        problem = "the receiver keeps what it absorbs, and the circuit uses none of it up, so its "
        mend = "Let a reaction use it up, as models/counter.ant does, or use counting detectors."
        severity: Any = "warning" if config.receiver.design == "none" else "error"
        yield Finding(f"{problem}input grows without end along a stream.", mend, severity=severity)


def _idle_overrides(config: Config, model: Model) -> Iterator[Finding]:
    network, ours = model.network, {own: name for name, own in config.receiver.names.items()}
    idle = network.values.keys() - network.amounts.keys() - names_in_math(model)
    for given in config.receiver.parameters:
        if ours.get(given, given) in idle - {"M"} and not _is_volume(model, given):
            problem = f"receiver.parameters: no reaction follows '{given}'."
            yield Finding(problem, "Set the constant that the rates use.", severity="warning")


def _is_volume(model: Model, name: str) -> bool:
    document = model.document()
    return document.getModel().getCompartment(name) is not None
