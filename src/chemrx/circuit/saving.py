"""Write a designed circuit as Antimony files that can be edited and fed back."""

import re

from chemrx import limits
from chemrx.circuit.composition import Parts
from chemrx.circuit.leak import LEAK
from chemrx.circuit.source import Circuit
from chemrx.config import Config
from chemrx.sbml import Model, model_files
from chemrx.support.files import read_text

TOP_FILE = "receiver.ant"


def circuit_files(config: Config, model: Model, text: str | None) -> dict[str, str]:
    """The text of `TOP_FILE` and of its modules, by name, for a model and its top file's `text`.

    A circuit that is not composed of the modules alone comes as one flat file.
    """
    if text:
        values, plain = Parts(), Circuit(text, config).load()
        values.section("Set by the config and its design. They count under `design: none`.")
        document, before = model.document(), plain.network.initial
        emptied = {name for name in plain.network.amounts if before.get(name) == 0}
        for name, value in model.network.initial.items():
            follows = document.getModel().getInitialAssignmentBySymbol(name) is not None
            if name in ("M", "voxel_volume") or (value != before.get(name) and not follows):
                values.lines.append(f"{name} = {value!r}")
                text = re.sub(rf"(?m)^  {name} = [\d.]+\n", "", text) if name in emptied else text
        circuit = Circuit(values.added_to(text), config)
        modules = circuit.modules
        alone = all(len(model_files(path)) == 1 for path in modules.values())
        if alone and _is_whole(circuit.load(), model):
            texts = {name: read_text(path, limits.MODEL_BYTES) for name, path in modules.items()}
            return {TOP_FILE: circuit.text} | texts
    return {TOP_FILE: model.to_antimony()}


def _is_whole(composed: Model, model: Model) -> bool:
    """Modules lack the reactions of a leak, and any name for a flattened id such as filter0_G0."""
    ours, theirs = composed.network, model.network
    lacks_leak = LEAK in theirs.initial and len(ours.reactions) != len(theirs.reactions)
    return not lacks_leak and ours.initial == theirs.initial
