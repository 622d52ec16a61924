"""The link of a design in words, so that its report stands alone."""

import math
from collections.abc import Iterator
from typing import Any

from scipy.constants import Avogadro

from chemrx.assessment.scoring import Scorer, receptors_of
from chemrx.channel.prepared import medium_kind
from chemrx.circuit.cell import in_bath
from chemrx.circuit.contract import READOUT
from chemrx.circuit.own_values import unit_of
from chemrx.circuit.source import own_receiver
from chemrx.design.brief import Brief
from chemrx.errors import without_warnings
from chemrx.link.prepared import Link
from chemrx.sbml import Model

LENGTH = "Length"
_UNITS = {
    "µm": (
        "size",
        "transmitter",
        "receiver",
        "distance",
        "radius",
        "duct_radius",
        "receiver_length",
    ),
    "µm²/s": ("diffusion",),
    "µm/s": ("flow", "adsorption"),
    "/s": ("degradation", "desorption", "escape_rate"),
    "s": ("resolution",),
}


def link_facts(brief: Brief, receptors: Model, scorer: Scorer) -> Iterator[tuple[str, str]]:
    """Each part of the link, under a heading."""
    config, stream, receiver = brief.config, brief.stream, brief.config.receiver
    channel, units = (
        config.channel.model_dump(mode="json"),
        {k: u for u, keys in _UNITS.items() for k in keys},
    )
    keys = [key for key in (*medium_kind(config.channel).keys, "kinds") if key != "method"]
    given = ((key, text) for key in keys if (text := _plain(channel[key])))
    parts = (f"{key} {text} {units.get(key, '')}".strip() for key, text in given)
    yield "Channel", "; ".join([f"medium {config.channel.medium}", *parts])
    if (fading := config.channel.fading) and fading.spread:
        lasting = f"stays alike for {fading.coherence:g} symbols" if stream else "is drawn afresh"
        yield "Fading", f"the gain varies by {100 * fading.spread:g}%, and {lasting}"
    symbols = config.symbols
    unit = (symbols.unit or "in the model's unit") if in_bath(config) else "molecules a second"
    for k, steps in enumerate(symbols.steps):
        sent = [f"{symbols.molecules[k]:g} molecules at once"] if symbols.molecules else []
        sent += (
            f"{rate:g} {unit} for {time:g} s"
            for time, rate in steps
            if rate or not symbols.molecules
        )
        sent += [f"{symbols.basal_rate:g} a second"] * bool(symbols.basal_rate)
        kind = f", of kind {symbols.kinds[k]}" if symbols.kinds else ""
        yield f"Symbol {k}", f"{', then '.join(sent)}{kind}; prior {symbols.shares[k]:.3g}"
    if stream:
        clock = (
            "the circuit's own clock"
            if brief.own_clock
            else f"a clock that is high for {stream.reset_share:.0%} of it"
        )
        jitter = f" ± {stream.jitter:.0%}" * bool(stream.jitter)
        delay = f", {brief.link.delay:g} s behind the transmitter" * bool(brief.link.delay)
        yield "Timing", f"a period of {brief.until:g} s{jitter} and {clock}{delay}"
        packets = math.ceil(scorer.runs / scorer.length)
        scored = f"{packets:,} streams" if packets > 1 else "one stream"
        tuned = f"tuned for streams of {brief.training_length:,} symbols"
        yield LENGTH, f"{tuned}, and scored on {scored} of {scorer.length:,}"
    else:
        yield "Timing", f"one symbol alone, decided at {brief.until:g} s"
    if receiver.readout:
        yield "Read-out", _readout(brief, receptors)
    if brief.link.trial_crossings.channel:
        scored = "The reported error rate draws the encounters exactly where it can."
        yield "Fast diffusion", f"{brief.link.trial_crossings.note} {scored}"
    known, volume = receptors.network, brief.chemistry.passive_volume
    if volume and {"M", "g_plus", "g_minus"} <= known.values.keys():
        k_on = known.start("g_plus") * volume * 1e-15 * Avogadro
        rates = f"k_on {k_on:.3g} /M/s and g_minus {known.start('g_minus'):g} /s"
        yield "Receptors", f"{known.start('M'):g} in {volume:.3g} fL, with {rates}"
    for heading, shares in (("Variability", receiver.variability), ("Spread", receiver.spread)):
        if shares:
            yield heading, ", ".join(f"{name} {100 * share:g}%" for name, share in shares.items())


def _readout(brief: Brief, model: Model) -> str:
    config = brief.config
    with without_warnings():
        (detector,) = Link(config, models={receptors_of(brief, model): model}).readouts.values()
        unit, last = unit_of(own_receiver(config), READOUT), detector.thresholds[-1]
    pairs = zip(last.order[1:], last.cuts, strict=True)
    cuts = ", ".join(f"symbol {symbol} from {f'{cut:.5g} {unit}'.strip()}" for symbol, cut in pairs)
    anew = "Thresholds are learned anew for each changed constant."
    return f"{config.receiver.readout}: symbol {last.order[0]} if lowest, {cuts}. {anew}"


def _plain(value: Any) -> str:
    """A setting as text, which is empty if it is 0 or not set."""
    if isinstance(value, dict):
        if len(set(map(str, value.values()))) == 1 and isinstance(
            first := next(iter(value.values())), str
        ):
            return first
        return ", ".join(
            f"{key} {text}"
            for key, own in value.items()
            if (text := _plain(own) or "0" * (own == 0) or " " * isinstance(own, dict))
        )
    if isinstance(value, list):
        texts = list(map(_plain, value))
        return (
            ""
            if not any(texts)
            else texts[0]
            if len(texts) == 1
            else f"({', '.join(t or '0' for t in texts)})"
        )
    if isinstance(value, str):
        return value.replace("\\", "/").rpartition("/")[2]
    return "" if not value else "yes" if value is True else f"{value:.6g}"
