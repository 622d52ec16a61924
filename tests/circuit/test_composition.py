import re

import pytest

from chemrx import ChemrxError, design_receiver, load_config
from chemrx.circuit.composition import Front, Layout, compose, front_of
from chemrx.circuit.source import load_receiver, receiver_sources
from chemrx.cli import main
from chemrx.design.link import DesignedLink, stream_receiver
from chemrx.link.checks import link_findings
from chemrx.sbml.antimony import without_comments
from chemrx.support.resources import bundle

THREE = {"symbols.rates": [150, 600, 1800]}
EIGHT = {"symbols.rates": [100 * 2**k for k in range(8)]}
ELEMENTARY = {"receiver.filter": "elementary"}
SILENT = {"symbols.rates": [0, 600], "receiver.design": "tuned", "receiver.tuning_runs": 20}
LAST_LINE = "n_1 = 2.878"


def complaints(model):
    document = model.document()
    document.checkConsistency()
    return [document.getError(i).getMessage() for i in range(document.getNumErrors())]


def test_the_shipped_receiver_is_the_basic_layout():
    assert front_of((bundle() / "models" / "receiver.ant").read_text()) == Front()


@pytest.mark.parametrize("values", [{}, THREE, EIGHT, ELEMENTARY, THREE | ELEMENTARY, SILENT])
def test_each_circuit_is_clean_for_libsbml_and_both_engines(study, values):
    config = study(values)
    model = load_receiver(config)
    assert complaints(model) == []
    for engine in ("compiled", "roadrunner"):
        assert (
            link_findings(DesignedLink(config.updated({"ber.engine": engine}), written=model)) == []
        )


@pytest.mark.parametrize("values", [{}, THREE | ELEMENTARY])
@pytest.mark.parametrize("clock", [False, True])
def test_stream_circuits_have_no_unit_warning(values, clock):
    assert complaints(stream_receiver(load_config(None, values), clock=clock)) == []


def test_composed_text_states_no_reaction_and_no_number():
    code = without_comments(compose(Layout(5, "elementary", (0,)), Front()))
    assert "=>" not in code
    assert not re.search(r"(?<![\w.])\d", code)


@pytest.mark.parametrize("values", [THREE, ELEMENTARY])
def test_an_edit_to_a_module_reaches_every_circuit(study, values):
    config = study(values, ("receptor.ant", "g_minus = 1 ", "g_minus = 3 "))
    assert design_receiver(config).network.start("g_minus") == 3
    assert stream_receiver(config).network.start("g_minus") == 3
    assert config.folder / "models" / "receptor.ant" in receiver_sources(config)


def test_a_second_edit_is_not_hidden_by_a_cache(study):
    for value in (3, 4):
        config = study(THREE, ("annihilation.ant", "k_a = 1 ", f"k_a = {value} "))
        assert load_receiver(config).network.start("k_a") == value


def test_a_shared_constant_reaches_every_use_of_its_module():
    config = load_config(None, THREE | {"receiver.parameters": {"k_a": 7, "reporters": 9}})
    network = design_receiver(config).network
    contests = [r for r in network.reactions if r.name.startswith("contest")]
    constants = [n for r in contests for n in r.rate.names if n not in network.amounts]
    assert [network.start(name) for name in constants] == [7, 7, 7]
    assert [network.start(f"Y{k}") for k in range(3)] == [9, 9, 9]


def test_lines_added_to_the_receiver_are_carried_over(study):
    added = f"{LAST_LINE}\n  k_a = 5; g_minus = 2\n  loss: X_active => X; g_minus * X_active"
    network = load_receiver(study(THREE, ("receiver.ant", LAST_LINE, added))).network
    assert [network.start(name) for name in ("k_a", "contest1_2_k_a", "g_minus")] == [5, 5, 2]
    assert "loss" in [reaction.name for reaction in network.reactions]


@pytest.mark.parametrize("values", [THREE, ELEMENTARY])
def test_an_edit_that_cannot_be_carried_over_is_not_dropped(study, values):
    edit = ("receiver.ant", LAST_LINE, f"{LAST_LINE}\n  decay: Y0 => ; g_minus * Y0")
    with pytest.raises(ChemrxError, match="chemrx circuit"):
        design_receiver(study(values, edit))


def test_receptors_that_bind_the_signal_keep_doing_so():
    config = load_config(None, THREE | {"receiver.model": bundle() / "models/binding_receiver.ant"})
    model = design_receiver(config)
    assert {"S", "Y2"} <= model.network.reacting


def test_placeholders_are_never_simulated():
    with pytest.raises(ChemrxError, match="placeholders"):
        design_receiver(load_config(None, THREE | {"receiver.design": "none"}))


@pytest.mark.parametrize(
    ("values", "flags"),
    [({}, []), (THREE, []), (SILENT, []), (ELEMENTARY, ["--stream"]), (THREE, ["--clock"])],
)
def test_a_written_circuit_feeds_back_as_the_same_model(tmp_path, values, flags):
    values = values | {"receiver.receptors": 25}
    settings = [f"--set={key}={value}" for key, value in values.items()]
    assert main(["circuit", "--out", str(tmp_path), *settings, *flags]) == 0
    config = load_config(None, values)
    back = config.updated({"receiver": {"model": tmp_path / "receiver.ant", "design": "none"}})
    if flags:
        first, second = (stream_receiver(c, clock="--clock" in flags) for c in (config, back))
    else:
        first, second = design_receiver(config), design_receiver(back)
    assert second.network.initial == first.network.initial
    assert second.network.reactions == first.network.reactions
    assert second.network.events == first.network.events
    assert tmp_path / "receptor.ant" in receiver_sources(back)
