import pytest
import snakemake.cli
from snakemake.utils import cmd_exe_quote, format

from chemrx.config import load_config
from chemrx.errors import ChemrxError
from chemrx.support.resources import bundle
from chemrx.workflow.overrides import nested


def through_snakemake(*entries):
    return load_config(None, snakemake.cli.parse_config(list(map(nested, entries))))


def test_dotted_and_nested_keys_add_up():
    config = through_snakemake(
        *("ber.runs=70", "ber={until: 5}", "seed=3", "symbols.rates=[1e2, 700]"),
        *("receiver.parameters.g_plus=5e-3", "channel.diffusion=2 µm^2/s", "detection.threshold="),
    )
    assert (config.ber.runs, config.ber.until, config.seed) == (70, 5, 3)
    assert config.symbols.rates == (100, 700) and config.channel.diffusion == 2
    assert config.receiver.parameters == {"g_plus": 0.005} and config.detection.threshold is None


@pytest.mark.parametrize(
    "entry, words",
    [
        ("M=20", "'receiver.receptors'"),
        ("receiver.M=20", "'receiver.receptors'"),
        ("D=2", "'channel.diffusion'"),
        ("k=2", "'receiver.parameters.k'"),
        ("g_plus=2", "'receiver.parameters.g_plus'"),
        ("runs=70", "'ber.runs'"),
        ("bre.runs=70", "'ber'"),
        ("ber.runs=1,600", "1,600"),
        ("ber.runs", "KEY=VALUE"),
    ],
)
def test_a_wrong_key_names_the_right_one(entry, words):
    with pytest.raises(ChemrxError, match=words):
        through_snakemake(entry)


def test_a_rule_leaves_its_quoting_to_snakemake_which_knows_cmd_exe():
    command = (bundle() / "workflow/rules/base.smk").read_text().split('"')[-2]
    params = type("Params", (), {"script": [r"C:\a b\python", "x"], "settings": "s", "job": "j"})
    line = format(command, params=params, log="my log", quote_func=cmd_exe_quote)
    assert line == r'"C:\a b\python" "x" "my log" "s" "j"'
