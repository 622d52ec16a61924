from contextlib import nullcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chemrx import limits
from chemrx.config import Config, load_config
from chemrx.errors import InvalidInput
from chemrx.support.resources import bundle

TEXT = """\
# 5 µm
seed: 010
channel:
  degradation: 5e-3
receiver:
  design: None
  receptors: 20
  model: own\\model.ant
ber:
  runs: 1e3
  engine: RoadRunner
symbols:
  # rates: [1, 2]
"""


@pytest.fixture
def load(tmp_path):
    def from_text(text, overrides=None, **options):
        (tmp_path / "c.yaml").write_text(text, **({"encoding": "utf-8"} | options))
        return load_config(tmp_path / "c.yaml", overrides)

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("indent, newline", [("  ", "\n"), ("\t", "\r\n"), ("\xa0\xa0", "\r")])
def test_a_config_loads_as_editors_save_it(load, tmp_path, encoding, indent, newline):
    config = load(TEXT.replace("  ", indent), encoding=encoding, newline=newline)
    assert (config.seed, config.channel.degradation, config.ber.runs) == (10, 0.005, 1000)
    assert (config.receiver.design, config.ber.engine) == ("none", "roadrunner")
    assert config.receiver.receptors == (20,) and config.symbols.rates == (150, 600)
    assert config.receiver.model == tmp_path.resolve() / "own" / "model.ant"


def test_the_shipped_config_and_an_empty_one_are_the_defaults(load):
    assert load_config(bundle() / "config.yaml").resolved() == Config().resolved()
    assert load("").resolved() == Config().resolved()


def test_nested_overrides_arrive_as_strings_and_keep_their_neighbours(load):
    typed = {"ber": {"until": "2e1"}, "channel": {"escape_rate": "null", "flow": ["1", "0", "0"]}}
    config = load(TEXT, typed)
    assert (config.ber.until, config.ber.runs) == (20, 1000)
    assert config.channel.escape_rate is None and config.channel.flow == (1, 0, 0)


def test_one_entry_of_a_list_can_be_overridden(load):
    assert load("symbols: {rates: [1, 2]}", {"symbols.rates.1": "9"}).symbols.rates == (1, 9)


def test_later_files_win_and_shapes_replace_rates(tmp_path):
    (tmp_path / "a.yaml").write_text("seed: 3\nsymbols: {rates: [1, 2]}")
    (tmp_path / "b.yaml").write_text("symbols: {shapes: [[[1, 5]], [[2, 5]]]}")
    config = load_config([tmp_path / "a.yaml", tmp_path / "b.yaml"])
    assert config.seed == 3 and config.symbols.rates is None


@pytest.mark.parametrize(
    "text, words",
    [
        ("ber:\n  rnus: 5", r"c.yaml:2: ber.rnus: unknown key. Did you mean 'runs'"),
        ("ber:\nruns: 5", r":2: .*Did you mean 'ber.runs'\? Check the indentation"),
        ("channel:\n  diffusion: 0,5", r":2: .*comma"),
        ("ber:\n  runs: 2.5", r":2: ber.runs"),
        ("channel:\n  diffusion: .nan", r":2: channel.diffusion"),
        ("seed: 1\nseed: 2", r":2: seed is given twice"),
        ("ber:\n  runs: [5", r":\d: not valid YAML"),
        ("- 1", "key: value"),
        ("channel:\n  voxels: [900, 900, 450]", r":2: .*limit of 2,000,000"),
        ("a: " + "[" * 5000, "nested deeper"),
        ("a: &a [*a]", "nested deeper"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_config_names_the_place_and_the_cause(load, text, words):
    with pytest.raises(InvalidInput, match=words):
        load(text)


def test_a_bad_override_is_not_blamed_on_the_file(load):
    with pytest.raises(InvalidInput) as caught:
        load("ber:\n  runs: 5\n  until: -1", {"ber": {"runs": "0"}})
    assert [(f.file[-6:], f.line) for f in caught.value.findings] == [
        ("erride", None),
        ("c.yaml", 3),
    ]


def test_aliases_cannot_blow_up(load, monkeypatch):
    monkeypatch.setattr(limits, "CONFIG_VALUES", 1000)
    lines = ["a0: &a0 [1]"] + [f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]" for i in range(20)]
    with pytest.raises(InvalidInput, match="limit of 1,000 values"):
        load("\n".join(lines))


@given(st.floats(1e-6, 1e6), st.sampled_from(["{!r}", "{:.17e}", " {:.17E} ", "+{!r}"]))
def test_any_spelling_of_a_number_loads_and_survives_a_round_trip(value, form):
    config = load_config(None, {"channel.diffusion": form.format(value)})
    assert config.channel.diffusion == value
    assert load_config(None, config.resolved()).resolved() == config.resolved()


def test_a_job_cannot_read_what_its_rule_does_not_declare():
    config = Config().only(["seed", "ber.runs"])
    assert config.resolved() == {"seed": 1, "ber": {"runs": 10_000}}
    with pytest.raises(AttributeError):
        _ = config.ber.until


@pytest.mark.parametrize(
    "rates, words, refused",
    [
        ("[150, 1,600]", "1,600", True),
        ("[1,150.5, 600]", "1,150.5", True),
        ("[150,1,000]", "1,000", True),
        ("[150,0,05]", "0,05", True),
        ("[150,1,600]", "1,600", False),
        ("[2,5, 600]", "2,5", False),
        ("[150,600]", None, False),
        ("[1, 600,\n    700]", None, False),
    ],
)
def test_a_comma_that_may_lie_within_a_number_is_named(tmp_path, caplog, rates, words, refused):
    (tmp_path / "c.yaml").write_text(f"symbols:\n  rates: {rates}\n")
    message = f"c.yaml:2: symbols.rates: '{words}' could be one number"
    with pytest.raises(InvalidInput, match=message) if refused else nullcontext():
        assert len(load_config(tmp_path / "c.yaml").symbols.rates) == rates.count(",") + 1
        assert message in caplog.text if words else not caplog.text


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("symbols: {rates: [150, 1.600]}", "1.600"),
        ("ber: {runs: 10.000}", "10.000"),
        ("ber: {runs: 10,000, until: 20}", "10,000"),
        ("receiver: {parameters: {g_minus: 0,5}}", "0,5"),
    ],
)
def test_a_mark_that_may_be_of_thousands_is_named(tmp_path, text, number):
    (path := tmp_path / "config.yaml").write_text(text)
    with pytest.raises(InvalidInput, match=f"config.yaml:1: .*'{number}' could"):
        load_config(path)


def test_a_pair_without_a_space_has_only_one_reading(tmp_path, caplog):
    text = "symbols: {shapes: [[[5,600]], [[10,0],[5,600]]]}\nreceiver: {free: {k: [1,100]}}\n"
    (tmp_path / "c.yaml").write_text(text)
    assert load_config(tmp_path / "c.yaml").symbols.shapes[0] == ((5, 600),) and not caplog.text
