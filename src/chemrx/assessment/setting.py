"""The link of a design in words, so that its report stands alone."""

from collections.abc import Iterator
from typing import Any

from scipy.constants import Avogadro

from chemrx.channel.prepared import medium_kind
from chemrx.design.brief import Brief
from chemrx.sbml import Model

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


def link_facts(brief: Brief, receptors: Model) -> Iterator[tuple[str, str]]:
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
    symbols = config.symbols
    for k, steps in enumerate(symbols.steps):
        sent = [f"{symbols.molecules[k]:g} molecules at once"] if symbols.molecules else []
        sent += (
            f"{rate:g} molecules a second for {time:g} s"
            for time, rate in steps
            if rate or not symbols.molecules
        )
        sent += [f"{symbols.basal_rate:g} a second"] * bool(symbols.basal_rate)
        yield (
            f"Symbol {k}",
            ", then ".join(sent) + (f", of kind {symbols.kinds[k]}" if symbols.kinds else ""),
        )
    if stream:
        clock = (
            "the circuit's own clock"
            if brief.own_clock
            else f"a clock that is high for {stream.reset_share:.0%} of it"
        )
        length = brief.training_length if receiver.variability else stream.length
        jitter = f" ± {stream.jitter:.0%}" * bool(stream.jitter)
        period = f"a period of {brief.until:g} s{jitter} and {clock}"
        yield "Timing", f"streams of up to {length:,} equally likely symbols, with {period}"
    else:
        yield (
            "Timing",
            f"one equally likely symbol into an empty medium, decided at {brief.until:g} s",
        )
    known, volume = receptors.network, brief.chemistry.passive_volume
    if volume and {"M", "g_plus", "g_minus"} <= known.values.keys():
        k_on = known.start("g_plus") * volume * 1e-15 * Avogadro
        rates = f"k_on {k_on:.3g} /M/s and g_minus {known.start('g_minus'):g} /s"
        yield "Receptors", f"{known.start('M'):g} in {volume:.3g} fL, with {rates}"
    for heading, shares in (("Variability", receiver.variability), ("Spread", receiver.spread)):
        if shares:
            yield heading, ", ".join(f"{name} {100 * share:g}%" for name, share in shares.items())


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
