import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from chemrx import ChemrxError, Config, Steps, emission, prepare_channel
from chemrx.channel import Channel, Medium
from chemrx.channel.box.medium import Box
from chemrx.config import ChannelConfig

PAPER = Config()
ALWAYS = Steps.of([0], [1])


def test_reference_values():
    channel = prepare_channel(PAPER.channel, 400)
    assert channel.steady_mean(1) == pytest.approx(0.0369582, rel=2e-6)
    means = channel.mean(emission(PAPER.symbols, 1), [1, 2, 5, 10, 20, 25, 30])
    assert means == pytest.approx([3.3662, 7.2657, 14.879, 19.960, 21.971, 7.234, 2.1963], rel=1e-4)
    assert channel.laws.chances == pytest.approx([0.721995, 0.554826], abs=1e-6)


@st.composite
def small_media(draw):
    voxels = draw(st.tuples(st.integers(1, 4), st.integers(1, 3), st.integers(1, 2)))
    place = st.tuples(*(st.floats(0, count * 0.5) for count in voxels))
    wall = st.sampled_from(["closed", "leaky", "absorbing"])
    return ChannelConfig(
        size=[count * 0.5 for count in voxels],
        voxels=voxels,
        diffusion=draw(st.floats(0.1, 2)),
        degradation=draw(st.sampled_from([0, 0.4])),
        flow=[draw(st.floats(-9, 9)), draw(st.sampled_from([0, 1])), 0],
        walls={"x_min": draw(wall), "x_max": draw(wall), "y_min": draw(wall), "z_max": draw(wall)},
        escape_rate=draw(st.sampled_from([None, 0, 2])),
        transmitter=draw(place),
        receiver=draw(place),
    )


@given(small_media(), st.floats(0.01, 3))
def test_mean_equals_the_matrix_exponential(config, time):
    channel = prepare_channel(config, 3)
    medium = channel.medium
    size = medium.loss.size
    # Two more rows: a constant source, and the integral of the receiver's count.
    matrix = np.zeros((size + 2, size + 2))
    matrix[:size, :size] = medium.generator.toarray()
    matrix[medium.sources[0], size] = matrix[size + 1, medium.receiver[0]] = 1

    def step(age):
        return scipy.linalg.expm(matrix * max(age, 0))[:, size]

    exact = 7 * (step(time) - step(time - 1))
    pulse = Steps.of([0, 1], [7, 0])
    assert channel.mean(pulse, time) == pytest.approx(exact[medium.receiver[0]], abs=1e-8)
    assert channel.mean(pulse, time, integrated=True) == pytest.approx(exact[-1], abs=1e-8)
    assert channel.mean_field(pulse, time).ravel() == pytest.approx(exact[:size], abs=1e-8)


@given(small_media())
def test_molecules_are_lost_only_at_the_stated_rates(config):
    medium = Medium(config)
    assert (medium.hops >= 0).all()
    assert medium.generator.sum(axis=0) == pytest.approx(-medium.loss, abs=1e-9)


@pytest.mark.parametrize("flow, degradation", [(0, 0), (0, 1.5), (2, 0), (2, 1.5)])
def test_point_release_converges_to_the_gaussian(flow, degradation):
    times = np.linspace(0.1, 0.3, 9)
    errors = []
    for per_micron in (2, 4, 8):
        width = 1 / per_micron
        config = ChannelConfig(
            size=[6, 5, 5],
            voxels=[6 * per_micron, 5 * per_micron, 5 * per_micron],
            flow=[flow, 0, 0],
            degradation=degradation,
            walls="absorbing",
            transmitter=[2.5, 2.5, 2.5],
            receiver=[3.5, 2.5, 2.5],
        )
        density = prepare_channel(config, 0.3).responses[0].to_release(times) / width**3
        exponent = -((1 - flow * times) ** 2) / (4 * times) - degradation * times
        errors.append(np.abs(density * (4 * np.pi * times) ** 1.5 / np.exp(exponent) - 1).max())
    # The scheme is of second order, so halving the voxels should quarter the error.
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert errors[2] < 0.03


