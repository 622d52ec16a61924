"""The run loop gives the same records whether its runs share vector lanes or not."""

import numpy as np
import pytest

from chemrx import emission, load_config, prepare_channel
from chemrx.link.loop import Message, Receiver, Recorder, Transmitter
from chemrx.sbml import parse_model

CIRCUIT = """
substanceOnly species $S, $Clock, Y0 = 0, Y1 = 0
=> Y1; gain * S
=> Y0; 40
Y0 + Y1 => ; Y0 * Y1
Y1 => ; k_reset * Clock * Y1
gain = 2; k_reset = 30; Clock = 0; S = 0
"""


class Spending(Recorder):
    """It reads the engine and the path, and keeps a sum over each message."""

    total = 0.0

    def record(self, slot, signal, trace, engine):
        self.total = (0 if slot.seeds else self.total) + signal.values.sum()
        return np.concatenate([trace.amounts, *engine.effort(), [self.total]], axis=None)


@pytest.mark.parametrize("lengths", [[1] * 50, [1, 1, 4, 1, 3, 1, 1, 1]])
def test_messages_and_receivers_side_by_side_give_the_same_records(lengths, in_lanes):
    config = load_config(
        overrides={
            "channel": {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5},
            "symbols": {"molecules": [100, 300]},
        }
    )
    stream = config.stream if max(lengths) > 1 else None
    channel, model = prepare_channel(config.channel, 5), parse_model(CIRCUIT)
    emissions = [emission(config.symbols, symbol) for symbol in range(2)]

    def records():
        receivers = []
        for name in range(3):
            recorder = Spending(["Y0", "Y1"], offsets=None if stream else np.array([0, 0.4, 1]))
            own = model.with_values({"gain": 1 + name})
            receivers.append(
                Receiver(own, channel, recorder, stream, name, variability={"gain": 0.2})
            )
            receivers[-1].engine.bias([0], np.ones((1, 4)))
        messages = (
            Message([(number + i) % 2 for i in range(length)], (1,), (number,), length // 3)
            for number, length in enumerate(lengths)
        )
        sent = Transmitter(channel, emissions, 1, stream).send(messages, receivers)
        return np.array([np.append(symbol, rows) for symbol, rows in sent])

    alone = records()
    with in_lanes() as firings:
        assert records().tobytes() == alone.tobytes()
    assert sum(firings) > 1000 and len(alone) == sum(n - n // 3 for n in lengths)
