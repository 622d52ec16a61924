"""Which values vary, and how. A correct program fails each statistical test once in 10,000."""

import numpy as np
import pytest
from scipy import stats
from statistics_checks import FALSE_ALARM, assert_mean

from chemrx import load_config
from chemrx.circuit.variability import Variability, shares_of
from chemrx.circuit.variability_findings import variability_findings
from chemrx.design.link import DesignedLink
from chemrx.link.checks import link_findings
from chemrx.sbml import load_model, parse_model
from chemrx.support.resources import bundle

CIRCUIT = """
substanceOnly species $S, $Clock, A, Y0, Y1
making: => A; k * S^n * (total - A) / (N_A * voxel_volume) + catalyst_leak * k
arming: A => Y1; copy * A * (high - Clock)
losing: Y0 => ; 2 * Y0
S = 0; Clock = 0; A = 0; Y1 = 0; Y0 = 100; total = 7; high = 1
k = 3; n = 2; N_A = 6.022e8; voxel_volume = 1; catalyst_leak = 0.01; shared = 4
copy = shared; idle = 5; twice := 2 * k
"""


@pytest.fixture(scope="module")
def receiver():
    return load_model(bundle() / "models/receiver.ant")


def test_all_is_every_rate_constant_and_starting_amount(receiver):
    names = ("H_0", "H_1", "M", "g_minus", "h_0", "h_1", "k_a", "k_on")
    assert Variability(receiver, {"all": 0.1}, ["S"]).names == names
    own = Variability(parse_model(CIRCUIT), {"all": 0.1, "absent": 0.2}, ["S"])
    assert own.names == ("Y0", "k", "shared", "total")
    assert own.whole == {"Y0", "total"}
    assert not Variability(receiver, {"all": 0, "absent": 0.2}, ["S"])


def test_computed_values_follow(receiver):
    variability = Variability(receiver, {"all": 0.3}, ["S"])
    values = variability.values(np.ones(8))
    assert values["X"] == values["M"] == 13
    assert values["g_plus"] == pytest.approx(27 * values["k_on"])


def test_a_named_value_takes_what_only_feeds_it_out_of_all(receiver):
    variability = Variability(receiver, {"all": 0.1, "g_plus": 0.5, "M": 0}, ["S"])
    assert {"k_on", "M", "X"}.isdisjoint(variability.changed)
    assert variability.shares[variability.names.index("g_plus")] == 0.5
    both = Variability(receiver, {"k_on": 0.5, "g_plus": 0.5}, ["S"]).values(np.zeros(2))
    assert both["g_plus"] == pytest.approx(0.135 / 1.25)


def test_given_values_vary_by_the_same_factors(receiver):
    variability, normals = Variability(receiver, {"k_on": 0.3}, ["S"]), np.ones(1)
    factor = variability.values(normals)["k_on"] / 0.005
    values = variability.values(normals, {"g_plus": 2, "k_a": 3})
    assert (values["g_plus"], values["k_a"]) == (pytest.approx(2 * factor), 3)


def test_the_written_value_is_the_mean_and_the_share_the_spread(receiver):
    variability = Variability(receiver, {"g_minus": 0.5, "k_a": 0.2}, ["S"])
    normals = np.array([variability.drawn(seed) for seed in range(8000)])
    assert stats.kstest(normals.ravel(), "norm").pvalue > FALSE_ALARM
    a, b = np.array([[*variability.values(each).values()] for each in normals]).T - 1
    assert_mean(np.column_stack([a, b, a**2, b**2, a * b]), [0, 0, 0.25, 0.04, 0])


def test_a_draw_depends_only_on_its_seed_and_name(receiver):
    few, many = (Variability(receiver, {name: 0.1}, ["S"]) for name in ("k_a", "all"))
    assert few.drawn(5)[0] == many.drawn(5)[many.names.index("k_a")] != few.drawn(6)[0]


def test_a_model_in_nanomolar_and_minutes_varies_under_its_own_names(cases):
    shares = {"receiver.variability": {"all": "10%", "Ref": "30%"}}
    config = load_config(cases / "links/quorum_1fL.yaml", overrides=shares)
    (model,) = DesignedLink(config).models.values()
    variability = Variability(model, shares_of(config), ["S"])
    assert {"kon", "mu", "LuxR", "P", "Y0"} <= {*variability.names}
    assert variability.shares[variability.names.index("Y0")] == 0.3
    assert {"cell", "voxel_volume", "S"}.isdisjoint(variability.changed)
    values = variability.values(np.ones(len(variability.names)))
    assert values["mu"] == pytest.approx(
        0.02 * stats.lognorm.ppf(stats.norm.cdf(1), 0.099751) / 1.01**0.5, 1e-5
    )
    assert all(values[name] % 1 == 0 for name in model.network.reacting & values.keys())


def test_the_users_own_names_are_translated():
    receiver = {"names": {"Y0": "pool"}, "variability": {"pool": "20%"}}
    assert shares_of(load_config(overrides={"receiver": receiver})) == {"Y0": 0.2}


@pytest.mark.parametrize(
    "name, words, severity",
    [
        ("shard", "Did you mean 'shared'?", "error"),
        ("Y1", "starts at 0", "error"),
        ("S", "is an input", "error"),
        ("twice", "is defined by a rule", "error"),
        ("voxel_volume", "sets a volume", "error"),
        ("idle", "no rate or starting amount follows it", "warning"),
        ("all", "no constant to vary in the rate of 'losing'.", "warning"),
    ],
)
def test_what_cannot_vary_is_named(name, words, severity):
    config = load_config(overrides={"receiver.variability": {name: 0.1}})
    (finding,) = variability_findings(config, parse_model(CIRCUIT))
    assert words in str(finding) and finding.severity == severity


@pytest.mark.parametrize(
    "changes, shares, refused",
    [
        ({}, {"Y0": 0.2}, True),
        ({"receiver.design": "tuned"}, {"Y0": 0.2}, False),
        ({"ber.detectors": "optimal"}, {"all": 0.1}, True),
        ({"ber.detectors": "optimal"}, {"all": 0.1, "M": 0, "g_plus": 0}, False),
    ],
)
def test_the_link_is_checked(changes, shares, refused):
    config = load_config(overrides={"receiver.variability": shares, **changes})
    errors = [f.problem for f in link_findings(DesignedLink(config)) if f.severity == "error"]
    assert bool(errors) == refused and all("receiver.variability" in each for each in errors)