@pytest.mark.parametrize("flow", [0, 1.0, -1.0])
def test_absorbing_wall_gives_the_steady_profile_of_a_duct(flow):
    config = ChannelConfig(
        size=[2, 0.05, 0.05],
        voxels=[40, 1, 1],
        flow=[flow, 0, 0],
        escape_rate=0,
        walls={"x_max": "absorbing"},
        transmitter=[0, 0, 0],
        receiver=[1.025, 0, 0],
    )
    # A unit flux v·c − c′ = 1, with c = 0 on the wall.
    density = -np.expm1(-flow * 0.975) / flow if flow else 0.975
    assert prepare_channel(config, 1).steady_mean(1) == pytest.approx(density * 0.05, rel=1e-3)


def test_closed_box_keeps_every_molecule_and_has_no_steady_mean():
    channel = prepare_channel(ChannelConfig(escape_rate=0), 50)
    assert channel.mean_field(ALWAYS, 50).sum() == pytest.approx(50)
    assert channel.mean(Steps.of([0, 1], [108, 0]), 50) == pytest.approx(1)
    assert channel.steady_mean(1) == np.inf


def test_obstacle_is_a_closed_wall():
    blocked = ChannelConfig(
        size=[3, 2, 1],
        voxels=[9, 6, 3],
        obstacles=[{"low": [2, 0, 0], "high": [2.3, 2, 1]}],
    )
    walled = ChannelConfig(walls={"x_max": "closed"})
    first, second = (prepare_channel(c, 10).mean(ALWAYS, [1, 10]) for c in (blocked, walled))
    assert first == pytest.approx(second, rel=1e-9)


def test_interferers_and_receiver_voxels_add_up():
    here, there, other = [1.5, 0.8, 0.5], [1.5, 1.2, 0.5], [0.2, 1.8, 0.1]
    whole = ChannelConfig(receiver=[here, there], interferers=[{"position": other, "rate": 1}])
    parts = [
        prepare_channel(ChannelConfig(transmitter=source, receiver=target), 5)
        for source in (PAPER.channel.transmitter, other)
        for target in (here, there)
    ]
    channel = prepare_channel(whole, 5)
    assert channel.mean(ALWAYS, 5) == pytest.approx(sum(p.mean(ALWAYS, 5) for p in parts))
    assert channel.steady_mean(1) == pytest.approx(sum(p.steady_mean(1) for p in parts))


def test_iterative_steady_mean_is_the_limit_of_the_transient():
    config = ChannelConfig(size=[10, 10, 4], voxels=[30, 30, 12], degradation=2, flow=[1, 0, 0])
    channel = prepare_channel(config, 12)
    assert channel.steady_mean(1) == pytest.approx(channel.mean(ALWAYS, 12), rel=1e-7)


def test_coarse_voxels_for_a_flow_get_a_warning():
    assert list(Box.findings(ChannelConfig(flow=[5.9, 0, 0]))) == []
    (finding,) = Box.findings(ChannelConfig(flow=[0, -12, 0]))
    assert finding.severity == "warning"
    assert "0.167 µm" in finding.mend


def test_saved_channel_gives_the_same_paths(tmp_path):
    channel, sent = prepare_channel(PAPER.channel, 3), emission(PAPER.symbols, 1)
    channel.save(tmp_path / "channel.npz")
    loaded = Channel.load(tmp_path / "channel.npz")
    assert np.array_equal(loaded.paths().draw(sent, 1).times, channel.paths().draw(sent, 1).times)
    assert loaded.mean(sent, 2) == channel.mean(sent, 2)


def test_times_past_the_horizon_are_refused():
    with pytest.raises(ChemrxError, match="prepared up to 3 s"):
        prepare_channel(PAPER.channel, 3).mean(ALWAYS, [4])
