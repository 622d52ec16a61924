"""Write a designed circuit as Antimony files that can be edited and fed back."""

from collections.abc import Callable

from chemrx import limits
from chemrx.circuit import ids
from chemrx.circuit.composition import Layout, Parts, compose
from chemrx.circuit.settings import overrides_of
from chemrx.circuit.source import Circuit, receiver_front
from chemrx.circuit.timed import Timed
from chemrx.config import Config
from chemrx.sbml import Model, model_files
from chemrx.support.files import read_text

TOP_FILE = "receiver.ant"


def circuit_files(
    config: Config, model: Model, layout: Layout, extend: Callable[[str], str] = str
) -> dict[str, str]:
    """The text of `TOP_FILE` and of its modules, by name, for a designed model of this layout.

    `extend` adds to the composed text whatever else the model has. A circuit that is not composed
    of the modules alone comes as one flat file.
    """
    if front := receiver_front(config):
        values, known = Parts(), model.network.values
        values.section("Set by the config and its design. They count under `design: none`.")
        given = ("M", "voxel_volume", *overrides_of(config), "clock_period", "clock_width")
        timed = Timed.of(model, layout.symbols)
        designed = timed.constants if timed else ids.designed_names(layout.symbols, known)
        for name in dict.fromkeys([*given, *designed]):
            if name in known:
                values.lines.append(f"{name} = {model.network.start(name)!r}")
        text = timed.text(front) if timed else compose(layout, front)
        circuit = Circuit(values.added_to(extend(text)), config)
        modules = circuit.modules
        alone = all(len(model_files(path)) == 1 for path in modules.values())
        # An override by a flattened id, such as filter0_G0, has no such name among the modules.
        if alone and circuit.load().network.initial == model.network.initial:
            texts = {name: read_text(path, limits.MODEL_BYTES) for name, path in modules.items()}
            return {TOP_FILE: circuit.text} | texts
    return {TOP_FILE: model.to_antimony()}
