"""Small links for the tests of rare errors, and how their rows are judged."""

import numpy as np

import chemrx


def link(folder, time, model=None, detectors="molecular", **values):
    values = {"ber": {"detectors": detectors, "until": time, "step": time}} | values
    if model:
        (folder / "mine.ant").write_text(model)
        values["receiver"] = {"model": "mine.ant", "design": "none", "receptors": 1}
    return chemrx.Config.from_values({"rare": {"times": time, "precision": 0.2}} | values, folder)


def stream(folder, channel, symbols, period, detectors, **values):
    values |= {"channel": channel, "symbols": symbols, "rare": {"stream": True}}
    values["stream"] = {"periods": period, "detectors": detectors}
    return chemrx.Config.from_values(values, folder)


def one_row(config):
    result = chemrx.rare_error_rates(config)
    assert result.notes.empty, result.notes["note"].tolist()
    ((_, row),) = result.table.iterrows()
    assert row.ber - row.ber_low <= config.rare.precision * row.ber
    return row


def assert_close(row, value, error=0.0):
    """Within four standard errors, which a right estimate from 12 batches misses once in 500."""
    own = np.log(row.ber / row.ber_low) / 2.2
    assert abs(np.log(row.ber / value)) < 4 * np.hypot(own, error), (row.ber, value)
