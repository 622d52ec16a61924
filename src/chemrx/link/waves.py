"""Slots that the run loop takes side by side, so that their runs can share vector lanes."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from chemrx.engines.base import Signals, each_signal
from chemrx.engines.together import FEWEST, WAVE, advance_together
from chemrx.signals import Steps

if TYPE_CHECKING:
    from chemrx.link.loop import Receiver, Slot

# A wave ends once its inputs have so many changes, since it keeps them all.
_CHANGES = 4_000_000


def received(
    slots: Iterable["Slot"], receivers: Sequence["Receiver"]
) -> Iterator[tuple["Slot", list[Any]]]:
    """Each slot in order, with a record from each receiver.

    A wave is some slots that start their messages, or else one slot that goes on with its own.
    """
    wave: list[Slot] = []
    shared, changes = not any(receiver.coupled for receiver in receivers), 0
    for slot in slots:
        if wave and not slot.seeds:
            yield from _side_by_side(wave, receivers)
            wave, changes = [], 0
        several = shared and (slot.seeds or len(receivers) >= FEWEST)
        if not (wave or (several and any(each.engine.wants_lanes for each in receivers))):
            pairs = zip(receivers, slot.signals, strict=False)
            yield slot, [receiver.receive(slot, signal) for receiver, signal in pairs]
            continue
        wave.append(slot._replace(signals=(kept := _kept(slot.signals, len(receivers)))))
        changes += sum(own.times.size for own in each_signal(kept[0]) if isinstance(own, Steps))
        if not slot.seeds or len(wave) * len(receivers) >= WAVE or changes > _CHANGES:
            yield from _side_by_side(wave, receivers)
            wave, changes = [], 0
    if wave:
        yield from _side_by_side(wave, receivers)


def _kept(signals: Iterable[Signals], count: int) -> list[Signals]:
    """The receivers' inputs, as copies, since a medium draws its next path over its last."""
    own = list(itertools.islice(signals, count))
    copies = {key: _copied(signal) for key, signal in {id(each): each for each in own}.items()}
    return [copies[id(signal)] for signal in own]


def _copied(signal: Any) -> Any:
    if isinstance(signal, tuple):
        return tuple(map(_copied, signal))
    return signal.copy() if isinstance(signal, Steps) else signal


def _side_by_side(
    wave: Sequence["Slot"], receivers: Sequence["Receiver"]
) -> Iterator[tuple["Slot", list[Any]]]:
    """The last slot meets the receivers themselves, since its message may go on."""
    twins = zip(*(receiver.with_twins(len(wave)) for receiver in receivers), strict=True)
    runs = [
        (receiver, slot, signal)
        for slot, own in zip(wave, twins, strict=True)
        for receiver, signal in zip(own, slot.signals, strict=True)
    ]
    traces: list[list] = [[] for _ in runs]
    for stretch in itertools.zip_longest(*(each.prepared(slot) for each, slot, _ in runs)):
        going = [index for index, times in enumerate(stretch) if times is not None]
        calls = [(runs[index][0].engine, stretch[index], runs[index][2]) for index in going]
        for index, trace in zip(going, advance_together(calls), strict=True):
            traces[index].append(trace)
    pairs = zip(runs, traces, strict=True)
    records = (receiver.recorded(slot, signal, own) for (receiver, slot, signal), own in pairs)
    for slot in wave:
        yield slot, list(itertools.islice(records, len(receivers)))
